import {
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { TargetFolder } from "./target-folder.js";

const NAME = ".wholly-staging";

/** The staging folders of this process, whose own PID says nothing about a lock. */
const inUse = new Set<string>();

/**
 * Where files wait until an export has succeeded. It lies inside the target, so that moving a
 * file into place is one atomic rename, and it doubles as a lock against a second export.
 */
export class Staging {
  readonly #path: string;
  /** The folders that the target lacks, laid out as they will be there. */
  readonly #tree: TargetFolder;
  #count = 0;

  /** Clears away what a killed export left. */
  constructor(folder: string) {
    this.#path = join(folder, NAME);
    const holder = inUse.has(this.#path) ? process.pid : livingHolder(this.#path);
    if (holder !== undefined) {
      throw new Error(
        `Another export (process ${holder}) is writing to ${folder}. Wait for it, or delete ${this.#path} if it is gone.`,
      );
    }
    rmSync(this.#path, { recursive: true, force: true });
    mkdirSync(this.#path);
    writeFileSync(join(this.#path, "pid"), String(process.pid));
    this.#tree = new TargetFolder(join(this.#path, "new"));
    mkdirSync(this.#tree.root);
    inUse.add(this.#path);
  }

  /** Stores a body, and gives the ticket to move it by. */
  add(body: string | Uint8Array): number {
    writeFileSync(`${this.#path}/${this.#count}`, body);
    return this.#count++;
  }

  move(ticket: number, target: string): void {
    renameSync(`${this.#path}/${ticket}`, target);
  }

  /** Stores a file of a new folder. One rename then moves that folder, however many files it has. */
  addToNewFolder(path: string, body: Uint8Array): void {
    const staged = this.#tree.prepare(path);
    try {
      writeFileSync(staged, body);
    } catch (error) {
      // The export may go on without this file, and half of it must not leave with the folder.
      rmSync(staged, { force: true });
      throw error;
    }
  }

  moveNewFolders(target: string): void {
    merge(this.#tree.root, target);
  }

  remove(): void {
    rmSync(this.#path, { recursive: true, force: true });
    inUse.delete(this.#path);
  }
}

/** Moves what one folder holds into another, and enters only the folders that both have. */
function merge(from: string, into: string): void {
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), join(into, entry.name)];
    if (entry.isDirectory() && lstatSync(target, { throwIfNoEntry: false })?.isDirectory())
      merge(source, target);
    else renameSync(source, target);
  }
}

function livingHolder(path: string): number | undefined {
  try {
    const pid = Number(readFileSync(join(path, "pid"), "utf8"));
    return pid > 0 && pid !== process.pid && process.kill(pid, 0) && !isZombie(pid)
      ? pid
      : undefined;
  } catch {
    // There is no lock, or no such process.
    return undefined;
  }
}

/** In a container without an init, a killed process can stay in the table for good. */
function isZombie(pid: number): boolean {
  return process.platform === "linux" && /\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
}
