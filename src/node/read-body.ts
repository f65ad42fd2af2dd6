import type { IncomingMessage } from "node:http";
import { libraryError } from "../errors/library-error.js";
import { Chunks, NO_BYTES, toBytes } from "../request/bytes.js";
import { tooLarge } from "../request/collect.js";

interface Reading {
  readonly chunks: Chunks;
  resolve(bytes: Uint8Array): void;
  reject(error: Error): void;
}

/** Reads a request's body whole. Past the limit it lets the rest flow away unread. */
export function readBody(request: IncomingMessage, limit: number): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    const kept = keptBodyOf(request);
    if (kept !== undefined) return kept.length > limit ? reject(tooLarge(limit)) : resolve(kept);
    if (request.readableDidRead) {
      throw new TypeError(
        "The request's body was read before it reached the app. Remove the body parser in front of it, or have it keep the bytes as req.rawBody.",
      );
    }
    if (request.readableEnded) resolve(NO_BYTES);
    else if (request.destroyed) reject(incomplete());
    else listen(request, limit, { chunks: new Chunks(), resolve, reject });
  });
}

/** Hosts such as Cloud Functions read the body before the app does, and keep it as `rawBody`. */
export function keptBodyOf(
  request: IncomingMessage & { rawBody?: unknown },
): Uint8Array | undefined {
  const { rawBody } = request;
  if (!request.readableDidRead) return undefined;
  return typeof rawBody === "string" || rawBody instanceof Uint8Array
    ? toBytes(rawBody)
    : undefined;
}

/** `reading` is dropped when it is settled, because an idle connection keeps these listeners. */
function listen(request: IncomingMessage, limit: number, reading: Reading | undefined): void {
  request.on("data", (chunk: Buffer) => {
    reading?.chunks.add(chunk);
    if (reading === undefined || reading.chunks.size <= limit) return;
    reading.reject(tooLarge(limit));
    reading = undefined;
  });
  request.on("end", () => {
    // HTTP/2 ends the body of a stream that the client has reset.
    if (request.aborted) reading?.reject(incomplete());
    else reading?.resolve(reading.chunks.join());
    reading = undefined;
  });
  request.on("close", () => reading?.reject(incomplete()));
}

function incomplete(): Error {
  return libraryError(400, "error.bodyIncomplete");
}
