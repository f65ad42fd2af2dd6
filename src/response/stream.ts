import { toBytes } from "../request/bytes.js";
import { Html } from "./html.js";
import { type Puller, pullerOf } from "./puller.js";

/** Anything that yields chunks of text, markup or bytes. */
export type StreamSource = ReadableStream<unknown> | AsyncIterable<unknown>;

export function isStreamSource(value: object): value is StreamSource {
  return Symbol.asyncIterator in value;
}

/** A body that is pulled chunk by chunk, as fast as the client reads and no faster. */
export class BodyStream {
  /** The length that was announced. A source that misses it fails. */
  expectedLength: number | undefined;
  /** Whether the source was stopped before its end. */
  cancelled = false;
  /** What the first chunk was, which decides the type when the route names none. */
  kind: "text" | "markup" | "bytes" | undefined;
  readonly #puller: Puller;
  #length = 0;
  #finished = false;
  #first: Uint8Array | undefined;
  #interrupt: ((nothing: undefined) => void) | undefined;

  constructor(source: StreamSource) {
    this.#puller = pullerOf(source);
  }

  /** Waits for the first chunk and holds it, so an early failure comes before any head is sent. */
  async prime(): Promise<void> {
    this.#first = await this.next();
  }

  /** The next chunk, or `undefined` at the end. `cancel` ends the wait even if the source hangs. */
  next(): Promise<Uint8Array | undefined> {
    const first = this.#first;
    this.#first = undefined;
    if (first !== undefined || this.#finished) return Promise.resolve(first);
    return new Promise((resolve, reject) => {
      this.#interrupt = resolve;
      this.#pull().then(resolve, (error) => {
        reject(error);
        this.cancel();
      });
    });
  }

  cancel(): void {
    if (this.#finished) return;
    this.#finished = true;
    this.cancelled = true;
    this.#interrupt?.(undefined);
    // Nobody is left to tell if the source fails while it stops.
    new Promise((resolve) => resolve(this.#puller.stop())).catch(() => {});
  }

  async #pull(): Promise<Uint8Array | undefined> {
    while (!this.#finished) {
      const { done, value } = await this.#puller.next();
      const chunk = done ? undefined : toBytes(toChunk(value));
      if (!done) this.kind ??= kindOf(value);
      this.#length += chunk?.length ?? 0;
      this.#checkLength(chunk === undefined);
      if (chunk === undefined) this.#finished = true;
      else if (chunk.length > 0) return chunk;
    }
    return undefined;
  }

  #checkLength(atEnd: boolean): void {
    const expected = this.expectedLength;
    if (expected === undefined || (atEnd ? this.#length === expected : this.#length <= expected)) {
      return;
    }
    throw new RangeError(`A stream gave ${this.#length} bytes, but Content-Length is ${expected}.`);
  }
}

function kindOf(chunk: unknown): BodyStream["kind"] {
  if (typeof chunk === "string") return "text";
  return chunk instanceof Html ? "markup" : "bytes";
}

/** Checks a piece of a body, and unwraps markup. */
export function toChunk(value: unknown): string | Uint8Array {
  if (typeof value === "string" || value instanceof Uint8Array) return value;
  if (value instanceof Html) return value.toString();
  throw new TypeError(
    `A piece of a body must be a string, html or a Uint8Array, but is of type ${typeof value}.`,
  );
}

/** A stream that is to be read whole before anything is sent. */
export class Buffered {
  readonly source: StreamSource;

  constructor(source: StreamSource) {
    this.source = source;
  }
}

/** Drains a stream into the pool, so that a failure at any point still gives a whole error. */
export function buffered(source: StreamSource): Buffered {
  return new Buffered(source);
}
