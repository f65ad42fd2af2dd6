import type { Pending } from "../request/awaitable.js";
import { BYTES, HTML, TEXT } from "../response/media-types.js";
import { checkSize } from "../response/pieces.js";
import { isEventStream } from "../response/sse.js";
import { BodyStream, type StreamSource } from "../response/stream.js";
import type { Exchange } from "./exchange.js";

const TYPE_OF_KIND = { text: TEXT, markup: HTML, bytes: BYTES };

/** They describe one connection, and must not be passed on to the next (RFC 9110, 7.6.1). */
const HOP_BY_HOP =
  /^(connection|keep-alive|proxy-connection|te|trailer|transfer-encoding|upgrade)$/;

/** Makes a stream the body, and waits for its first chunk so that an early failure is clean. */
export function renderStream(c: Exchange, source: StreamSource): Pending {
  const { res } = c;
  const { record } = res.headers;
  const stream = open(c, source);
  res.body = stream;
  if (record["content-length"] !== undefined)
    stream.expectedLength = Number(record["content-length"]);
  if (isEventStream(record["content-type"])) {
    record["cache-control"] ??= "no-cache";
    // nginx would otherwise hold events back until its buffer is full.
    record["x-accel-buffering"] ??= "no";
    return undefined;
  }
  if (c.method === "HEAD") return undefined;
  return stream.prime().then(() => {
    if (res.body === stream) res.implyType(TYPE_OF_KIND[stream.kind ?? "bytes"]);
  });
}

/** Reads a stream into the pool. */
export async function drain(c: Exchange, source: StreamSource): Promise<void> {
  const { res } = c;
  const stream = open(c, source);
  // As the body, the stream is cancelled by a rollback; the pieces take its place at the end.
  res.body = stream;
  const pieces = res.newPieces();
  try {
    for (let chunk = await stream.next(); chunk; chunk = await stream.next()) pieces.write(chunk);
    if (stream.cancelled) throw new DOMException("The stream was stopped.", "AbortError");
  } catch (error) {
    pieces.release();
    throw error;
  }
  if (res.body !== stream) return pieces.release();
  res.implyType(TYPE_OF_KIND[stream.kind ?? "bytes"]);
  res.body = pieces;
}

export async function renderBlob(c: Exchange, blob: Blob): Promise<void> {
  const { res } = c;
  const { turn } = res;
  checkSize(blob.size, c.responseLimit);
  const bytes = new Uint8Array(await blob.arrayBuffer());
  if (res.turn !== turn) return;
  res.implyType(blob.type || BYTES);
  res.body = bytes;
}

export function renderResponse(c: Exchange, response: Response): Pending {
  const { res } = c;
  // fetch() inflates what it receives, yet keeps the headers of the compressed bytes.
  const wasInflated = response.url !== "" && response.headers.has("content-encoding");
  res.status = response.status;
  for (const [name, value] of response.headers) {
    if (HOP_BY_HOP.test(name)) continue;
    if (wasInflated && (name === "content-encoding" || name === "content-length")) continue;
    if (name === "set-cookie") res.headers.append(name, value);
    else res.headers.set(name, value);
  }
  return response.body === null ? undefined : renderStream(c, response.body);
}

/** Stops the source of an answer that came too late to be used. */
export function abandon(value: unknown): void {
  const source = Object(value).source ?? Object(value).body ?? Object(value);
  if (Symbol.asyncIterator in Object(source)) new BodyStream(source).cancel();
}

function open(c: Exchange, source: StreamSource): BodyStream {
  const stream = new BodyStream(source);
  c.channel.onDisconnect(() => stream.cancel());
  return stream;
}
