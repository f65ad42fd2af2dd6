import { IncomingMessage } from "node:http";
import type { Exchange } from "../../core/lifecycle/exchange.js";
import { MULTIPART } from "../../util/media-types.js";
import type { NodeChannel } from "./channel.js";
import { http2StreamOf } from "./wire.js";

/** The event by which a stand-in tells that its body was refused, such as for its size. */
export const REFUSED: unique symbol = Symbol("refused");

/** One for each request, so that what one Node middleware attaches reaches the next. */
const standIns = new WeakMap<NodeChannel, IncomingMessage>();

/** The properties that are Node's own. All others were attached by a framework or middleware. */
const OF_NODE = /^(_|raw(Headers|Trailers)$|httpVersion|(complete|aborted|socket|client)$)/;

/** Those of them that describe a request, over either protocol. */
const FACTS = [
  ...["method", "url", "rawHeaders", "httpVersion", "httpVersionMajor", "httpVersionMinor"],
  ...["authority", "scheme", "stream", "headersDistinct"],
];

/**
 * The request for Connect-style code. That is the real one, unless its body has been read or could
 * pass a limit, or it came over HTTP/2, where Express would break it by swapping its prototype.
 */
export function requestFor(c: Exchange, channel: NodeChannel): IncomingMessage {
  const { request } = channel;
  const known = standIns.get(channel);
  if (known) return known;
  if (channel.hasKeptBody) c.bytes();
  const { isBuffered } = c.requestBody;
  const size = channel.hasBody ? Number(channel.header("content-length") ?? Infinity) : 0;
  const isPlain = request.httpVersionMajor !== 2 && !c.requestBody.isTaken;
  if (isPlain && (size <= limitOf(c) || request.readableDidRead)) return request;

  const standIn = new IncomingMessage(request.socket);
  const attached = Object.entries(request).filter(([name]) => !OF_NODE.test(name));
  const facts = FACTS.filter((name) => name in request).map((name) => [
    name,
    Reflect.get(request, name),
  ]);
  let isFilling = false;
  let wake: (() => void) | undefined;
  const demand = (): Promise<void> =>
    new Promise((resolve) => {
      wake = resolve;
    });
  Object.assign(standIn, Object.fromEntries([...attached, ...facts]), {
    headers: sharedHeaders(channel, isBuffered),
    // Own properties, for the same reason. The inherited ones would reach for the socket.
    _read() {
      if (!isFilling) fill(standIn, bodyOf(c, channel, standIn), demand);
      isFilling = true;
      wake?.();
    },
    _destroy: (error: Error | null, done: (error: Error | null) => void) =>
      done(standIn.listenerCount("error") > 0 ? error : null),
  });
  channel.onGone((delivered) => {
    if (!delivered && !standIn.complete) Object.assign(standIn, { aborted: true }).emit("aborted");
    standIn.destroy();
  });
  standIns.set(channel, standIn);
  return standIn;
}

/** Only a limit that the app has set counts, because Node code has limits of its own. */
function limitOf({ requestBody, settings }: Exchange): number {
  const { chosenLimits, limits } = settings;
  if (requestBody.type === MULTIPART && chosenLimits.includes("multipart")) return limits.multipart;
  return chosenLimits.includes("body") ? limits.body : Infinity;
}

/** The real object, so that the app sees what middleware changes. It gains what HTTP/1 would have. */
function sharedHeaders(channel: NodeChannel, isInflated: boolean): IncomingMessage["headers"] {
  const { headers } = channel.request;
  if (channel.authority !== undefined) headers.host ??= channel.authority;
  const hasOtherBytes = isInflated && headers["content-encoding"] !== undefined;
  if (hasOtherBytes) {
    delete headers["content-length"];
    delete headers["content-encoding"];
  }
  const isOpenEnded = http2StreamOf(channel.response) !== undefined && channel.hasBody;
  if ((hasOtherBytes || isOpenEnded) && headers["content-length"] === undefined) {
    headers["transfer-encoding"] = "chunked";
  }
  return headers;
}

async function* bodyOf(
  c: Exchange,
  channel: NodeChannel,
  standIn: IncomingMessage,
): AsyncGenerator<Uint8Array> {
  const { requestBody, settings } = c;
  const limit = limitOf(c);
  if (requestBody.isBuffered) yield Buffer.from(await c.bytes());
  else if (channel.hasBody)
    yield* requestBody.lend("a fromNode handler", limit, settings.limits.body);
  const { trailers, rawTrailers } = channel.request;
  Object.assign(standIn, { trailers, rawTrailers });
}

async function fill(
  standIn: IncomingMessage,
  chunks: AsyncIterable<Uint8Array>,
  demand: () => Promise<void>,
): Promise<void> {
  try {
    for await (const chunk of chunks) if (chunk.length > 0 && !standIn.push(chunk)) await demand();
    standIn.complete = true;
    standIn.push(null);
  } catch (error) {
    if (!standIn.destroyed) standIn.emit(REFUSED, error);
    standIn.destroy(error as Error);
  }
}
