import { IncomingMessage } from "node:http";
import type { Exchange } from "../lifecycle/exchange.js";
import type { NodeChannel } from "./channel.js";
import { http2StreamOf } from "./wire.js";

/** One for each request, so that what one Node middleware attaches reaches the next. */
const standIns = new WeakMap<NodeChannel, IncomingMessage>();

/** The properties that are Node's own. All others were attached by a framework or middleware. */
const OF_NODE = /^(_|raw(Headers|Trailers)$|httpVersion|(complete|aborted|socket|client)$)/;

/**
 * The request for Connect-style code. That is the real one, unless its body has been read or it
 * came over HTTP/2, where Express would break it by swapping its prototype.
 */
export function requestFor(c: Exchange, channel: NodeChannel): IncomingMessage {
  const { request } = channel;
  const known = standIns.get(channel);
  if (known) return known;
  if (request.httpVersionMajor !== 2 && !c.requestBody.isRead && !channel.hasKeptBody) {
    return request;
  }
  const standIn = new IncomingMessage(request.socket);
  const attached = Object.entries(request).filter(([name]) => !OF_NODE.test(name));
  const { method, url, rawHeaders, httpVersion, httpVersionMajor, httpVersionMinor } = request;
  Object.assign(standIn, Object.fromEntries(attached), {
    ...{ method, url, rawHeaders, httpVersion, httpVersionMajor, httpVersionMinor },
    headers: headersOf(channel),
    // Own properties, for the same reason. The inherited ones would reach for the socket.
    _read: () => fill(standIn, c),
    _destroy: (error: Error | null, done: (error: Error | null) => void) =>
      done(standIn.listenerCount("error") > 0 ? error : null),
  });
  standIns.set(channel, standIn);
  return standIn;
}

/** As HTTP/1 has them, for a body that the app hands over inflated. */
function headersOf(channel: NodeChannel): Record<string, string> {
  const headers = channel.headers();
  const stream = http2StreamOf(channel.response);
  const lengthIsUnknown = stream?.endAfterHeaders === false && !headers["content-length"];
  if (channel.authority !== undefined) headers.host ??= channel.authority;
  if (lengthIsUnknown || headers["content-encoding"] !== undefined) {
    delete headers["content-encoding"];
    delete headers["content-length"];
    headers["transfer-encoding"] = "chunked";
  }
  return { ...headers };
}

function fill(standIn: IncomingMessage, c: Exchange): void {
  c.bytes().then(
    (bytes) => {
      standIn.complete = true;
      if (bytes.length > 0) standIn.push(Buffer.from(bytes));
      standIn.push(null);
    },
    (error) => standIn.destroy(error),
  );
}
