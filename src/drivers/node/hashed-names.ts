import { closeSync, createReadStream, openSync, readSync } from "node:fs";
import { boundedMemo } from "../../util/memo.js";
import type { ParamValues } from "../../util/pattern/params.js";
import { keysOf, parsePattern } from "../../util/pattern/parse.js";
import { SETTLED_MS } from "./file-version.js";
import type { Entry, Folder } from "./folder.js";

export type Coding = "br" | "gzip";

/** The word lets one rule on a static host cover all hashed files of a type. */
const HASHED = /^(.+)\.[\da-f]{12}\.hashed(\.[^.]+)$/s;

/** A page has one URL, and a name without an extension means something to hosts and tools. */
const HASHABLE = /^[^.].*\.(?!html?$)[^.]+$/is;

const wildcardOf = boundedMemo(
  (pattern) => keysOf(parsePattern(pattern)).findLast((key) => key.type === "wildcard")?.name ?? "",
);

/** Keeps a value for each file until that changes. */
class Memo<Value> {
  readonly #known = new Map<string, { version: string; value: Value }>();

  of({ path, root, stats }: Entry, compute: (path: string) => Value): Value {
    const key = path.slice(root.length);
    const version = [path, stats.ino, stats.size, stats.ctimeMs].join();
    const known = this.#known.get(key);
    if (known?.version === version) return known.value;
    const isSettled = Math.abs(Date.now() - stats.ctimeMs) >= SETTLED_MS;
    const value = compute(path);
    if (isSettled) this.#known.set(key, { version, value });
    return value;
  }
}

/** The names of a folder's files that hold a hash of their content. They stay beside the plain ones, for relative links. */
export class HashedNames {
  readonly #folder: Folder;
  readonly #hashes = new Memo<string>();
  readonly #hashesOfCopies = new Memo<Promise<string | undefined>>();
  /** What `list` gave, which the exporter wants as it is. */
  readonly #listed = new WeakSet<object>();

  constructor(folder: Folder) {
    this.#folder = folder;
  }

  /** A route's parameters with the hashed name. What is no such file stays as it is. */
  inParams(pattern: string, params: ParamValues): ParamValues {
    const name = wildcardOf(pattern);
    const given = params[name];
    if (given === undefined || given === null || this.#listed.has(given as object)) return params;
    const segments = Array.isArray(given) ? given.map(String) : String(given).split("/");
    const hashed = this.#hashed(segments);
    return hashed ? { ...params, [name]: hashed } : params;
  }

  /** The plain name behind a hashed one, if that is the hash of the file as it is now. */
  plain(segments: readonly string[]): string[] | undefined {
    const [, stem, extension] = HASHED.exec(segments.at(-1) ?? "") ?? [];
    if (stem === undefined) return undefined;
    const plain = segments.with(-1, stem + extension);
    return this.#hashed(plain)?.at(-1) === segments.at(-1) ? plain : undefined;
  }

  /** Whether a compressed copy holds what a hashed name promises, and is not left from an earlier version. */
  async isCopyOf(segments: readonly string[], copy: Entry, coding: Coding): Promise<boolean> {
    const hash = await this.#hashesOfCopies.of(copy, (path) => hashOfCopy(path, coding));
    return hash !== undefined && hash === segments.at(-1)?.split(".").at(-3);
  }

  /** Every file under both of its names. */
  *list(onHidden: (path: string) => void): Iterable<string[]> {
    for (const segments of this.#folder.list(onHidden)) {
      this.#listed.add(segments);
      yield segments;
      const hashed = this.#hashed(segments);
      if (hashed) yield hashed;
    }
  }

  #hashed(segments: readonly string[]): string[] | undefined {
    const name = segments.at(-1) ?? "";
    const file = HASHABLE.test(name) && this.#folder.findFileSync(segments);
    if (!file) return undefined;
    const dot = name.lastIndexOf(".");
    const hash = this.#hashes.of(file, hashOfFile);
    return segments.with(-1, `${name.slice(0, dot)}.${hash}.hashed${name.slice(dot)}`);
  }
}

function hashOfFile(path: string): string {
  const hash = process.getBuiltinModule("node:crypto").createHash("sha256");
  const chunk = Buffer.allocUnsafe(65_536);
  const fd = openSync(path, "r");
  try {
    for (let count = readSync(fd, chunk); count > 0; count = readSync(fd, chunk))
      hash.update(chunk.subarray(0, count));
  } finally {
    closeSync(fd);
  }
  return hash.digest("hex").slice(0, 12);
}

/** Gives nothing for a copy that cannot be read, in whose place the file itself is sent. */
async function hashOfCopy(path: string, coding: Coding): Promise<string | undefined> {
  const zlib = process.getBuiltinModule("node:zlib");
  const { pipeline } = process.getBuiltinModule("node:stream/promises");
  const hash = process.getBuiltinModule("node:crypto").createHash("sha256");
  const inflate = coding === "br" ? zlib.createBrotliDecompress() : zlib.createGunzip();
  try {
    await pipeline(createReadStream(path), inflate, async (chunks) => {
      for await (const chunk of chunks) hash.update(chunk);
    });
  } catch {
    return undefined;
  }
  return hash.digest("hex").slice(0, 12);
}
