import type { HttpError } from "../errors/http-error.js";
import { libraryError } from "../errors/library-error.js";
import { Chunks } from "./bytes.js";

export function tooLarge(limit: number): HttpError {
  return libraryError(413, "error.bodyTooLarge", { limit });
}

/** Reads a web stream whole, and stops with a 413 as soon as it passes the limit. */
export async function collect(
  stream: ReadableStream<Uint8Array>,
  limit: number,
): Promise<Uint8Array> {
  const reader = stream.getReader();
  const chunks = new Chunks();
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    chunks.add(read.value);
    // Not cancelled: some runtimes would close the connection before the client reads the 413.
    if (chunks.size > limit) throw tooLarge(limit);
  }
  return chunks.join();
}
