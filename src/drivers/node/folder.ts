import { readdirSync, realpath, realpathSync, type Stats, stat, statSync } from "node:fs";
import { isAbsolute, join, relative, sep } from "node:path";
import { isThenable } from "../../util/awaitable.js";
import { call, isAbsent } from "./fs-call.js";

/** A file or folder that may be served. */
export interface Entry {
  readonly path: string;
  readonly stats: Stats;
  /** The real path of the root in which it was found. */
  readonly root: string;
}

/** A folder that gives out only what lies inside it, links resolved, and no dotfiles but the chosen. */
export class Folder {
  readonly #root: string;
  readonly #isServable: (name: string) => boolean;
  readonly #include: ((path: string) => boolean) | undefined;

  /** `.well-known` is the one dot folder that is meant to be public (RFC 8615). */
  constructor(
    root: string,
    isPublic: (dotfile: string) => boolean = () => false,
    include?: (path: string) => boolean,
  ) {
    this.#root = root;
    this.#include = include;
    this.#isServable = (name) =>
      isName(name) && (!name.startsWith(".") || name === ".well-known" || isPublic(name));
  }

  async find(segments: readonly string[]): Promise<Entry | undefined> {
    const entry = await this.#find(segments);
    return entry?.stats.isFile() && !this.#includes(segments, entry) ? undefined : entry;
  }

  /** `knownRoot` is that of an earlier entry, so that both are of one deploy. */
  async #find(segments: readonly string[], knownRoot?: string): Promise<Entry | undefined> {
    if (!segments.every(this.#isServable)) return undefined;
    try {
      // The root is resolved each time, because deploys often swap a link that leads to it.
      const root = knownRoot ?? (await realPathOf(this.#root));
      const path = await realPathOf(join(root, ...segments));
      if (!this.#isInside(root, path)) return undefined;
      return { path, root, stats: await call<Stats>((done) => stat(path, done)) };
    } catch (error) {
      if (isAbsent(error)) return undefined;
      throw error;
    }
  }

  async findFile(segments: readonly string[]): Promise<Entry | undefined> {
    const entry = await this.find(segments);
    return entry?.stats.isFile() ? entry : undefined;
  }

  /** A compressed copy stands for its file, and so need not be included itself. */
  async findVariant(segments: readonly string[], root: string): Promise<Entry | undefined> {
    const entry = await this.#find(segments, root);
    return entry?.stats.isFile() ? entry : undefined;
  }

  findFileSync(segments: readonly string[]): Entry | undefined {
    if (!segments.every(this.#isServable)) return undefined;
    try {
      const root = realpathSync.native(this.#root);
      const path = realpathSync.native(join(root, ...segments));
      if (!this.#isInside(root, path)) return undefined;
      const entry = { path, root, stats: statSync(path) };
      return entry.stats.isFile() && this.#includes(segments, entry) ? entry : undefined;
    } catch (error) {
      if (isAbsent(error)) return undefined;
      throw error;
    }
  }

  /** The segments of every file that `findFile` would give, in a fixed order. */
  list(onHidden: (path: string) => void): Iterable<string[]> {
    const root = realpathSync(this.#root);
    return this.#walk([root], [], onHidden);
  }

  /** `trail` holds the real paths of the folders above, so that a link back up ends the walk. */
  *#walk(
    trail: string[],
    segments: string[],
    onHidden: (path: string) => void,
  ): Iterable<string[]> {
    const folder = trail.at(-1) as string;
    for (const name of readdirSync(folder).sort()) {
      if (!this.#isServable(name)) {
        const hidden = [...segments, name].join("/");
        if (name.startsWith(".") && (this.#include?.(hidden) ?? true)) onHidden(hidden);
        continue;
      }
      let path: string;
      try {
        path = realpathSync(join(folder, name));
      } catch (error) {
        if (isAbsent(error)) continue;
        throw error;
      }
      if (!this.#isInside(trail[0] as string, path) || trail.includes(path)) continue;
      const stats = statSync(path);
      const named = [...segments, name];
      if (stats.isDirectory()) yield* this.#walk([...trail, path], named, onHidden);
      else if (stats.isFile() && this.#includes(named, { path, root: trail[0] as string, stats }))
        yield named;
    }
  }

  /** The real name counts too, or a link or another letter case would lead to a file that is left out. */
  #includes(segments: readonly string[], { root, path }: Entry): boolean {
    const include = this.#include;
    if (include === undefined) return true;
    const names = new Set([segments.join("/"), relative(root, path).replaceAll(sep, "/")]);
    return [...names].every((name) => {
      const verdict: unknown = include(name);
      if (isThenable(verdict))
        throw new TypeError("files: include must give true or false, and no promise.");
      return verdict;
    });
  }

  #isInside(root: string, path: string): boolean {
    const inner = relative(root, path);
    return inner === "" || (!isAbsolute(inner) && inner.split(sep).every(this.#isServable));
  }
}

function isName(name: string): boolean {
  const separators = process.platform === "win32" ? /[/\\:\0]/ : /[/\\\0]/;
  return !/^\.{0,2}$/.test(name) && !separators.test(name);
}

function realPathOf(path: string): Promise<string> {
  return call((done) => realpath.native(path, done));
}
