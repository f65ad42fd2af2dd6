import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { makeFolder } from "./disk.js";
import { foldersOf } from "./file-name.js";
import type { Lock } from "./lock.js";

/**
 * Where files wait until an export has succeeded. It lies inside the target, so that moving a
 * file into place is one atomic rename.
 */
export class Staging {
  /** The folders that the target lacks, laid out as they will be there. */
  readonly newFolders: string;
  readonly lock: Lock;
  readonly #made = new Set<string>();
  #count = 0;

  constructor(lock: Lock) {
    this.lock = lock;
    this.newFolders = join(lock.folder, "new");
    mkdirSync(this.newFolders);
  }

  unusedPath(): string {
    return `${this.lock.folder}/${this.#count++}`;
  }

  /** Stores a body, and says where. */
  add(body: Uint8Array): string {
    const path = this.unusedPath();
    writeFileSync(path, body);
    return path;
  }

  /** Stores a file of a new folder. One rename then moves that folder, however many files it has. */
  addToNewFolder(path: string, body: Uint8Array): void {
    for (const folder of foldersOf(path)) {
      if (!this.#made.has(folder)) makeFolder(`${this.newFolders}/${folder}`);
      this.#made.add(folder);
    }
    writeFileSync(`${this.newFolders}/${path}`, body);
  }
}
