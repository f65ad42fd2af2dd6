import type { Reply } from "../../core/lifecycle/channel.js";
import type { Exchange } from "../../core/lifecycle/exchange.js";
import { handle } from "../../core/lifecycle/lifecycle.js";
import { isEventStream } from "../../core/response/sse.js";
import { BodyStream } from "../../core/response/stream.js";
import type { Route } from "../../core/router/route.js";
import type { Core } from "../../core/setup/core.js";
import { Chunks, NO_BYTES, toBytes } from "../../util/bytes.js";
import { BYTES } from "../../util/media-types.js";
import type { PageRequest } from "./channel.js";
import { ExportExchange, type MissingMessage } from "./exchange.js";
import type { Settings } from "./settings.js";

/** A response, whole. */
export interface Rendered {
  readonly status: number;
  readonly type: string;
  readonly location: string | undefined;
  readonly headers: Reply["headers"];
  readonly body: Uint8Array;
  /** The body as it was before encoding, if it was one string. */
  readonly text: string | undefined;
  /** The route that answered. */
  readonly route: Route | undefined;
  /** What went wrong, for an error status. */
  readonly error: Error | undefined;
  readonly missingMessages: readonly MissingMessage[];
  readonly isBuiltInPage: boolean;
  /** The request headers that were read for it. */
  readonly asked: readonly string[];
}

const ADVICE = "Make it end, or leave the route out with export: false";

/** Runs a GET through the whole lifecycle, in process. Rejects if the page never becomes whole. */
export async function renderPage(
  core: Core,
  page: PageRequest,
  settings: Settings,
): Promise<Rendered> {
  const { filePaths } = settings;
  const c = new ExportExchange(core, page, settings);
  const rendered = await render(c, settings);
  // `c.canonical` cannot wait to learn what is at a path, so a page that guessed wrong is made again.
  let wasRight = true;
  for (const [path, isFile] of c.takenForFiles) {
    const route = filePaths.routeToAsk(core, path, c.hostName);
    if (route !== undefined) {
      const other = (): Promise<Rendered | undefined> =>
        render(new ExportExchange(core, { url: path, host: route.host }, settings), settings).catch(
          // It is reported when its own turn comes.
          () => undefined,
        );
      const answer = path === page.url ? rendered : await other();
      filePaths.settle(path, answer && answer.status < 300 ? answer.type : undefined);
    }
    wasRight &&= filePaths.has(path) === isFile;
  }
  return wasRight ? rendered : render(new ExportExchange(core, page, settings), settings);
}

async function render(c: ExportExchange, settings: Settings): Promise<Rendered> {
  const { channel, page } = c;
  handle(c);
  const isWhole = channel.sent !== undefined && !(channel.sent[0].body instanceof BodyStream);
  const timer = isWhole ? undefined : setTimeout(() => channel.leave(), settings.timeout);
  const tooLate = (): Error =>
    new Error(
      `The page or its stream did not end within the timeout of ${settings.timeout} ms. ${ADVICE}.`,
    );
  try {
    const [reply, done] = channel.sent ?? (await channel.whenSent(tooLate));
    const { status, headers, body: given } = reply;
    let body = NO_BYTES;
    try {
      // Pooled bytes are copied, because the exporter may keep them after the pool has them back.
      if (given instanceof BodyStream)
        body = await readStream(c, reply, given, settings.timeout, tooLate);
      else if (given !== undefined)
        body = typeof given === "string" ? toBytes(given) : new Uint8Array(given);
    } finally {
      done?.({ bytes: body.length, disconnected: channel.disconnected });
    }
    // The not-found page tells of a broken error page, and the others keep their own error.
    const failure = page.kind === "missing" || !c.error ? c.renderFailure : undefined;
    return {
      status: c.renderFailure && c.error && !failure ? c.error.status : status,
      type: (headers["content-type"] as string | undefined) ?? BYTES,
      location: headers.location as string | undefined,
      body,
      text: typeof given === "string" ? given : undefined,
      route: c.route,
      headers,
      error: failure ?? c.error,
      missingMessages: c.missingMessages,
      isBuiltInPage: c.isBuiltInPage,
      asked: channel.asked,
    };
  } finally {
    clearTimeout(timer);
  }
}

/** The clock is read as well, because a stream that never waits would starve the timer. */
async function readStream(
  c: Exchange,
  { headers }: Reply,
  stream: BodyStream,
  timeout: number,
  tooLate: () => Error,
): Promise<Uint8Array> {
  if (isEventStream(headers["content-type"]))
    throw new Error(`An event stream does not end. ${ADVICE}.`);
  const limit = stream.expectedLength ?? c.responseLimit;
  const deadline = performance.now() + timeout;
  const chunks = new Chunks();
  for (let chunk = await stream.next(); chunk; chunk = await stream.next()) {
    chunks.add(chunk);
    if (chunks.size > limit)
      throw new Error(`The stream did not end within ${limit} bytes. ${ADVICE}.`);
    if (performance.now() > deadline) throw tooLate();
  }
  if (stream.cancelled) throw tooLate();
  return chunks.join();
}
