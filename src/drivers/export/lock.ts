import { randomBytes } from "node:crypto";
import { readdirSync, rmdirSync, rmSync, unlinkSync } from "node:fs";
import type { Server } from "node:net";
import { join } from "node:path";
import { attempt, GONE_OR_FULL, hasCode, lstat, makeFolders, rename, retry } from "./disk.js";
import { isAlive, showAlive } from "./liveness.js";

export const STAGING = ".wholly-staging";

const VERSION = 1;
const OWNER = /^v\d+-[\da-f]{12}$/;
const MAX_TRIES = 20;
const WHOLE = { recursive: true, force: true, maxRetries: 5 };

/**
 * The right to change a folder. An export prepares `.wholly-staging-<owner>/<owner>` and renames it
 * to `.wholly-staging/<owner>`, which the system does for only one of several.
 *
 * The folder of a dead owner is moved away first. That is also a fence: every file enters and
 * leaves the site through its owner's folder, so one that only seemed dead can change nothing more.
 */
export class Lock {
  /** The owner's folder. Nothing may make it again once it is gone, as `makeFolders` would. */
  readonly folder: string;
  readonly #root: string;
  readonly #staging: string;
  readonly #owner = newOwner();
  readonly #prepared: string;
  #server: Server | undefined;

  static take(root: string): Lock {
    for (let tries = 1; ; tries++) {
      const lock = new Lock(root);
      try {
        lock.#take();
        return lock;
      } catch (error) {
        lock.abandon();
        // These are another export's doing, and the next try sees how that has ended.
        if (!hasCode(error, GONE_OR_FULL) || tries === MAX_TRIES) throw error;
      }
    }
  }

  private constructor(root: string) {
    this.#root = root;
    this.#staging = join(root, STAGING);
    this.#prepared = `${this.#staging}-${this.#owner}`;
    this.folder = join(this.#staging, this.#owner);
  }

  get isLost(): boolean {
    try {
      return lstat(this.folder) === undefined;
    } catch {
      // A disk that does not answer is no sign of another export.
      return false;
    }
  }

  release(): void {
    this.#server?.close();
    rmSync(this.#prepared, WHOLE);
    rmSync(this.folder, WHOLE);
    attempt(() => retry(() => rmdirSync(this.#staging)), GONE_OR_FULL);
  }

  /** Releases it after a failure, which a second one must not hide. */
  abandon(): void {
    try {
      this.release();
    } catch {
      // The next export clears away what is left.
    }
  }

  #take(): void {
    this.#evict();
    const own = join(this.#prepared, this.#owner);
    makeFolders(own);
    this.#server = showAlive(own);
    try {
      rename(this.#prepared, this.#staging);
    } catch (error) {
      // Windows has no code of its own for a name that is taken.
      throw hasCode(error, ["EPERM"]) && lstat(this.#staging) ? inUse(this.#root) : error;
    }
    for (const name of readdirSync(this.#root))
      if (name.startsWith(`${STAGING}-`) && OWNER.test(name.slice(STAGING.length + 1)))
        this.#discard(join(this.#root, name));
  }

  #evict(): void {
    const stats = lstat(this.#staging);
    if (stats?.isDirectory()) {
      for (const name of readdirSync(this.#staging)) {
        const path = join(this.#staging, name);
        if (OWNER.test(name) && isAlive(path)) throw inUse(this.#root);
        this.#discard(path);
      }
      // Windows does not rename onto an empty folder.
      retry(() => rmdirSync(this.#staging));
    } else if (stats) unlinkSync(this.#staging);
  }

  /** Takes it from its owner in one step, and needs no room on a disk that the owner has filled. */
  #discard(path: string): void {
    const aside = `${this.#staging}-${newOwner()}`;
    // A folder in a lower layer of a container's image cannot be renamed, and has no living owner.
    const discard = (): void =>
      rmSync(attempt(() => rename(path, aside), ["EXDEV"]) ? aside : path, WHOLE);
    attempt(discard, ["ENOENT"]);
  }
}

export function inUse(root: string): Error {
  return new Error(`Another export is writing to ${root}. Wait for it to end.`);
}

function newOwner(): string {
  return `v${VERSION}-${randomBytes(6).toString("hex")}`;
}
