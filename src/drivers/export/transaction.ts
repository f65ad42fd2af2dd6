import { mkdirSync, rmdirSync } from "node:fs";
import { dirname } from "node:path";
import { toBytes } from "../../util/bytes.js";
import { type ExportChanges, ExportError, type ExportedFile } from "./exporter.js";
import { foldName } from "./file-name.js";
import { MANIFEST } from "./hosts.js";
import { formatManifest, type Manifest, readManifest, staysInside } from "./manifest.js";
import { Staging } from "./staging.js";
import { TargetFolder } from "./target-folder.js";

interface TransactionOptions extends Omit<Manifest, "files"> {
  readonly force: boolean;
  readonly check: boolean;
}

/**
 * One export into a folder. Until `commit`, changed files only go to staging. The calls are
 * synchronous, because for small files that is several times as fast as the thread pool.
 */
export class Transaction {
  readonly #target: TargetFolder;
  readonly #options: TransactionOptions;
  readonly #owned: ReadonlySet<string>;
  readonly #ownedFolded: ReadonlySet<string>;
  readonly #staging: Staging | undefined;
  /** The outermost folder that had to be made for the target. */
  readonly #made: string | undefined;
  /** Each with its ticket, unless it moves with a new folder. */
  readonly #changed = new Map<string, number | undefined>();
  readonly #unchanged: string[] = [];
  /** Somebody else's files that are exactly what the export would write. They stay theirs. */
  readonly #borrowed = new Set<string>();
  readonly #foldersInTheWay: string[] = [];

  constructor(root: string, options: TransactionOptions) {
    this.#target = new TargetFolder(root);
    this.#options = options;
    this.#owned = new Set(readManifest(root).files);
    this.#ownedFolded = new Set(Array.from(this.#owned, foldName));
    if (options.check) return;
    this.#made = mkdirSync(root, { recursive: true });
    this.#staging = new Staging(root);
  }

  write({ path, body }: ExportedFile): void {
    if (!staysInside(path)) throw new Error(`The file ${path} would lie outside the site.`);
    const target = this.#target;
    const obstacle = target.obstacleAbove(path);
    if (obstacle !== undefined && !this.#owned.has(obstacle)) {
      throw new Error(
        `It needs the folder ${obstacle}, where there is a file or link that no export wrote.`,
      );
    }
    const stats = target.stat(path);
    const isOwned = this.#owned.has(path);
    // Where case is ignored, a renamed page finds its old file, which is about to be removed.
    const isRenamed = !isOwned && this.#ownedFolded.has(foldName(path)) && this.#isAlias(path);
    if (stats?.isDirectory()) {
      this.#clearFolder(path);
    } else if (stats && !isRenamed) {
      const mayReplace = isOwned || this.#options.force;
      if (target.holds(path, stats, body)) {
        if (!mayReplace) this.#borrowed.add(path);
        return void this.#unchanged.push(path);
      }
      if (!mayReplace)
        throw new Error(`${path} exists, and no export wrote it. Use --force to overwrite it.`);
    }
    let ticket: number | undefined;
    if (target.hasFolderFor(path)) ticket = this.#staging?.add(body);
    else this.#staging?.addToNewFolder(path, body);
    this.#changed.set(path, ticket);
  }

  keeps(path: string): boolean {
    if (!staysInside(path) || this.#owned.has(path) || path === MANIFEST) return false;
    try {
      return this.#target.stat(path)?.isDirectory() === false;
    } catch {
      // A link can name what no file system could hold.
      return false;
    }
  }

  commit(): ExportChanges {
    const produced = new Set([...this.#changed.keys(), ...this.#unchanged]);
    const stale = [...this.#owned].filter((path) => !produced.has(path));
    const changes = {
      written: [...this.#changed.keys()].sort(),
      unchanged: this.#unchanged.sort(),
      removed: stale.filter((path) => this.#target.stat(path)?.isDirectory() === false),
    };
    if (this.#staging === undefined) return requireCurrent(changes);

    const files = [...produced].filter((path) => !this.#borrowed.has(path));
    // Ownership is recorded first, so that after a kill the next run knows every file as ours.
    this.#record(this.#staging, [...stale, ...files]);
    for (const path of stale) this.#target.remove(path);
    for (const path of this.#foldersInTheWay) this.#target.removeEmptyFolder(path);
    this.#staging.moveNewFolders(this.#target.root);
    for (const [path, ticket] of this.#changed)
      if (ticket !== undefined) this.#staging.move(ticket, this.#target.prepare(path));
    if (stale.length > 0) this.#record(this.#staging, files);
    this.#staging.remove();
    return changes;
  }

  abort(): void {
    this.#staging?.remove();
    if (this.#made === undefined) return;
    try {
      for (let path = this.#target.root; path.length >= this.#made.length; path = dirname(path))
        rmdirSync(path);
    } catch {
      // Something has been put there since, and it stays.
    }
  }

  #isAlias(path: string): boolean {
    const inode = this.#target.stat(path)?.ino;
    const namesakes =
      inode === undefined ? [] : [...this.#owned].filter((own) => foldName(own) === foldName(path));
    return namesakes.some((own) => this.#target.stat(own)?.ino === inode);
  }

  #clearFolder(path: string): void {
    const foreign = this.#target.filesIn(path).find((inner) => !this.#owned.has(inner));
    if (foreign)
      throw new Error(
        `It needs the file ${path}, where a folder holds ${foreign}, which no export wrote.`,
      );
    this.#foldersInTheWay.push(path);
  }

  #record(staging: Staging, files: string[]): void {
    const body = toBytes(formatManifest({ ...this.#options, files }));
    const stats = this.#target.stat(MANIFEST);
    if (stats && this.#target.holds(MANIFEST, stats, body)) return;
    staging.move(staging.add(body), this.#target.prepare(MANIFEST));
  }
}

function requireCurrent(changes: ExportChanges): ExportChanges {
  const failures = [
    ...changes.written.map((path) => ({
      kind: "stale",
      message: `${path} is missing or out of date.`,
    })),
    ...changes.removed.map((path) => ({
      kind: "stale",
      message: `${path} is out of date: it is no longer produced.`,
    })),
  ];
  if (failures.length > 0) throw new ExportError(failures);
  return changes;
}
