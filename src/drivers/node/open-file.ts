import { close, fstat, open, read, type Stats } from "node:fs";
import { call, isAbsent } from "./fs-call.js";
import type { ByteRange } from "./range.js";

/** Up to here a body is one read and buffered; above, a stream of such reads. */
const CHUNK = 64 * 1024;

/** Reproducible builds and packages give every file one time, in 1970, 1980, 1985 or 2000. */
const FIRST_REAL_TIME = Date.UTC(2001, 0);

/**
 * One version of a file: its stats and its bytes come from one descriptor, whatever happens to
 * its name. Not a `FileHandle`, which from Node 25 ends the process if it is collected while open.
 */
export class OpenFile {
  readonly path: string;
  readonly stats: Stats;
  #fd: number | undefined;

  private constructor(path: string, fd: number, stats: Stats) {
    this.path = path;
    this.stats = stats;
    this.#fd = fd;
  }

  /** Gives `undefined` if the file has gone. */
  static async open(path: string): Promise<OpenFile | undefined> {
    let fd: number | undefined;
    try {
      fd = await openPath(path);
      return new OpenFile(path, fd, await statsOf(fd));
    } catch (error) {
      if (fd !== undefined) close(fd, () => {});
      else if (isAbsent(error)) return undefined;
      throw error;
    }
  }

  /** Whether its modification time can tell one version from another. */
  get hasRealTime(): boolean {
    return this.stats.mtimeMs >= FIRST_REAL_TIME;
  }

  /** A response's body. A stream that nobody starts at once holds no descriptor meanwhile. */
  async body(range?: ByteRange): Promise<Uint8Array | AsyncIterable<Uint8Array>> {
    const { start, end } = range ?? { start: 0, end: this.stats.size - 1 };
    if (end - start < CHUNK) {
      const { value } = await this.chunks(range).next();
      this.close();
      return value ?? new Uint8Array();
    }
    const unstarted = setImmediate(() => this.close());
    return this.#stream(range, unstarted);
  }

  /** Fails in place of the last chunk if the file was rewritten meanwhile. */
  async *chunks(range?: ByteRange): AsyncGenerator<Uint8Array, undefined> {
    const { start, end } = range ?? { start: 0, end: this.stats.size - 1 };
    let checksum = 0;
    for (let at = start; at <= end; at += CHUNK) {
      const chunk = await this.#read(at, end);
      checksum = crc32(chunk, checksum);
      if (at + CHUNK > end && !(await this.#isIntact(start, end, checksum))) throw this.#changed();
      yield chunk;
    }
  }

  close(): void {
    // Nothing was written, so a failure to close loses nothing.
    if (this.#fd !== undefined) close(this.#fd, () => {});
    this.#fd = undefined;
  }

  async *#stream(
    range: ByteRange | undefined,
    unstarted: NodeJS.Immediate,
  ): AsyncGenerator<Uint8Array> {
    clearImmediate(unstarted);
    try {
      if (this.#fd === undefined) {
        this.#fd = await openPath(this.path);
        if ((await statsOf(this.#fd)).ino !== this.stats.ino) throw this.#changed();
      }
      yield* this.chunks(range);
    } finally {
      this.close();
    }
  }

  async #read(start: number, end: number): Promise<Uint8Array> {
    const chunk = Buffer.allocUnsafeSlow(Math.min(CHUNK, end - start + 1));
    for (let filled = 0; filled < chunk.length; ) {
      const count = await call<number>((done) =>
        read(this.#fd as number, chunk, filled, chunk.length - filled, start + filled, done),
      );
      if (count === 0) throw this.#changed();
      filled += count;
    }
    return chunk;
  }

  async #isIntact(start: number, end: number, checksum: number): Promise<boolean> {
    const [before, now] = [this.stats, await statsOf(this.#fd as number)];
    if (now.ino !== before.ino || now.size < before.size) return false;
    if (now.size === before.size) {
      if (now.mtimeMs !== before.mtimeMs) return false;
      if (this.hasRealTime || now.ctimeMs === before.ctimeMs) return true;
    }
    // Only the bytes tell a rewrite from a log that has grown, or from a rename where times are fixed.
    let again = 0;
    for (let at = start; at <= end; at += CHUNK) again = crc32(await this.#read(at, end), again);
    return again === checksum;
  }

  #changed(): Error {
    return new Error(`${this.path} changed while it was being sent. Replace files by renaming.`);
  }
}

/** Not imported, so that a server without files does not load zlib. */
function crc32(bytes: Uint8Array, earlier: number): number {
  return process.getBuiltinModule("node:zlib").crc32(bytes, earlier);
}

function openPath(path: string): Promise<number> {
  return call((done) => open(path, "r", done));
}

function statsOf(fd: number): Promise<Stats> {
  return call((done) => fstat(fd, done));
}
