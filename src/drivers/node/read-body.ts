import type { IncomingMessage } from "node:http";
import { incomplete, tooLarge } from "../../core/request/chunks.js";
import { Chunks, NO_BYTES, toBytes } from "../../util/bytes.js";

/** Who gets a body. It is dropped at the end, because an idle connection keeps the listeners. */
interface Sink {
  /** Says whether it wants more. Otherwise the rest flows away unread. */
  take(chunk: Uint8Array): boolean;
  end(failure?: Error): void;
}

/** Reads a request's body whole. */
export function readBody(request: IncomingMessage, limit: number): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    const chunks = new Chunks();
    pour(request, {
      take(chunk) {
        chunks.add(chunk);
        if (chunks.size > limit) reject(tooLarge(limit));
        return chunks.size <= limit;
      },
      end: (failure) => (failure ? reject(failure) : resolve(chunks.join())),
    });
  });
}

/** Reads a request's body no faster than it is asked for. */
export class BodyReader {
  readonly #request: IncomingMessage;
  readonly #queue: Uint8Array[] = [];
  #outcome: { readonly failure: Error | undefined } | undefined;
  #wake: (() => void) | undefined;

  constructor(request: IncomingMessage) {
    this.#request = request;
    pour(request, { take: (chunk) => this.#take(chunk), end: (failure) => this.#end(failure) });
  }

  async *chunks(): AsyncGenerator<Uint8Array> {
    while (this.#outcome === undefined || this.#queue.length > 0) {
      const chunk = this.#queue.shift();
      if (chunk !== undefined) yield chunk;
      else await this.#more();
    }
    if (this.#outcome.failure) throw this.#outcome.failure;
  }

  /** The response is leaving, and the client may not read it before it has sent all the rest. */
  abandon(): void {
    if (this.#outcome !== undefined) return;
    this.#end(new TypeError("The response was sent before the request's body had been read."));
    this.#request.resume();
  }

  #more(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve;
      this.#request.resume();
    });
  }

  #take(chunk: Uint8Array): boolean {
    if (this.#outcome !== undefined) return false;
    this.#queue.push(chunk);
    this.#request.pause();
    this.#wake?.();
    return true;
  }

  #end(failure: Error | undefined): void {
    this.#outcome ??= { failure };
    this.#wake?.();
  }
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

function pour(request: IncomingMessage, sink: Sink): void {
  const kept = keptBodyOf(request);
  if (kept === undefined && request.readableDidRead) {
    throw new TypeError(
      "The request's body was read before it reached the app. Remove the body parser in front of it, or have it keep the bytes as req.rawBody.",
    );
  }
  if (kept !== undefined || request.readableEnded) {
    if (sink.take(kept ?? NO_BYTES)) sink.end();
  } else if (request.destroyed) {
    sink.end(incomplete());
  } else {
    listen(request, sink);
  }
}

function listen(request: IncomingMessage, sink: Sink | undefined): void {
  request.on("data", (chunk: Buffer) => {
    if (sink?.take(chunk) === false) sink = undefined;
  });
  request.on("end", () => {
    // HTTP/2 ends the body of a stream that the client has reset.
    sink?.end(request.aborted ? incomplete() : undefined);
    sink = undefined;
  });
  request.on("close", () => sink?.end(incomplete()));
}
