import { type ContentType, parse as parseContentType } from "content-type";
import { HttpError } from "../errors/http-error.js";
import { libraryError } from "../errors/library-error.js";
import { type Awaitable, isThenable } from "./awaitable.js";
import { decodeText } from "./charset.js";
import { tooLarge } from "./collect.js";
import { type Decoder, findDecoder } from "./decoder.js";
import { cacheByHeader } from "./header-cache.js";
import type { Incoming } from "./incoming.js";
import { inflate } from "./inflate.js";
import type { Limits } from "./limits.js";

const contentTypeOf = cacheByHeader((header) => parseContentType(header));

/** A request's body. The bytes are read once and kept, so they can be asked for again. */
export class RequestBody {
  readonly #incoming: Incoming;
  readonly #contentType: ContentType;
  #reading: Promise<Uint8Array> | undefined;
  #readUnder = 0;

  constructor(incoming: Incoming) {
    this.#incoming = incoming;
    this.#contentType = contentTypeOf(incoming.header("content-type") ?? "");
  }

  /** Whether somebody has begun to read it. */
  get isRead(): boolean {
    return this.#reading !== undefined;
  }

  bytes(limits: Limits): Promise<Uint8Array> {
    const isMultipart = this.#contentType.type === "multipart/form-data";
    const limit = isMultipart ? limits.multipart : limits.body;
    if (this.#reading === undefined) {
      this.#readUnder = limit;
      this.#reading = this.#read(limit);
    }
    if (limit >= this.#readUnder) return this.#reading;
    // Middleware read the body before the match, and the route's own limit is lower.
    return this.#reading.then((bytes) => {
      if (bytes.length > limit) throw tooLarge(limit);
      return bytes;
    });
  }

  text(bytes: Uint8Array): string {
    return decodeText(bytes, this.#contentType.parameters.charset);
  }

  decoder(decoders: readonly Decoder[]): Decoder | undefined {
    return findDecoder(decoders, this.#contentType.type);
  }

  /** The decoded value, or `undefined` for no body. An empty form is a form with no fields. */
  decode(bytes: Uint8Array, decoders: readonly Decoder[], limits: Limits): Awaitable<unknown> {
    const { type, parameters } = this.#contentType;
    if (bytes.length === 0 && type !== "application/x-www-form-urlencoded") return undefined;
    const decoder = this.decoder(decoders);
    if (decoder === undefined) {
      if (bytes.length === 0) return undefined;
      const types = decoders.flatMap((known) => known.types).join(", ");
      throw libraryError(415, "error.unsupportedType", { types }, { headers: { accept: types } });
    }
    try {
      const text = (): string => this.text(bytes);
      const value = decoder.decode({ bytes, type, parameters, limits, text });
      return isThenable(value) ? value.then(undefined, (cause) => refuse(type, cause)) : value;
    } catch (cause) {
      return refuse(type, cause);
    }
  }

  #read(limit: number): Promise<Uint8Array> {
    const incoming = this.#incoming;
    if (Number(incoming.header("content-length")) > limit) return Promise.reject(tooLarge(limit));
    const encoding = incoming.header("content-encoding");
    const sent = incoming.read(limit);
    return encoding === undefined ? sent : sent.then((bytes) => inflate(bytes, encoding, limit));
  }
}

function refuse(type: string, cause: unknown): never {
  throw cause instanceof HttpError
    ? cause
    : libraryError(400, "error.badBody", { type }, { cause });
}
