/** Lends the buffers that responses written in pieces are gathered in. */
export interface Pool {
  /** Gives a buffer of at least `size` bytes. Its contents may be anything. */
  get(size: number): Uint8Array;
  /** Takes a buffer back: once for each `get`, when nothing refers to its bytes any more. */
  put(buffer: Uint8Array): void;
}

/** How much an idle `BufferPool` keeps. What is lent out does not count. */
export interface BufferPoolOptions {
  /** Default 256. Zero turns pooling off. */
  readonly maxCount?: number;
  /** Default 16 MiB. */
  readonly maxBytes?: number;
}

const SMALLEST = 4096;

/** The default pool: buffers in powers of two, bounded in count and in bytes. */
export class BufferPool implements Pool {
  readonly #idle = new Map<number, Uint8Array[]>();
  #countLeft: number;
  #bytesLeft: number;

  constructor({ maxCount = 256, maxBytes = 16 * 1024 * 1024 }: BufferPoolOptions = {}) {
    this.#countLeft = maxCount;
    this.#bytesLeft = maxBytes;
  }

  get(size: number = SMALLEST): Uint8Array {
    const capacity = size <= SMALLEST ? SMALLEST : 2 ** Math.ceil(Math.log2(size));
    const buffer = this.#idle.get(capacity)?.pop();
    if (buffer === undefined) return new Uint8Array(capacity);
    this.#countLeft++;
    this.#bytesLeft += capacity;
    return buffer;
  }

  put(buffer: Uint8Array): void {
    if (this.#countLeft < 1 || this.#bytesLeft < buffer.length) return;
    this.#countLeft--;
    this.#bytesLeft -= buffer.length;
    const sameSize = this.#idle.get(buffer.length);
    if (sameSize) sameSize.push(buffer);
    else this.#idle.set(buffer.length, [buffer]);
  }
}
