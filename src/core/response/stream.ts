import { mayBeIgnored } from "../../util/awaitable.js";
import { toBytes } from "../../util/bytes.js";
import { BYTES, HTML, TEXT } from "../../util/media-types.js";
import { readerOf, type SourceReader } from "../../util/source-reader.js";
import { Html } from "./html.js";

/** Anything that yields chunks of text, markup or bytes. */
export type StreamSource = ReadableStream<unknown> | AsyncIterable<unknown>;

export function isStreamSource(value: object): value is StreamSource {
  return Symbol.asyncIterator in value;
}

export function streamStopped(): DOMException {
  return new DOMException("The stream was stopped.", "AbortError");
}

/** A body that is pulled chunk by chunk, as fast as the client reads and no faster. */
export class BodyStream {
  /** Whether the source was stopped before its end. */
  cancelled = false;
  /** The media type that the first chunk implies. */
  type: string | undefined;
  readonly #reader: SourceReader;
  readonly #wrapped: BodyStream | undefined;
  #expectedLength: number | undefined;
  #length = 0;
  #finished = false;
  #peeked: Promise<Uint8Array | undefined> | undefined;
  #interrupt: ((nothing: undefined) => void) | undefined;
  #lastPull: Promise<unknown> | undefined;
  #stopping: Promise<unknown> | undefined;
  #isPulling = false;
  #mustNotWait = false;

  /** `wrapped` is the stream that the source reads from. It ends when this one does. */
  constructor(source: StreamSource, wrapped?: BodyStream) {
    this.#reader = readerOf(source);
    this.#wrapped = wrapped;
  }

  get expectedLength(): number | undefined {
    return this.#expectedLength;
  }

  /** Takes the length that is announced to the client. A source that misses it fails. */
  expectLength(header: string | string[] | undefined): void {
    if (header === undefined || Number(header) === this.#expectedLength) return;
    this.#expectedLength = Number(header);
    const checked = this.#peeked?.then((chunk) => this.#checked(chunk));
    this.#peeked = checked && mayBeIgnored(this.#interruptible(checked));
  }

  /** Waits for the next chunk and keeps it, so an early failure comes before any head is sent. */
  peek(): Promise<Uint8Array | undefined> {
    this.#peeked ??= this.next();
    return this.#peeked;
  }

  /** The next chunk, or `undefined` at the end. `cancel` ends the wait even if the source hangs. */
  next(): Promise<Uint8Array | undefined> {
    const peeked = this.#peeked;
    this.#peeked = undefined;
    if (peeked !== undefined) return peeked;
    if (this.#finished) return Promise.resolve(undefined);
    return this.#interruptible(this.#pull().then((chunk) => this.#checked(chunk)));
  }

  cancel(): void {
    if (this.#finished) return;
    this.#finish();
    this.cancelled = true;
    this.#interrupt?.(undefined);
    // Nobody is left to tell if the source fails while it stops.
    this.#stopping = new Promise((resolve) => resolve(this.#reader.stop())).catch(() => {});
  }

  /** Cancels as soon as a reader would have to wait. Chunks that are ready can still be had. */
  cancelWhenWaiting(): void {
    this.#mustNotWait = true;
    if (this.#isPulling) this.cancel();
  }

  /** Resolves when a cancelled source has run its last code, such as a `finally`. */
  async stopped(): Promise<void> {
    await Promise.all([this.settled(), this.#stopping, this.#wrapped?.stopped()]);
  }

  /** Resolves when the pending read of the source has settled. `cancel` cannot stop a generator midway. */
  async settled(): Promise<void> {
    await this.#lastPull?.catch(() => {});
  }

  /** The rest as a web stream. If this one is cancelled, that one fails, and so cannot look whole. */
  toReadable(): ReadableStream<Uint8Array> {
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      const chunk = await this.next();
      if (chunk !== undefined) controller.enqueue(chunk);
      else if (this.cancelled) throw streamStopped();
      else controller.close();
    };
    return new ReadableStream({ pull, cancel: () => this.cancel() }, { highWaterMark: 0 });
  }

  #interruptible(work: Promise<Uint8Array | undefined>): Promise<Uint8Array | undefined> {
    this.#lastPull = work;
    this.#isPulling = true;
    const timer = this.#mustNotWait ? setTimeout(() => this.cancel()) : undefined;
    return new Promise((resolve, reject) => {
      this.#interrupt = resolve;
      work.then(
        (chunk) => {
          this.#isPulling = false;
          clearTimeout(timer);
          resolve(chunk);
        },
        (error) => {
          reject(error);
          this.cancel();
        },
      );
    });
  }

  async #pull(): Promise<Uint8Array | undefined> {
    while (!this.#finished) {
      const { done, value } = await this.#reader.next();
      if (done) return this.#finish();
      // A copy, because the source may refill its array once it is asked for more.
      const chunk = value instanceof Uint8Array ? new Uint8Array(value) : toBytes(toChunk(value));
      this.type ??= typeOfChunk(value);
      this.#length += chunk.length;
      if (chunk.length > 0) return chunk;
    }
    return undefined;
  }

  /** A client takes the last announced byte for the end, so that one waits for the real end. */
  async #checked(chunk: Uint8Array | undefined): Promise<Uint8Array | undefined> {
    const expected = this.#expectedLength;
    if (this.cancelled) return undefined;
    if (expected === undefined || (chunk !== undefined && this.#length < expected)) return chunk;
    if (this.#length === expected) await this.#pull();
    if (this.#length === expected) return chunk;
    throw new RangeError(`A stream gave ${this.#length} bytes, but Content-Length is ${expected}.`);
  }

  #finish(): undefined {
    this.#finished = true;
    this.#wrapped?.cancel();
  }
}

/** The media type that a body has when nobody names one. */
export function typeOfChunk(chunk: unknown): string {
  if (typeof chunk === "string") return TEXT;
  return chunk instanceof Html ? HTML : BYTES;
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

/**
 * Drains a stream into the pool, so that a failure at any point still gives a whole error.
 *
 * @example
 * app.get("/report", () => buffered(createReadStream("report.csv")));
 */
export function buffered(source: StreamSource): Buffered {
  return new Buffered(source);
}
