import { readdirSync, realpath, realpathSync, type Stats, stat, statSync } from "node:fs";
import { isAbsolute, join, relative, sep } from "node:path";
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

  /** `.well-known` is the one dot folder that is meant to be public (RFC 8615). */
  constructor(root: string, isPublic: (dotfile: string) => boolean = () => false) {
    this.#root = root;
    this.#isServable = (name) =>
      isName(name) && (!name.startsWith(".") || name === ".well-known" || isPublic(name));
  }

  /** `knownRoot` is that of an earlier entry, so that both are of one deploy. */
  async find(segments: readonly string[], knownRoot?: string): Promise<Entry | undefined> {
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

  async findFile(segments: readonly string[], knownRoot?: string): Promise<Entry | undefined> {
    const entry = await this.find(segments, knownRoot);
    return entry?.stats.isFile() ? entry : undefined;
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
        if (name.startsWith(".")) onHidden([...segments, name].join("/"));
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
      if (stats.isFile()) yield [...segments, name];
      else if (stats.isDirectory())
        yield* this.#walk([...trail, path], [...segments, name], onHidden);
    }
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
