import { rmdirSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { toBytes } from "../../util/bytes.js";
import { Commit } from "./commit.js";
import { hasCode, makeFolders } from "./disk.js";
import { type ExportChanges, ExportError, type ExportedFile } from "./exporter.js";
import { foldName } from "./file-name.js";
import { MANIFEST } from "./hosts.js";
import { Lock, STAGING } from "./lock.js";
import { MachineFailure } from "./machine-failure.js";
import { formatManifest, type Manifest, readManifest, staysInside } from "./manifest.js";
import { Staging } from "./staging.js";
import { TargetFolder } from "./target-folder.js";

/** How a file system refuses a name, which is the page's fault. */
const BAD_NAME = ["ENAMETOOLONG", "EINVAL", "EILSEQ"];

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
  #owned: ReadonlySet<string> = new Set();
  #ownedFolded: ReadonlySet<string> = new Set();
  #lock: Lock | undefined;
  #staging: Staging | undefined;
  /** The outermost folder that had to be made for the target. */
  #made: string | undefined;
  /** After one, staging may hold half a file, so nothing is committed. */
  #failure: MachineFailure | undefined;
  /** Each with its place in staging, unless it moves with a new folder. */
  readonly #changed = new Map<string, string | undefined>();
  readonly #unchanged: string[] = [];
  /** Somebody else's files that are exactly what the export would write. They stay theirs. */
  readonly #borrowed = new Set<string>();
  readonly #foldersInTheWay: string[] = [];

  constructor(root: string, options: TransactionOptions) {
    this.#target = new TargetFolder(root);
    this.#options = options;
    try {
      this.#guard(() => this.#begin(root));
    } catch (error) {
      this.abort();
      throw error;
    }
  }

  /** Says whether the file differs from the folder's. */
  write(file: ExportedFile): boolean {
    this.#guard(() => this.#write(file));
    return this.#changed.has(file.path);
  }

  keeps(path: string): boolean {
    if (!staysInside(path) || this.#owned.has(path) || path === MANIFEST) return false;
    try {
      return this.#guard(() => this.#target.stat(path)?.isDirectory() === false);
    } catch (error) {
      // A link can name what no file system could hold.
      if (error instanceof MachineFailure) throw error;
      return false;
    }
  }

  commit(): ExportChanges {
    const changes = this.#guard(() => this.#commit());
    try {
      this.#lock?.release();
    } catch (error) {
      throw MachineFailure.of(
        error,
        `The new site is in place, but ${STAGING} could not be removed.`,
      );
    }
    return changes;
  }

  abort(): void {
    this.#lock?.abandon();
    if (this.#made === undefined) return;
    try {
      for (let path = this.#target.root; path.length >= this.#made.length; path = dirname(path))
        rmdirSync(path);
    } catch {
      // Something has been put there since, and it stays.
    }
  }

  /** Tells the failures of the machine from those of a page. */
  #guard<T>(work: () => T): T {
    if (this.#failure) throw this.#failure;
    try {
      return work();
    } catch (error) {
      const { root } = this.#target;
      if (this.#lock?.isLost) {
        const message = `Another export has taken over ${root}, or its ${STAGING} was deleted.`;
        this.#failure = new MachineFailure(message);
      } else if (error instanceof MachineFailure) this.#failure = error;
      else if (Object(error).syscall && !hasCode(error, BAD_NAME))
        this.#failure = MachineFailure.of(error);
      throw this.#failure ?? error;
    }
  }

  #begin(root: string): void {
    if (statSync(root, { throwIfNoEntry: false })?.isDirectory() === false)
      throw new Error(`Cannot export into ${root}: it is a file, not a folder.`);
    if (!this.#options.check) {
      this.#made = makeFolders(root);
      this.#lock = Lock.take(root);
      this.#staging = new Staging(this.#lock);
    }
    // Only now, because until the lock is taken another export may change it.
    this.#owned = new Set(readManifest(root).files);
    this.#ownedFolded = new Set(Array.from(this.#owned, foldName));
  }

  #write({ path, body }: ExportedFile): void {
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
    let staged: string | undefined;
    if (target.hasFolderFor(path)) staged = this.#staging?.add(body);
    else this.#staging?.addToNewFolder(path, body);
    this.#changed.set(path, staged);
  }

  #commit(): ExportChanges {
    const produced = new Set([...this.#changed.keys(), ...this.#unchanged]);
    const stale = [...this.#owned].filter((path) => !produced.has(path));
    const changes = {
      written: [...this.#changed.keys()].sort(),
      unchanged: this.#unchanged.sort(),
      removed: stale.filter((path) => this.#target.stat(path)?.isDirectory() === false),
    };
    const staging = this.#staging;
    if (staging === undefined) return requireCurrent(changes);

    const files = [...produced].filter((path) => !this.#borrowed.has(path));
    // Both are staged before the first change, which then needs next to no room on the disk.
    const during = this.#stageManifest(staging, [...stale, ...files]);
    const after = stale.length > 0 && staging.add(this.#manifestOf(files));
    Commit.run(this.#target.root, staging, (commit) => {
      // Ownership is recorded first, so that after a kill the next run knows every file as ours.
      if (during) commit.put(during, MANIFEST);
      for (const path of stale)
        if (this.#target.obstacleAbove(path) === undefined) commit.remove(path);
      for (const path of this.#foldersInTheWay) commit.removeEmptyFolder(path);
      commit.merge(staging.newFolders);
      for (const [path, staged] of this.#changed) if (staged) commit.put(staged, path);
      if (after) commit.put(after, MANIFEST);
    });
    return changes;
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

  #manifestOf(files: string[]): Uint8Array {
    return toBytes(formatManifest({ ...this.#options, files }));
  }

  /** Gives nothing if the folder has that manifest already. */
  #stageManifest(staging: Staging, files: string[]): string | undefined {
    const body = this.#manifestOf(files);
    const stats = this.#target.stat(MANIFEST);
    return stats && this.#target.holds(MANIFEST, stats, body) ? undefined : staging.add(body);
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
