import { chmodSync, copyFileSync, linkSync, readdirSync, rmdirSync } from "node:fs";
import { attempt, GONE_OR_FULL, lstat, makeFolder, REFUSED, rename } from "./disk.js";
import { foldersOf } from "./file-name.js";
import { MachineFailure } from "./machine-failure.js";
import type { Staging } from "./staging.js";

/** The changes to a site's folder, all or none. What they replace or remove is kept in staging. */
export class Commit {
  readonly #root: string;
  readonly #staging: Staging;
  readonly #undo: (() => unknown)[] = [];
  /** The folders that are known to be there. */
  readonly #folders = new Set<string>();

  static run(root: string, staging: Staging, change: (commit: Commit) => void): void {
    const commit = new Commit(root, staging);
    try {
      change(commit);
    } catch (error) {
      if (staging.lock.isLost) throw error;
      try {
        // It ends at a step that fails, so that the manifest, which is last, covers what is left.
        for (const step of commit.#undo.reverse()) step();
      } catch {
        throw MachineFailure.of(
          error,
          "The changes could not be undone. Export again before you publish the folder.",
        );
      }
      throw error;
    }
  }

  private constructor(root: string, staging: Staging) {
    this.#root = root;
    this.#staging = staging;
  }

  /** Moves a staged file or folder into place. A reader finds the old file or the new, never none. */
  put(staged: string, path: string): void {
    for (const folder of foldersOf(path)) this.#makeFolder(folder);
    const target = `${this.#root}/${path}`;
    const stats = lstat(target);
    if (stats?.isFile()) {
      const old = this.#staging.unusedPath();
      try {
        linkSync(target, old);
      } catch {
        // Not every file system has hard links, and Linux allows none to another user's file.
        copyFileSync(target, old);
      }
      rename(staged, target);
      this.#undo.push(() => rename(old, target));
    } else {
      if (stats?.isDirectory() === false) this.#move(target, this.#staging.unusedPath());
      this.#move(staged, target);
    }
  }

  /** Moves in what a staged folder holds, and enters only the folders that both have. */
  merge(staged: string, prefix = ""): void {
    for (const entry of readdirSync(staged, { withFileTypes: true })) {
      const [source, path] = [`${staged}/${entry.name}`, prefix + entry.name];
      const stats = entry.isDirectory() ? lstat(`${this.#root}/${path}`) : undefined;
      if (stats?.isDirectory()) this.merge(source, `${path}/`);
      // Where something else has appeared meanwhile, this fails, and so leaves it alone.
      else if (stats) rename(source, `${this.#root}/${path}`);
      else this.put(source, path);
    }
  }

  /** Removes a file if it is there, and then the folders that this leaves empty. */
  remove(path: string): void {
    const target = `${this.#root}/${path}`;
    if (lstat(target)?.isDirectory() === false) this.#move(target, this.#staging.unusedPath());
    for (const folder of foldersOf(path).reverse())
      if (!attempt(() => this.#removeFolder(folder), [...GONE_OR_FULL, ...REFUSED])) return;
  }

  /** Removes a folder that holds no files, to make room for a file. */
  removeEmptyFolder(folder: string): void {
    if (!lstat(`${this.#root}/${folder}`)?.isDirectory()) return;
    for (const name of readdirSync(`${this.#root}/${folder}`))
      this.removeEmptyFolder(`${folder}/${name}`);
    this.#removeFolder(folder);
  }

  #move(from: string, to: string): void {
    rename(from, to);
    this.#undo.push(() => rename(to, from));
  }

  #makeFolder(folder: string): void {
    const path = `${this.#root}/${folder}`;
    if (!this.#folders.has(folder) && makeFolder(path)) this.#undo.push(() => rmdirSync(path));
    this.#folders.add(folder);
  }

  #removeFolder(folder: string): void {
    const path = `${this.#root}/${folder}`;
    const stats = lstat(path);
    if (!stats?.isDirectory()) return;
    rmdirSync(path);
    this.#folders.delete(folder);
    this.#undo.push(() => makeFolder(path) && chmodSync(path, stats.mode));
  }
}
