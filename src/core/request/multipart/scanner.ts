import { concatBytes, indexOfBytes, NO_BYTES, toBytes } from "../../../util/bytes.js";
import type { HttpError } from "../../errors/http-error.js";
import { libraryError } from "../../errors/library-error.js";

/** The headers of a new part, or a piece of the present one. Both are views of the chunks. */
export type Piece = { readonly head: Uint8Array } | { readonly content: Uint8Array };

const MAX_HEAD = 8192;
/** Headers cost far more to read than content, so they may be long, but not all of them. */
const AVERAGE_HEAD = 512;
const MAX_MENTIONS = 100;
const END_OF_MARK = 0xbf;
const MAX_BOUNDARY = 70;
const [TAB, LINE_FEED, RETURN, SPACE, DASH] = [0x09, 0x0a, 0x0d, 0x20, 0x2d];
const BLANK_LINE = toBytes("\r\n\r\n");

export function badMultipart(): HttpError {
  return libraryError(400, "error.badMultipart");
}

/** Finds the parts of a multipart body (RFC 2046, 5.1.1) in chunks of any size, and keeps none. */
export class Scanner {
  readonly #delimiter: Uint8Array;
  readonly #maxParts: number;
  /** `head` begins directly behind a boundary, where the closing dashes may stand instead. */
  #state: "preamble" | "head" | "content" | "epilogue" = "preamble";
  #count = 0;
  #mentions = 0;
  /** The last byte that was passed, and how many of the next ones are not content yet. */
  #previous = LINE_FEED;
  #lead = 0;
  #headBytes = 0;
  /** The end of the last chunk, which can be judged only with the next. */
  #held = NO_BYTES;

  constructor(boundary: string | undefined, maxParts: number) {
    if (!boundary || boundary.length > MAX_BOUNDARY) throw badMultipart();
    this.#delimiter = toBytes(`\r\n--${boundary}`);
    this.#maxParts = maxParts;
  }

  *scan(chunk: Uint8Array): Generator<Piece> {
    let rest = this.#held.length === 0 ? chunk : concatBytes([this.#held, chunk]);
    this.#held = NO_BYTES;
    while (this.#state !== "epilogue") {
      if (this.#state === "head") {
        const end = this.#endOfHead(rest);
        if (end === undefined) break;
        yield { head: rest.subarray(0, end) };
        // The second line end stays, because in a part without content it starts the delimiter.
        rest = rest.subarray(end + 2);
        this.#lead = 2;
        continue;
      }
      const isContent = this.#state === "content";
      const delimiter = isContent ? this.#delimiter : this.#delimiter.subarray(2);
      const at = indexOfBytes(rest, delimiter);
      const end = at === -1 ? startOfPrefix(rest, delimiter) : at;
      if (isContent && end > this.#lead) yield { content: rest.subarray(this.#lead, end) };
      this.#lead = Math.max(this.#lead - end, 0);
      this.#previous = rest[end - 1] ?? this.#previous;
      rest = rest.subarray(at === -1 ? end : at + delimiter.length);
      if (at === -1) break;
      // The first boundary starts a line, or follows a byte-order mark.
      if (isContent || this.#previous === LINE_FEED || this.#previous === END_OF_MARK)
        this.#state = "head";
      else this.#skipMention();
    }
    if (this.#state !== "epilogue") this.#held = rest;
  }

  /** Throws unless the closing boundary has come. */
  end(): void {
    const isClosed =
      this.#state === "head" && /^--[ \t]*$/.test(String.fromCharCode(...this.#held));
    if (this.#state !== "epilogue" && !isClosed) throw badMultipart();
  }

  /** A preamble may mention the boundary, but a body of nothing else must not cost a search for each. */
  #skipMention(): void {
    this.#previous = DASH;
    if (++this.#mentions > MAX_MENTIONS) throw badMultipart();
  }

  #endOfHead(rest: Uint8Array): number | undefined {
    if (rest.length < 2) return undefined;
    const window = rest.subarray(0, MAX_HEAD + BLANK_LINE.length);
    const isLast = rest[0] === DASH && rest[1] === DASH;
    const first = window.subarray(isLast ? 2 : 0).find((byte) => byte !== SPACE && byte !== TAB);
    if (isLast && (first === RETURN || first === LINE_FEED)) {
      this.#state = "epilogue";
      return undefined;
    }
    // Bare line feeds are not repaired: the bytes of the files would have been changed too.
    if (first === LINE_FEED) throw libraryError(400, "error.badLineEnds");
    if (first !== undefined && first !== RETURN) throw badMultipart();
    const end = indexOfBytes(window, BLANK_LINE);
    if (end === -1 && window.length < rest.length) throw badMultipart();
    if (end === -1) return undefined;
    if (++this.#count > this.#maxParts) {
      throw libraryError(413, "error.tooManyFields", { limit: this.#maxParts });
    }
    this.#headBytes += end;
    if (this.#headBytes > MAX_HEAD + AVERAGE_HEAD * this.#maxParts) throw badMultipart();
    this.#state = "content";
    return end;
  }
}

/** Where a beginning of the delimiter starts that the bytes end in; else their length. */
function startOfPrefix(bytes: Uint8Array, delimiter: Uint8Array): number {
  let at = Math.max(bytes.length - delimiter.length + 1, 0);
  while (!bytes.subarray(at).every((byte, offset) => byte === delimiter[offset])) at++;
  return at;
}
