import type { IncomingMessage, ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { guard } from "../errors/log.js";
import { notFound } from "../lifecycle/dispatch.js";
import { type Exchange, exchangeOf } from "../lifecycle/exchange.js";
import type { Next } from "../lifecycle/middleware.js";
import type { AnyContext } from "../request/context.js";
import { NodeChannel } from "./channel.js";
import { StandIn } from "./stand-in.js";

const PASSED_ON = Symbol("passed on");

/**
 * Runs Connect-style middleware, or a plain `(req, res)` handler, as middleware or as a route.
 * It needs the Node driver.
 */
export function fromNode<Req extends IncomingMessage, Res extends ServerResponse>(
  handler: (request: Req, response: Res, next: (error?: unknown) => void) => unknown,
): (c: AnyContext, next?: Next) => Promise<unknown> {
  return async (context, next) => {
    const c = exchangeOf(context);
    const channel = nodeChannelOf(c);
    let standIn!: StandIn;
    const outcome = new Promise<unknown>((resolve, reject) => {
      standIn = new StandIn(channel.request, resolve);
      channel.onDisconnect(() =>
        reject(new DOMException("The client disconnected.", "AbortError")),
      );
      channel.onClose((flushed) => {
        if (flushed) standIn.emit("finish");
        standIn.emit("close");
      });
      for (const [name, value] of Object.entries(c.res.headers.record))
        standIn.setHeader(name, value);
      channel.askForBody();
      const passOn = (error?: unknown): void =>
        error && error !== "route" && error !== "router" ? reject(error) : resolve(PASSED_ON);
      guard(
        () => handler(channel.request as Req, standIn as ServerResponse as Res, passOn),
        reject,
      );
    });
    const body = await outcome;
    takeHeaders(c, standIn);
    if (body !== PASSED_ON) return answer(c, standIn, body);
    if (next === undefined) throw notFound();
    c.beforeSend(() => announceHead(c, standIn));
    return next();
  };
}

function nodeChannelOf({ channel }: Exchange): NodeChannel {
  if (channel instanceof NodeChannel) return channel;
  throw new TypeError(
    "fromNode needs the Node driver (serve or toNodeListener). It cannot run under app.fetch or in an export.",
  );
}

function answer(c: Exchange, standIn: StandIn, body: unknown): unknown {
  c.res.status = standIn.statusCode;
  return body instanceof Readable || (body as Uint8Array | undefined)?.length ? body : undefined;
}

/** Loggers and timers wait for `writeHead` to read the status and to add a last header. */
function announceHead(c: Exchange, standIn: StandIn): void {
  for (const name of standIn.getHeaderNames()) standIn.removeHeader(name);
  for (const [name, value] of Object.entries(c.res.headers.record)) standIn.setHeader(name, value);
  standIn.writeHead(c.res.status);
  takeHeaders(c, standIn);
}

/** Copies only what changed, so that a rollback can still tell who set which header. */
function takeHeaders({ res: { headers } }: Exchange, standIn: StandIn): void {
  for (const name of Object.keys(headers.record))
    if (!standIn.hasHeader(name)) headers.delete(name);
  for (const [name, value] of Object.entries(standIn.getHeaders())) {
    const values = [value ?? []].flat();
    if (values.join(", ") === headers.get(name)) continue;
    headers.delete(name);
    for (const each of values) headers.append(name, each);
  }
}
