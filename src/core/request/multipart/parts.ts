import { type ByteStream, concatBytes } from "../../../util/bytes.js";
import { labelIn, loadCharset, MAX_LABEL } from "../../../util/charset.js";
import { toByteStream } from "../chunks.js";
import { CHARSET_FIELD, type PartHead, parseHead } from "./head.js";
import { type Piece, Scanner } from "./scanner.js";

/** One field or upload of a multipart body, as `c.parts()` gives it. */
export interface FormPart extends PartHead {
  /** Its bytes. Read them before you ask for the next part, which skips what is left. */
  readonly stream: ByteStream;
}

/** Reads a multipart body part by part, no faster than its reader does. */
export async function* readParts(
  chunks: AsyncIterable<Uint8Array>,
  boundary: string | undefined,
  maxParts: number,
): AsyncGenerator<FormPart> {
  const cursor = new Cursor(piecesOf(chunks, new Scanner(boundary, maxParts)));
  let charset: string | undefined;
  for (let bytes = await cursor.nextHead(); bytes; bytes = await cursor.nextHead()) {
    const head = parseHead(bytes, charset);
    const { part } = cursor;
    const wanted = head.name === CHARSET_FIELD ? MAX_LABEL + 1 : Number(head.filename === "");
    const start = await cursor.take(wanted);
    // A browser sends a file input that nobody touched as a file with no name and no bytes.
    if (head.filename === "" && start.length === 0) continue;
    if (head.name === CHARSET_FIELD) charset = labelIn(concatBytes(start));
    await loadCharset(charset);
    const next = async (): Promise<Uint8Array | undefined> => {
      const chunk =
        start.shift() ?? (cursor.part === part ? await cursor.nextContent() : undefined);
      if (cursor.part === part) return chunk;
      throw new TypeError(
        "A part was skipped before its stream had been read. Await that before c.parts() goes on.",
      );
    };
    yield { ...head, stream: toByteStream(next) };
  }
}

async function* piecesOf(
  chunks: AsyncIterable<Uint8Array>,
  scanner: Scanner,
): AsyncGenerator<Piece> {
  for await (const chunk of chunks) yield* scanner.scan(chunk);
  scanner.end();
}

/** A place in the pieces, shared by the loop over the parts and the stream of the present one. */
class Cursor {
  /** Counts the parts that were left behind. */
  part = 0;
  readonly #pieces: AsyncGenerator<Piece>;
  /** The next piece. A failure is kept, so that both readers get it. */
  #ahead: Promise<IteratorResult<Piece>> | undefined;

  constructor(pieces: AsyncGenerator<Piece>) {
    this.#pieces = pieces;
  }

  /** The next bytes of the present part, or `undefined` at its end. */
  async nextContent(): Promise<Uint8Array | undefined> {
    this.#ahead ??= this.#pieces.next();
    const ahead = this.#ahead;
    const { done, value } = await ahead;
    if (done || !("content" in value)) return undefined;
    if (this.#ahead === ahead) this.#ahead = undefined;
    return value.content;
  }

  /** At least so many bytes of the present part, if it has them. */
  async take(wanted: number): Promise<Uint8Array[]> {
    const chunks: Uint8Array[] = [];
    for (let size = 0; size < wanted; ) {
      const chunk = await this.nextContent();
      if (chunk === undefined) break;
      chunks.push(chunk);
      size += chunk.length;
    }
    return chunks;
  }

  async nextHead(): Promise<Uint8Array | undefined> {
    this.part++;
    while (await this.nextContent());
    const { done, value } = await (this.#ahead as Promise<IteratorResult<{ head: Uint8Array }>>);
    this.#ahead = undefined;
    return done ? undefined : value.head;
  }
}
