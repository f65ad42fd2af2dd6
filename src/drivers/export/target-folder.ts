import { readdirSync, readFileSync, type Stats } from "node:fs";
import { join } from "node:path";
import { lstat } from "./disk.js";
import { foldersOf } from "./file-name.js";

/** Reads the folder that a site is exported into. It never looks through a link. */
export class TargetFolder {
  readonly root: string;
  /** What stands at each folder's name, asked once: most files share a few folders. */
  readonly #folders = new Map<string, Stats | undefined>();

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

  #statFolder(folder: string): Stats | undefined {
    if (!this.#folders.has(folder)) this.#folders.set(folder, this.#lstat(folder));
    return this.#folders.get(folder);
  }

  #lstat(path: string): Stats | undefined {
    return lstat(`${this.root}/${path}`);
  }
}
