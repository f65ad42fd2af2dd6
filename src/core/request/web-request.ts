import type { ByteStream } from "../../util/bytes.js";
import { HttpError } from "../errors/http-error.js";
import { toByteStream } from "./chunks.js";
import type { Incoming } from "./incoming.js";

/** A stream of the chunks that `open` gives, which is not called until somebody reads. */
export function streamOf(open: () => AsyncIterable<Uint8Array>): ByteStream {
  let chunks: AsyncIterator<Uint8Array> | undefined;
  return toByteStream(async () => {
    chunks ??= open()[Symbol.asyncIterator]();
    return (await chunks.next()).value;
  });
}

/** The request as the web platform has it. `body` is inflated, and the headers are made to say so. */
export function toWebRequest(
  incoming: Incoming,
  url: URL,
  body: ByteStream,
  signal: AbortSignal,
): Request {
  const { method } = incoming;
  const headers = new Headers(incoming.headers());
  if (headers.has("content-encoding")) {
    headers.delete("content-encoding");
    headers.delete("content-length");
  }
  const hasBody = incoming.hasBody && method !== "GET" && method !== "HEAD";
  return newRequest(url, { method, headers, signal, ...(hasBody && { body, duplex: "half" }) });
}

/** The platform refuses to describe a few methods, such as TRACE. */
export function newRequest(url: string | URL, init: RequestInit): Request {
  if (/^(CONNECT|TRACE|TRACK)$/.test(init.method ?? "")) throw new HttpError(405);
  return new Request(url, init);
}
