import { mayBeIgnored } from "../../util/awaitable.js";
import { type ByteStream, toBytes } from "../../util/bytes.js";
import { isAbort } from "../errors/library-error.js";
import { oneChunk } from "../request/chunks.js";
import { type CookieOptions, formatCookie } from "./cookie.js";
import { checkStatus, type Draft } from "./draft.js";
import { type HeaderEdit, isOfTheBody } from "./headers.js";
import type { Html } from "./html.js";
import { isEventStream } from "./sse.js";
import {
  BodyStream,
  isStreamSource,
  type StreamSource,
  streamStopped,
  toChunk,
  typeOfChunk,
} from "./stream.js";

/** The headers of a response. Names are case-insensitive. */
export interface ResponseHeaders extends Iterable<[name: string, value: string]> {
  /** Several values are joined by commas. */
  get(name: string): string | undefined;
  /** Replaces a header. `Vary` is the exception: it keeps every name that it was ever given. */
  set(name: string, value: string | number): void;
  /** Adds a value. Each `Set-Cookie` stays a line of its own. */
  append(name: string, value: string | number): void;
  delete(name: string): void;
  has(name: string): boolean;
}

/** The response in the making. Nothing reaches the client until the lifecycle has finished. */
export interface ResponseWriter {
  /** 200 to 599. Unless set it is 200, or 204 for a response without a body. */
  status: number;
  readonly headers: ResponseHeaders;
  /** Adds a piece to the buffered body. The first piece decides the type, unless one is set. */
  write(chunk: string | Uint8Array | Html): void;
  /** Adds a cookie: by default `HttpOnly`, `SameSite=Lax`, for the whole site. */
  setCookie(name: string, value: string, options?: CookieOptions): void;
  /** A copy of the buffered body as it stands; `undefined` for no body, and for a stream. */
  bytes(): Uint8Array<ArrayBuffer> | undefined;
  /**
   * Puts another body in place of the present one. The status and the headers stay, except those
   * that fit only the old bytes, such as `ETag` and `Content-Encoding`.
   */
  replace(body: string | Uint8Array | Html): void;
  /**
   * Makes the body a stream that is computed from the present one. Without a body, `transform` is
   * not called. It resolves at the first chunk, so that an early failure is still a whole error.
   *
   * @example
   * await c.res.wrap((body) => body.pipeThrough(new TransformStream({ transform })));
   */
  wrap(transform: (body: ByteStream) => StreamSource): Promise<void>;
  /**
   * Reads a stream to its end, so that `bytes()` gives it. If that fails or the client leaves, it
   * rejects, but only once the stream's source has stopped running.
   */
  buffer(): Promise<void>;
}

/** What a writer asks of its request. */
export interface Gate {
  /** Whether the caller may change the body now. A refusal is logged. */
  admits(): boolean;
  /** Makes a change to the head, if the caller may. `isUndoable` if a rollback would lose it. */
  change(apply: () => void, isUndoable: boolean, isRefusal?: boolean): void;
  readonly isInRoute: boolean;
  readonly isHead: boolean;
  readonly isHttps: boolean;
}

/** `c.res`: the way to the draft for everyone but the core. Each change has to pass the gate. */
export class Writer implements ResponseWriter {
  readonly headers: ResponseHeaders;
  readonly #draft: Draft;
  readonly #gate: Gate;

  constructor(draft: Draft, gate: Gate) {
    this.headers = new HeaderWriter(draft, gate);
    this.#draft = draft;
    this.#gate = gate;
  }

  get status(): number {
    return this.#draft.status;
  }

  set status(status: number) {
    const apply = (): void => {
      this.#draft.status = checkStatus(status);
    };
    this.#gate.change(apply, true, status >= 400);
  }

  write(chunk: string | Uint8Array | Html): void {
    if (this.#gate.admits()) this.#draft.write(chunk);
  }

  setCookie(name: string, value: string, options: CookieOptions = {}): void {
    const gate = this.#gate;
    const apply = (): void => {
      const line = formatCookie(name, value, options, gate.isHttps);
      this.#draft.headers.edit("append", "set-cookie", line, gate.isInRoute);
    };
    gate.change(apply, gate.isInRoute);
  }

  bytes(): Uint8Array<ArrayBuffer> | undefined {
    const body = this.#draft.content();
    if (body === undefined || body instanceof BodyStream) return undefined;
    return typeof body === "string"
      ? (toBytes(body) as Uint8Array<ArrayBuffer>)
      : new Uint8Array(body);
  }

  replace(body: string | Uint8Array | Html): void {
    if (!this.#gate.admits()) return;
    this.#draft.replaceBody(toChunk(body));
    this.#draft.implyType(typeOfChunk(body));
  }

  wrap(transform: (body: ByteStream) => StreamSource): Promise<void> {
    const draft = this.#draft;
    if (draft.body === undefined || !this.#gate.admits()) return Promise.resolve();
    if (!(draft.body instanceof BodyStream)) {
      const whole = oneChunk(this.bytes() as Uint8Array);
      draft.discardBody();
      draft.setStream(whole);
    }
    const inner = draft.body as BodyStream;
    const source = transform(inner.toReadable() as ByteStream);
    if (!isStreamSource(Object(source))) {
      throw new TypeError("The function for c.res.wrap must give a stream or an async iterable.");
    }
    const { record } = draft.headers;
    delete record["content-length"];
    delete record["accept-ranges"];
    const stream = draft.setStream(source, inner);
    const waits = !this.#gate.isHead && !isEventStream(record["content-type"]);
    if (!waits) return Promise.resolve();
    // A client that leaves is no failure of the response.
    const unlessStopped = (error: unknown): void => {
      if (!inner.cancelled || !isAbort(error)) throw error;
    };
    return mayBeIgnored(stream.peek().then(() => {}, unlessStopped));
  }

  async buffer(): Promise<void> {
    const draft = this.#draft;
    const stream = draft.body;
    if (!(stream instanceof BodyStream) || !this.#gate.admits()) return;
    try {
      if (!(await draft.buffer(stream))) throw streamStopped();
    } finally {
      await stream.stopped();
    }
  }
}

class HeaderWriter implements ResponseHeaders {
  readonly #draft: Draft;
  readonly #gate: Gate;

  constructor(draft: Draft, gate: Gate) {
    this.#draft = draft;
    this.#gate = gate;
  }

  get(name: string): string | undefined {
    return this.#draft.headers.get(name.toLowerCase());
  }

  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  set(name: string, value: string | number): void {
    this.#edit("set", name, String(value));
  }

  append(name: string, value: string | number): void {
    this.#edit("append", name, String(value));
  }

  delete(name: string): void {
    this.#edit("delete", name, "");
  }

  *[Symbol.iterator](): Iterator<[string, string]> {
    for (const [name, values] of Object.entries(this.#draft.headers.record)) {
      for (const value of [values].flat()) yield [name, value];
    }
  }

  #edit(edit: HeaderEdit, name: string, value: string): void {
    const gate = this.#gate;
    const apply = (): void => this.#draft.headers.edit(edit, name, value, gate.isInRoute);
    gate.change(apply, gate.isInRoute || isOfTheBody(name));
  }
}
