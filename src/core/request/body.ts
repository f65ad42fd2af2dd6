import { type ContentType, parse as parseContentType } from "content-type";
import { type Awaitable, andThen, isThenable } from "../../util/awaitable.js";
import { Chunks } from "../../util/bytes.js";
import { decodeText, loadCharset } from "../../util/charset.js";
import { lazyImport } from "../../util/lazy-import.js";
import { FORM, MULTIPART } from "../../util/media-types.js";
import { boundedMemo } from "../../util/memo.js";
import { isMachineFailure } from "../../util/system.js";
import { HttpError } from "../errors/http-error.js";
import { libraryError } from "../errors/library-error.js";
import { collect, incomplete, oneChunk, tooLarge, until, within } from "./chunks.js";
import { type Decoder, findDecoder } from "./decoder.js";
import type { Incoming } from "./incoming.js";
import { inflate } from "./inflate.js";
import type { Limits } from "./limits.js";
import type { FormPart } from "./multipart/parts.js";

/** Loaded on first use, so that apps without uploads start sooner. */
const loadParts = /* @__PURE__ */ lazyImport(() => import("./multipart/parts.js"));

/** The settings that decide how a body is read. They change when a route is matched. */
interface Rules {
  readonly decoders: readonly Decoder[];
  readonly limits: Limits;
}

const WHOLE = "c.bytes(), c.text(), c.decode() or a body schema";

const contentTypeOf = /* @__PURE__ */ boundedMemo((header) => parseContentType(header));

/** A request's body. It is either read whole and kept, to be asked for again, or streamed once. */
export class RequestBody {
  readonly #incoming: Incoming;
  readonly #contentType: ContentType;
  #reading: Promise<Uint8Array> | undefined;
  #readUnder = 0;
  /** The bytes as they were sent, if they were asked for ahead of any reader. */
  #received: Promise<Uint8Array> | undefined;
  /** The API that is streaming it, such as `c.stream()`, for error messages. */
  #streamedBy: string | undefined;

  constructor(incoming: Incoming) {
    this.#incoming = incoming;
    this.#contentType = contentTypeOf(incoming.header("content-type") ?? "");
  }

  /** The media type in lower case, without parameters. */
  get type(): string {
    return this.#contentType.type;
  }

  /** Whether somebody has begun to read it whole. */
  get isBuffered(): boolean {
    return this.#reading !== undefined;
  }

  get isStreamed(): boolean {
    return this.#streamedBy !== undefined;
  }

  /** Whether the driver's own request has nothing left to give. */
  get isTaken(): boolean {
    return this.isBuffered || this.isStreamed || this.#received !== undefined;
  }

  async receive({ body, multipart }: Limits): Promise<boolean> {
    if (this.isStreamed) return false;
    if (!this.isTaken && this.#incoming.hasBody)
      this.#received = this.#sent(this.type === MULTIPART ? Math.max(multipart, body) : body);
    await (this.#reading ?? this.#received);
    return true;
  }

  /** A label alone does not earn the larger limit. Something has to read uploads. */
  limitUnder({ decoders, limits }: Rules): number {
    const isUpload = this.type === MULTIPART && this.decoder(decoders) !== undefined;
    return isUpload ? limits.multipart : limits.body;
  }

  bytes(rules: Rules): Promise<Uint8Array> {
    if (this.#streamedBy !== undefined) return Promise.reject(this.#conflict(WHOLE));
    const limit = this.limitUnder(rules);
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

  text(bytes: Uint8Array): Awaitable<string> {
    const { charset } = this.#contentType.parameters;
    return andThen(loadCharset(charset), () => decodeText(bytes, charset, HttpError));
  }

  /** The text again, once `text` or `decode` has loaded its charset. */
  textNow(bytes: Uint8Array): string {
    return decodeText(bytes, this.#contentType.parameters.charset, HttpError);
  }

  decoder(decoders: readonly Decoder[]): Decoder | undefined {
    return findDecoder(decoders, this.type);
  }

  /** The decoded value, or `undefined` for no body. An empty form is a form with no fields. */
  decode(bytes: Uint8Array, { decoders, limits }: Rules): Awaitable<unknown> {
    const { type, parameters } = this.#contentType;
    if (bytes.length === 0 && type !== FORM) return undefined;
    const decoder = this.decoder(decoders);
    if (decoder === undefined) {
      if (bytes.length === 0) return undefined;
      throw unsupportedType(decoders.flatMap((known) => known.types).join(", "));
    }
    const run = (): unknown => {
      try {
        const text = (): string => this.textNow(bytes);
        const value = decoder.decode({ bytes, type, parameters, limits, text });
        return isThenable(value) ? value.then(undefined, (cause) => refuse(type, cause)) : value;
      } catch (cause) {
        return refuse(type, cause);
      }
    };
    return andThen(loadCharset(parameters.charset), run);
  }

  /** Streams the body as it was sent, and keeps one of up to `keepsUpTo` bytes for buffered readers. */
  async *lend(reader: string, limit: number, keepsUpTo: number): AsyncGenerator<Uint8Array> {
    const encoding = this.#incoming.header("content-encoding");
    let kept = encoding === undefined ? new Chunks() : undefined;
    for await (const chunk of this.#sentChunks(reader, limit)) {
      kept = kept && kept.size + chunk.length <= keepsUpTo ? kept : undefined;
      kept?.add(chunk);
      yield chunk;
    }
    if (kept === undefined) return;
    this.#streamedBy = undefined;
    this.#reading = Promise.resolve(kept.join());
    this.#readUnder = keepsUpTo;
  }

  /** Nothing is read before the first chunk is asked for. */
  #sentChunks(reader: string, limit: number): AsyncIterable<Uint8Array> {
    if (this.isBuffered || this.isStreamed) throw this.#conflict(reader);
    this.#streamedBy = reader;
    const incoming = this.#incoming;
    const received = this.#received;
    return (async function* () {
      if (Number(incoming.header("content-length")) > limit) throw tooLarge(limit);
      yield* within(limit, received ? oneChunk(await received) : incoming.chunks());
    })();
  }

  /** The same inflated. It fails when the signal fires, so that its reader can clean up. */
  chunks(reader: string, limit: number, signal: AbortSignal): AsyncIterable<Uint8Array> {
    const reasonFor = (): unknown =>
      signal.reason?.name === "TimeoutError" ? signal.reason : incomplete();
    const encoding = this.#incoming.header("content-encoding");
    const sent = this.#sentChunks(reader, limit);
    const plain = encoding === undefined ? sent : inflate(sent, encoding, limit);
    return until(signal, reasonFor, plain[Symbol.asyncIterator]());
  }

  async *parts({ multipart, fields }: Limits, signal: AbortSignal): AsyncGenerator<FormPart> {
    if (this.type !== MULTIPART) throw unsupportedType(MULTIPART);
    const chunks = this.chunks("c.parts()", multipart, signal);
    const { readParts } = await loadParts();
    yield* readParts(chunks, this.#contentType.parameters.boundary, fields);
  }

  #sent(limit: number): Promise<Uint8Array> {
    const incoming = this.#incoming;
    if (Number(incoming.header("content-length")) > limit) return Promise.reject(tooLarge(limit));
    return this.#received?.then((bytes) => collect(limit, oneChunk(bytes))) ?? incoming.read(limit);
  }

  #read(limit: number): Promise<Uint8Array> {
    const encoding = this.#incoming.header("content-encoding");
    const sent = this.#sent(limit);
    if (encoding === undefined) return sent;
    return sent.then((bytes) => collect(limit, inflate(oneChunk(bytes), encoding, limit)));
  }

  #conflict(reader: string): TypeError {
    return new TypeError(
      `The request's body cannot be read by ${reader}, because it was already read by ${this.#streamedBy ?? WHOLE}. A body is either buffered or streamed, and a stream is read once.`,
    );
  }
}

function unsupportedType(types: string): HttpError {
  return libraryError(415, "error.unsupportedType", { types }, { headers: { accept: types } });
}

function refuse(type: string, cause: unknown): never {
  throw cause instanceof HttpError || isMachineFailure(cause)
    ? cause
    : libraryError(400, "error.badBody", { type }, { cause });
}
