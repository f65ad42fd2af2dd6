import type { Pending } from "../../util/awaitable.js";
import { BYTES } from "../../util/media-types.js";
import { HeaderStore } from "./headers.js";
import type { Html } from "./html.js";
import type { Pool } from "./pool.js";
import { PooledBody } from "./pooled-body.js";
import { BodyStream, type StreamSource, toChunk, typeOfChunk } from "./stream.js";
import type { TakeOver } from "./upgrade.js";

export type Body = string | Uint8Array | PooledBody | BodyStream | undefined;

/** What a draft needs to know of its request. */
export interface DraftOwner {
  readonly pool: Pool;
  readonly responseLimit: number;
  readonly isSent: boolean;
  onDisconnect(listener: () => void): void;
}

/** Headers that fit only the exact bytes that they came with. */
const OF_THE_BYTES = [
  "content-length",
  "content-encoding",
  "content-range",
  "accept-ranges",
  "etag",
];

/** The response as a value, until it is sent. Who may change it is for `Progress` to say. */
export class Draft {
  readonly headers: HeaderStore = new HeaderStore();
  body: Body;
  /** It counts only while the status is 101. */
  takeOver: TakeOver | undefined;
  readonly #owner: DraftOwner;
  /** Whether a response that was rolled back must not have been stored. */
  wasNoStore = false;
  #status = 0;
  #impliedType: string | undefined;
  /** Tells "answered with no body", which is a 204, from "no body yet". */
  #isAnswered = false;
  #lastStream: BodyStream | undefined;

  constructor(owner: DraftOwner) {
    this.#owner = owner;
  }

  get status(): number {
    return this.#status || (this.#isAnswered && this.body === undefined ? 204 : 200);
  }

  set status(status: number) {
    this.#status = status;
  }

  /** Whether nobody has answered, chosen a status or written anything. */
  get isBlank(): boolean {
    return !this.#isAnswered && this.#status === 0 && this.body === undefined;
  }

  /** The body with its pieces joined. Pooled bytes are valid until the body changes. */
  content(): Exclude<Body, PooledBody> {
    return this.body instanceof PooledBody ? this.body.bytes() : this.body;
  }

  write(chunk: string | Uint8Array | Html): void {
    if (this.#isAnswered && this.#isEncoded) {
      throw new TypeError(
        "Cannot write to a body that is compressed already. Put this middleware after the one that compresses.",
      );
    }
    const body = this.body instanceof PooledBody ? this.body : this.#startPooledBody(chunk);
    body.write(toChunk(chunk));
  }

  /** Takes what has been written, if anything, as the answer. */
  markAnswered(): void {
    this.#isAnswered = true;
  }

  /** Makes way for a new answer: the earlier body goes, with the headers that fit only it. */
  startAnswer(): void {
    if (this.body !== undefined) {
      const { record } = this.headers;
      if (record["content-type"] === this.#impliedType) delete record["content-type"];
      if (this.#isAnswered) delete record["last-modified"];
      this.replaceBody(undefined);
    }
    this.#isAnswered = true;
  }

  /** Swaps the body alone. Its type stays, and the headers of an answer's exact bytes go. */
  replaceBody(body: Body): void {
    for (const name of this.#isAnswered ? OF_THE_BYTES : []) {
      // In a 416 this header gives the size of the resource, and says nothing of the body.
      if (name !== "content-range" || this.#status !== 416) delete this.headers.record[name];
    }
    this.discardBody();
    this.body = body;
  }

  /** Gives the body a type, unless it has one. */
  implyType(type: string): void {
    if (this.headers.record["content-type"] !== undefined) return;
    this.headers.record["content-type"] = type;
    this.#impliedType = type;
  }

  /** Undoes the answer, and all that the route did. */
  rollBack(): void {
    this.wasNoStore ||= /\bno-store\b/i.test(`${this.headers.record["cache-control"]}`);
    this.discardBody();
    this.headers.rollBack();
    this.#status = 0;
    this.#isAnswered = false;
  }

  /** Stops a stream, or returns a buffer to the pool. */
  discardBody(): void {
    const { body } = this;
    this.body = undefined;
    if (body instanceof PooledBody) body.release();
    else if (body instanceof BodyStream) body.cancel();
  }

  newPooledBody(): PooledBody {
    return new PooledBody(this.#owner.pool, this.#owner.responseLimit);
  }

  /**
   * Makes a stream the body. It is stopped if the client leaves, and with it the one it wraps. Until the
   * response is sent, that spares chunks which are ready, so that middleware can still store them.
   */
  setStream(source: StreamSource, wrapped?: BodyStream): BodyStream {
    const stream = new BodyStream(source, wrapped);
    const owner = this.#owner;
    this.body = this.#lastStream = stream;
    owner.onDisconnect(() => (owner.isSent ? stream.cancel() : stream.cancelWhenWaiting()));
    return stream;
  }

  /** Reads a stream, which is the body, into the pool. Gives `false` if it is stopped or replaced first. */
  async buffer(stream: BodyStream): Promise<boolean> {
    const pieces = this.newPooledBody();
    try {
      for (let chunk = await stream.next(); chunk; chunk = await stream.next()) pieces.write(chunk);
    } catch (error) {
      pieces.release();
      stream.cancel();
      throw error;
    }
    if (this.body !== stream || stream.cancelled) {
      pieces.release();
      return false;
    }
    this.implyType(stream.type ?? BYTES);
    this.body = pieces;
    return true;
  }

  /** Gives a promise if the last stream was cancelled, because its source may still run. */
  untilStreamStopped(): Pending {
    return this.#lastStream?.cancelled ? this.#lastStream.stopped() : undefined;
  }

  get #isEncoded(): boolean {
    const isWhole = this.body !== undefined && !(this.body instanceof PooledBody);
    return isWhole && this.headers.record["content-encoding"] !== undefined;
  }

  /** Turns the body into one that can grow, keeping what it held. */
  #startPooledBody(first: unknown): PooledBody {
    const earlier = this.body as Exclude<Body, PooledBody>;
    if (earlier instanceof BodyStream) {
      throw new TypeError("Cannot write to a response that is a stream. Use c.res.wrap.");
    }
    const pieces = this.newPooledBody();
    this.body = pieces;
    if (earlier !== undefined) pieces.write(earlier);
    this.implyType(typeOfChunk(first));
    return pieces;
  }
}

export function checkStatus(status: number): number {
  if (Number.isInteger(status) && status >= 200 && status <= 599) return status;
  throw new RangeError(`A status must be a whole number from 200 to 599, but is ${status}.`);
}
