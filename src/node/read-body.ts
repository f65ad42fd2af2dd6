import type { IncomingMessage } from "node:http";
import { libraryError } from "../errors/library-error.js";
import { tooLarge } from "../request/collect.js";

/** Reads a request's body whole. Past the limit it lets the rest flow away unread. */
export function readBody(request: IncomingMessage, limit: number): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    if (request.readableDidRead) {
      throw new TypeError(
        "The request's body was read before it reached the app. Remove the body parser in front of it.",
      );
    }
    if (request.readableEnded) return resolve(Buffer.alloc(0));
    const incomplete = (): void => reject(libraryError(400, "error.bodyIncomplete"));
    if (request.destroyed) return incomplete();
    let chunks: Buffer[] = [];
    let size = 0;
    let ended = false;
    request.on("data", (chunk: Buffer) => {
      if (size > limit) return;
      size += chunk.length;
      if (size <= limit) return void chunks.push(chunk);
      chunks = [];
      reject(tooLarge(limit));
    });
    request.on("end", () => {
      ended = true;
      // HTTP/2 ends the body of a stream that the client has reset.
      if (request.aborted) incomplete();
      else resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks));
      chunks = [];
    });
    request.on("close", () => ended || incomplete());
  });
}
