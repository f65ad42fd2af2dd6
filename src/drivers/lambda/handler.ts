import { isUtf8 } from "node:buffer";
import { HttpError } from "../../core/errors/http-error.js";
import type { Reply } from "../../core/lifecycle/channel.js";
import { Exchange } from "../../core/lifecycle/exchange.js";
import { handle, whenStarted } from "../../core/lifecycle/lifecycle.js";
import type { Context } from "../../core/request/context.js";
import type { HeaderRecord } from "../../core/response/headers.js";
import { isEventStream } from "../../core/response/sse.js";
import { BodyStream } from "../../core/response/stream.js";
import type { Core } from "../../core/setup/core.js";
import { Chunks } from "../../util/bytes.js";
import { COMPRESSIBLE } from "../../util/media-types.js";
import { waitAtMost } from "../../util/timeout.js";
import { LambdaChannel, type LambdaContext, type LambdaEvent } from "./channel.js";

export interface LambdaResult {
  readonly statusCode: number;
  readonly headers: Record<string, string>;
  readonly cookies?: readonly string[];
  readonly body: string;
  readonly isBase64Encoded: boolean;
}

/** Lambda's 6 MiB are for the result as JSON. This leaves room for the headers. */
export const MAX_BODY = 6_250_000;

/** The time that is kept for handing the result over, when background work would outlast the function. */
const RESERVE_MS = 250;

export function lambdaHandler(
  core: Core,
): (event: LambdaEvent, context?: LambdaContext) => Promise<LambdaResult> {
  return async (event, context = {}) => {
    if (event?.requestContext?.http === undefined || typeof event.rawPath !== "string") {
      throw new TypeError(
        "This is no event of payload format 2.0. Call the function through a function URL or an HTTP API.",
      );
    }
    const sent = promiseOfResult();
    const c = new Exchange(core, new LambdaChannel(event, context, sent.send));
    // The hook queues again, so that it runs after those of middleware.
    c.beforeSend((early) => early.beforeSend((own) => makeWhole(own, c)));
    handle(c, whenStarted(c));
    const result = await sent.result;
    await finishWork(c, context);
    return result;
  };
}

/** Here and not in the driver, so that what Lambda cannot send still becomes a whole error. */
function makeWhole({ res }: Context, c: Exchange): Promise<void> | undefined {
  const { draft } = c;
  if (isEventStream(res.headers.get("content-type"))) throw cannotStayOpen("Server-sent events");
  if (c.method === "HEAD") return undefined;
  const check = (): undefined => {
    const body = draft.content() as string | Uint8Array | undefined;
    // JSON takes at most six characters for a byte.
    if (body === undefined || body.length * 6 < MAX_BODY) return;
    const size = Buffer.byteLength(JSON.stringify(encode(body, draft.headers.record).body));
    if (size <= MAX_BODY) return;
    throw new RangeError(
      `The response takes ${size} bytes as Lambda's result, which ends at 6 MB. Send less, or redirect to a file on S3.`,
    );
  };
  return draft.body instanceof BodyStream ? res.buffer().then(check) : check();
}

export function cannotStayOpen(what: string): HttpError {
  return new HttpError(
    501,
    `${what} need an open connection, and Lambda sends only whole responses. Build this route for node or cloudflare.`,
  );
}

function promiseOfResult(): { result: Promise<LambdaResult>; send: LambdaChannel["send"] } {
  let send: LambdaChannel["send"] = () => {};
  const result = new Promise<LambdaResult>((resolve, reject) => {
    send = (reply, done) => {
      const deliver = (body: string | Uint8Array | undefined, bytes: number): void => {
        resolve(resultOf(reply, body));
        done?.({ bytes, disconnected: false });
      };
      if (!(reply.body instanceof BodyStream)) return deliver(reply.body, reply.length);
      // Only an error's view, or a hook that came last, can still be a stream.
      readAll(reply.body).then(
        (body) => deliver(body, body.length),
        (cause) => {
          reject(cause);
          done?.({ bytes: 0, disconnected: false, failure: { cause } });
        },
      );
    };
  });
  return { result, send };
}

async function readAll(stream: BodyStream): Promise<Uint8Array> {
  const chunks = new Chunks();
  for (let chunk = await stream.next(); chunk; chunk = await stream.next()) {
    chunks.add(chunk);
    if (chunks.size > MAX_BODY) throw new RangeError("The response is past Lambda's 6 MB.");
  }
  return chunks.join();
}

function resultOf({ status, headers }: Reply, body: string | Uint8Array = ""): LambdaResult {
  const { "set-cookie": cookies, ...others } = headers;
  return {
    statusCode: status,
    headers: Object.fromEntries(
      Object.entries(others).map(([name, values]) => [name, [values].flat().join(", ")]),
    ),
    ...(cookies && { cookies: [cookies].flat() }),
    ...encode(body, headers),
  };
}

function encode(
  body: string | Uint8Array,
  headers: HeaderRecord,
): Pick<LambdaResult, "body" | "isBase64Encoded"> {
  if (typeof body === "string") return { body, isBase64Encoded: false };
  const isText =
    COMPRESSIBLE.test(`${headers["content-type"]}`) && !headers["content-encoding"] && isUtf8(body);
  const bytes = Buffer.from(body.buffer, body.byteOffset, body.length);
  return { body: bytes.toString(isText ? "utf8" : "base64"), isBase64Encoded: !isText };
}

/** Lambda freezes the process once it has the result. But a response is worth more than work that cannot end. */
async function finishWork(c: Exchange, context: LambdaContext): Promise<void> {
  const { background } = c.channel as LambdaChannel;
  const working = background.finish();
  if (working === undefined) return;
  const left = context.getRemainingTimeInMillis?.();
  await (left === undefined ? working : waitAtMost(Math.max(left - RESERVE_MS, 1), working));
  if (background.size === 0) return;
  const error = new Error("It was still running when the function's timeout drew near.");
  c.logError(error, "Background work was cut short");
}
