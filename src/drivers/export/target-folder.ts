import {
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmdirSync,
  rmSync,
  type Stats,
} from "node:fs";
import { join } from "node:path";
import { foldersOf } from "./file-name.js";

/** The folder that a site is exported into. It never looks or writes through a link. */
export class TargetFolder {
  readonly root: string;
  /** What stands at each folder's name, asked once: most files share a few folders. */
  readonly #folders = new Map<string, Stats | undefined>();
  readonly #made = new Set<string>();

  constructor(root: string) {
    this.root = root;
  }

  /** The first name above a file that exists and is not a real folder. */
  obstacleAbove(path: string): string | undefined {
    for (const folder of foldersOf(path)) {
      const stats = this.#statFolder(folder);
      if (!stats?.isDirectory()) return stats && folder;
    }
    return undefined;
  }

  hasFolderFor(path: string): boolean {
    return foldersOf(path).every((folder) => this.#statFolder(folder)?.isDirectory());
  }

  stat(path: string): Stats | undefined {
    return this.hasFolderFor(path) ? this.#lstat(path) : undefined;
  }

  holds(path: string, stats: Stats, body: Uint8Array): boolean {
    return (
      stats.isFile() &&
      stats.size === body.length &&
      readFileSync(join(this.root, path)).equals(body)
    );
  }

  /** Everything but folders below a folder. */
  filesIn(folder: string): string[] {
    return readdirSync(join(this.root, folder), { withFileTypes: true }).flatMap((entry) => {
      const path = `${folder}/${entry.name}`;
      return entry.isDirectory() ? this.filesIn(path) : [path];
    });
  }

  /** Removes a file if it is there, and then the folders that this leaves empty. */
  remove(path: string): void {
    if (this.obstacleAbove(path) !== undefined) return;
    if (this.#lstat(path)?.isDirectory() === false) rmSync(join(this.root, path));
    for (const folder of foldersOf(path).reverse()) {
      try {
        rmdirSync(join(this.root, folder));
      } catch (error) {
        if (Object(error).code !== "ENOENT") return;
      }
    }
  }

  /** Removes a folder that holds no files, to make room for a file. */
  removeEmptyFolder(folder: string): void {
    if (!this.#lstat(folder)?.isDirectory()) return;
    for (const name of readdirSync(join(this.root, folder)))
      this.removeEmptyFolder(`${folder}/${name}`);
    rmdirSync(join(this.root, folder));
  }

  /** Makes the folders above a file, and gives its full path. */
  prepare(path: string): string {
    const folder = path.slice(0, path.lastIndexOf("/") + 1);
    if (!this.#made.has(folder)) mkdirSync(join(this.root, folder), { recursive: true });
    this.#made.add(folder);
    return `${this.root}/${path}`;
  }

  #statFolder(folder: string): Stats | undefined {
    if (!this.#folders.has(folder)) this.#folders.set(folder, this.#lstat(folder));
    return this.#folders.get(folder);
  }

  #lstat(path: string): Stats | undefined {
    return lstatSync(`${this.root}/${path}`, { throwIfNoEntry: false });
  }
}
