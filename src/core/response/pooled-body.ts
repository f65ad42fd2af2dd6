import { NO_BYTES, utf8Length, writeUtf8 } from "../../util/bytes.js";
import type { Pool } from "./pool.js";

/** Beyond this many characters, waiting pieces would outlive the garbage collector's nursery. */
const MAX_WAITING = 256 * 1024;

/** A body that is written in pieces, gathered in one buffer from the pool. */
export class PooledBody {
  readonly #pool: Pool;
  readonly #limit: number;
  #buffer = NO_BYTES;
  #length = 0;
  /** Text waits here, because joining many pieces and copying once beats copying each. */
  #text = "";

  constructor(pool: Pool, limit: number) {
    this.#pool = pool;
    this.#limit = limit;
  }

  /** Bytes are copied at once, so the caller may reuse its array. */
  write(chunk: string | Uint8Array): void {
    if (typeof chunk === "string") {
      checkSize(this.#length + this.#text.length + chunk.length, this.#limit);
      this.#text += chunk;
      if (this.#text.length > MAX_WAITING && endsOnWholeCharacter(chunk)) this.#flush();
      return;
    }
    this.#flush();
    this.#reserve(chunk.length).set(chunk);
  }

  /** Everything written so far. Valid until the next write, or until `release`. */
  bytes(): Uint8Array {
    this.#flush();
    return this.#buffer.subarray(0, this.#length);
  }

  release(): void {
    const buffer = this.#buffer;
    this.#buffer = NO_BYTES;
    this.#length = 0;
    if (buffer !== NO_BYTES) this.#pool.put(buffer);
  }

  #flush(): void {
    const text = this.#text;
    if (text === "") return;
    this.#text = "";
    writeUtf8(text, this.#reserve(utf8Length(text)));
  }

  /** Lengthens the body by `size` bytes, and gives the room for them. */
  #reserve(size: number): Uint8Array {
    const start = this.#length;
    const end = start + size;
    checkSize(end, this.#limit);
    if (end > this.#buffer.length) {
      const larger = this.#pool.get(Math.max(end, 2 * start));
      if (larger.length < end) {
        throw new RangeError(`The pool gave ${larger.length} bytes where ${end} were asked for.`);
      }
      larger.set(this.#buffer.subarray(0, start));
      this.release();
      this.#buffer = larger;
    }
    this.#length = end;
    return this.#buffer.subarray(start, end);
  }
}

/** A character may be written as two halves of a surrogate pair, which must be encoded together. */
function endsOnWholeCharacter(text: string): boolean {
  const last = text.charCodeAt(text.length - 1);
  return last < 0xd800 || last > 0xdbff;
}

export function checkSize(size: number, limit: number): void {
  if (size <= limit) return;
  throw new RangeError(
    `The response is larger than limits.response (${limit} bytes). Raise the limit, or return a stream.`,
  );
}
