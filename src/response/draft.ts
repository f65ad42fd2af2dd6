import { type CookieOptions, formatCookie } from "./cookie.js";
import { HeaderStore, type ResponseHeaders } from "./headers.js";
import { Html } from "./html.js";
import { BYTES, HTML, TEXT } from "./media-types.js";
import { Pieces } from "./pieces.js";
import type { Pool } from "./pool.js";
import { BodyStream, toChunk } from "./stream.js";

/** The response in the making. Nothing reaches the client until the lifecycle has finished. */
export interface ResponseWriter {
  /** 200 to 599. Unless set it is 200, or 204 for a response without a body. */
  status: number;
  readonly headers: ResponseHeaders;
  /** Adds a piece to the buffered body. The first piece decides the type, unless one is set. */
  write(chunk: string | Uint8Array | Html): void;
  /** Adds a cookie: by default `HttpOnly`, `SameSite=Lax`, for the whole site. */
  setCookie(name: string, value: string, options?: CookieOptions): void;
}

/** What a response needs from its request. */
export interface ResponseOwner {
  readonly pool: Pool;
  readonly responseLimit: number;
  readonly isHttps: boolean;
  reportLateChange(): void;
}

export type Body = string | Uint8Array | Pieces | BodyStream | undefined;

/** Headers that fit only the exact bytes that they came with. */
const OF_THE_BYTES = [
  "content-length",
  "content-encoding",
  "content-range",
  "etag",
  "last-modified",
];

/** A response as a value: it can be changed, replaced or rolled back until it is closed. */
export class BufferedResponse implements ResponseWriter {
  readonly headers: HeaderStore = new HeaderStore(this);
  body: Body;
  /** Whether the route's function is running, so that its changes can be told from others. */
  inRoute = false;
  /** Whether a route or a middleware has given its answer. */
  rendered = false;
  /** A closed response ignores changes. */
  closed = false;
  /** Counts discarded bodies, so that work which was waiting can tell it is no longer wanted. */
  turn = 0;
  readonly #owner: ResponseOwner;
  #status = 0;
  #impliedType: string | undefined;

  constructor(owner: ResponseOwner) {
    this.#owner = owner;
  }

  get status(): number {
    return this.#status || (this.rendered && this.body === undefined ? 204 : 200);
  }

  set status(status: number) {
    if (this.acceptsChange()) this.#status = checkStatus(status);
  }

  /** Whether there is anything to send. */
  get answered(): boolean {
    return !this.inRoute && (this.rendered || this.#status !== 0 || this.body !== undefined);
  }

  /** The body with its pieces joined. Pooled bytes are valid until the body changes. */
  content(): Exclude<Body, Pieces> {
    return this.body instanceof Pieces ? this.body.bytes() : this.body;
  }

  write(chunk: string | Uint8Array | Html): void {
    if (!this.acceptsChange()) return;
    const body = this.body instanceof Pieces ? this.body : this.#startPieces(chunk);
    body.write(toChunk(chunk));
  }

  setCookie(name: string, value: string, options: CookieOptions = {}): void {
    if (!this.acceptsChange()) return;
    this.headers.append("set-cookie", formatCookie(name, value, options, this.#owner.isHttps));
  }

  acceptsChange(): boolean {
    if (this.closed) this.#owner.reportLateChange();
    return !this.closed;
  }

  /** Gives the body a type, unless it has one. */
  implyType(type: string): void {
    if (this.headers.record["content-type"] !== undefined) return;
    this.headers.record["content-type"] = type;
    this.#impliedType = type;
  }

  /** Makes way for a new answer: the earlier one goes, with the headers that fit only it. */
  clear(): void {
    if (this.body === undefined) return;
    const { record } = this.headers;
    if (record["content-type"] === this.#impliedType) delete record["content-type"];
    if (this.rendered) for (const name of OF_THE_BYTES) delete record[name];
    this.discardBody();
  }

  /** Undoes the answer after an error. */
  rollBack(): void {
    this.discardBody();
    this.headers.rollBack();
    this.#status = 0;
    this.inRoute = false;
    this.rendered = false;
  }

  /** Stops a stream, or returns a buffer to the pool. */
  discardBody(): void {
    const { body } = this;
    this.body = undefined;
    this.turn++;
    if (body instanceof Pieces) body.release();
    else if (body instanceof BodyStream) body.cancel();
  }

  newPieces(): Pieces {
    return new Pieces(this.#owner.pool, this.#owner.responseLimit);
  }

  /** Turns the body into one that can grow, keeping what it held. */
  #startPieces(first: unknown): Pieces {
    const earlier = this.body as Exclude<Body, Pieces>;
    if (earlier instanceof BodyStream) {
      throw new TypeError("Cannot write to a response that is a stream.");
    }
    const pieces = this.newPieces();
    this.body = pieces;
    if (earlier !== undefined) pieces.write(earlier);
    this.implyType(first instanceof Html ? HTML : typeof first === "string" ? TEXT : BYTES);
    return pieces;
  }
}

export function checkStatus(status: number): number {
  if (Number.isInteger(status) && status >= 200 && status <= 599) return status;
  throw new RangeError(`A status must be a whole number from 200 to 599, but is ${status}.`);
}
