import { type ByteStream, Chunks } from "../../util/bytes.js";
import type { HttpError } from "../errors/http-error.js";
import { libraryError } from "../errors/library-error.js";

export function tooLarge(limit: number): HttpError {
  return libraryError(413, "error.bodyTooLarge", { limit });
}

export function incomplete(cause?: unknown): HttpError {
  return libraryError(400, "error.bodyIncomplete", undefined, cause ? { cause } : undefined);
}

/** Passes chunks on, and stops with a 413 as soon as they pass the limit. */
export async function* within(
  limit: number,
  chunks: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > limit) throw tooLarge(limit);
    if (chunk.length > 0) yield chunk;
  }
}

/** Joins chunks, within a limit. */
export async function collect(
  limit: number,
  chunks: AsyncIterable<Uint8Array>,
): Promise<Uint8Array> {
  const gathered = new Chunks();
  for await (const chunk of chunks) {
    gathered.add(chunk);
    if (gathered.size > limit) throw tooLarge(limit);
  }
  return gathered.join();
}

export async function* oneChunk(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
  yield bytes;
}

/** Fails with `reasonFor()` once the signal fires, even while the source keeps everybody waiting. */
export function until(
  signal: AbortSignal,
  reasonFor: () => unknown,
  chunks: AsyncIterator<Uint8Array>,
): AsyncIterable<Uint8Array> {
  let interrupt: ((reason: unknown) => void) | undefined;
  signal.addEventListener("abort", () => interrupt?.(reasonFor()));
  const next = (): Promise<IteratorResult<Uint8Array>> =>
    new Promise((resolve, reject) => {
      interrupt = reject;
      if (signal.aborted) reject(reasonFor());
      else chunks.next().then(resolve, reject);
    });
  return { [Symbol.asyncIterator]: () => ({ next }) };
}

/** A stream that asks `next` for a chunk only when its reader waits for one. */
export function toByteStream(next: () => Promise<Uint8Array | undefined>): ByteStream {
  const pull = async (controller: ReadableStreamDefaultController): Promise<void> => {
    const chunk = await next();
    if (chunk === undefined) controller.close();
    else controller.enqueue(chunk);
  };
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}
