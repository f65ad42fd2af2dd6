import type { IncomingMessage, ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { notFound } from "../../core/errors/library-error.js";
import { guard } from "../../core/errors/log.js";
import { type Exchange, exchangeOf } from "../../core/lifecycle/exchange.js";
import type { AnyContext } from "../../core/request/context.js";
import type { Next } from "../../core/setup/middleware.js";
import { NodeChannel } from "./channel.js";
import { REFUSED, requestFor } from "./stand-in-request.js";
import { StandInResponse } from "./stand-in-response.js";

const PASSED_ON = Symbol("passed on");

/** What Express adds to Node's request and response, and middleware that is made for it calls. */
const OF_EXPRESS =
  /\.(accepts\w*|append|attachment|clearCookie|cookie|download|format|get|header|is|jsonp?|location|redirect|render|send(File|Status)?|set|status|type|vary) is not a function$/;

/**
 * Runs Connect-style middleware, or a plain `(req, res)` handler, as middleware or as a route.
 * It needs the Node driver.
 *
 * @example
 * app.use(fromNode(helmet()));
 */
export function fromNode<Req extends IncomingMessage, Res extends ServerResponse>(
  handler: (request: Req, response: Res, next: (error?: unknown) => void) => unknown,
): (c: AnyContext, next?: Next) => Promise<unknown> {
  return async (context, next) => {
    const c = exchangeOf(context);
    const channel = nodeChannelOf(c);
    const request = requestFor(c, channel);
    let response!: StandInResponse;
    const outcome = new Promise<unknown>((resolve, reject) => {
      response = new StandInResponse(request, resolve);
      channel.onDisconnect(() =>
        reject(new DOMException("The client disconnected.", "AbortError")),
      );
      channel.onGone((delivered) => {
        if (delivered) response.emit("finish");
        response.emit("close");
      });
      giveHeaders(c, response);
      if (request === channel.request) channel.askForBody();
      let hasPassedOn = false;
      const fail = (thrown: unknown): void => {
        const error = explained(thrown, request);
        if (response.finished || hasPassedOn) c.logError(error, "A Node handler failed too late");
        else if (!StandInResponse.failStream(response, error)) reject(error);
      };
      const refuse = (error: unknown): unknown => response.finished || fail(error);
      request.once(REFUSED, refuse);
      const passOn = (error?: unknown): void => {
        if (error && error !== "route" && error !== "router") return fail(error);
        // It may go on to finish what it has begun to write, so that answer stands.
        hasPassedOn = !StandInResponse.isStreaming(response);
        if (hasPassedOn) request.off(REFUSED, refuse);
        resolve(PASSED_ON);
      };
      guard(() => handler(request as Req, response as ServerResponse as Res, passOn), fail);
    });
    const body = await outcome;
    takeHeaders(c, response);
    if (body !== PASSED_ON) return answer(c, response, body);
    if (next === undefined) throw notFound();
    c.beforeSend((chosen) => announceHead(chosen, response));
    return next();
  };
}

function nodeChannelOf({ channel }: Exchange): NodeChannel {
  if (channel instanceof NodeChannel) return channel;
  throw new TypeError(
    "fromNode needs the Node driver (serve or toNodeListener). It cannot run under app.fetch or c.fetch, or in an export. Put it on a group that those requests do not reach.",
  );
}

/** Says what to do about middleware that expects Express, and does not get it. */
function explained(cause: unknown, request: IncomingMessage): unknown {
  const missing = cause instanceof TypeError ? OF_EXPRESS.exec(cause.message)?.[1] : undefined;
  if (missing === undefined || "app" in request) return cause;
  return new TypeError(
    `This middleware calls ${missing}(), a method of Express that Node's own request and response lack. Give it Express: fromNode(express().use(middleware)).`,
    { cause },
  );
}

function answer(c: AnyContext, response: ServerResponse, body: unknown): unknown {
  c.res.status = response.statusCode;
  return body instanceof Readable || (body as Uint8Array | undefined)?.length ? body : undefined;
}

/** Loggers and timers wait for `writeHead` to read the status and to add a last header. */
function announceHead(c: AnyContext, response: ServerResponse): void {
  for (const name of response.getHeaderNames()) response.removeHeader(name);
  giveHeaders(c, response);
  response.writeHead(c.res.status);
  takeHeaders(c, response);
}

function giveHeaders(c: AnyContext, response: ServerResponse): void {
  const { record } = exchangeOf(c).draft.headers;
  for (const [name, value] of Object.entries(record)) response.setHeader(name, value);
}

/** Copies only what changed, so that a rollback can still tell who set which header. */
function takeHeaders({ res: { headers } }: AnyContext, response: ServerResponse): void {
  for (const [name] of [...headers]) if (!response.hasHeader(name)) headers.delete(name);
  for (const [name, value] of Object.entries(response.getHeaders())) {
    const values = [value ?? []].flat();
    if (values.join(", ") === headers.get(name)) continue;
    headers.delete(name);
    for (const each of values) headers.append(name, each);
  }
}
