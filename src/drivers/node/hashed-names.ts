import { closeSync, openSync, readSync } from "node:fs";
import { boundedMemo } from "../../util/memo.js";
import type { ParamValues } from "../../util/pattern/params.js";
import { keysOf, parsePattern } from "../../util/pattern/parse.js";
import { SETTLED_MS } from "./file-version.js";
import type { Entry, Folder } from "./folder.js";

/** The word lets one rule on a static host cover all hashed files of a type. */
const HASHED = /^(.+)\.[\da-f]{12}\.hashed(\.[^.]+)$/s;

/** A page has one URL, and a name without an extension means something to hosts and tools. */
const HASHABLE = /^[^.].*\.(?!html?$)[^.]+$/is;

const wildcardOf = boundedMemo(
  (pattern) => keysOf(parsePattern(pattern)).findLast((key) => key.type === "wildcard")?.name ?? "",
);

/** The names of a folder's files that hold a hash of their content. They stay beside the plain ones, for relative links. */
export class HashedNames {
  readonly #folder: Folder;
  readonly #hashes = new Map<string, { version: string; hash: string }>();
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
    const hash = this.#hashOf(file);
    return segments.with(-1, `${name.slice(0, dot)}.${hash}.hashed${name.slice(dot)}`);
  }

  #hashOf({ path, root, stats }: Entry): string {
    const key = path.slice(root.length);
    const version = [path, stats.ino, stats.size, stats.ctimeMs].join();
    const known = this.#hashes.get(key);
    if (known?.version === version) return known.hash;
    const isSettled = Math.abs(Date.now() - stats.ctimeMs) >= SETTLED_MS;
    const hash = hashOfFile(path);
    if (isSettled) this.#hashes.set(key, { version, hash });
    return hash;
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
