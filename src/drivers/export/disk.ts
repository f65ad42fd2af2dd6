import { lstatSync, mkdirSync, renameSync, type Stats } from "node:fs";
import { dirname } from "node:path";

/** What Windows answers while a virus scanner, an indexer or a server has the file open. */
export const REFUSED: readonly string[] = ["EPERM", "EBUSY", "EACCES"];
/** What `rmdir` answers for a folder that is gone, or is not empty. */
export const GONE_OR_FULL: readonly string[] = ["ENOENT", "ENOTEMPTY", "EEXIST"];

const LONGEST_PAUSE_MS = 1280;

export function hasCode(error: unknown, codes: readonly string[]): boolean {
  return codes.includes(Object(error).code);
}

/** Says whether the call succeeded. Only errors with other codes are thrown. */
export function attempt(call: () => unknown, expected: readonly string[]): boolean {
  try {
    call();
    return true;
  } catch (error) {
    if (hasCode(error, expected)) return false;
    throw error;
  }
}

export function lstat(path: string): Stats | undefined {
  return lstatSync(path, { throwIfNoEntry: false });
}

/** Says whether it is new. The folder above it must be there. */
export function makeFolder(path: string): boolean {
  return attempt(() => mkdirSync(path), ["EEXIST"]);
}

/** Gives the outermost new one. Node's own recursive `mkdir` says ENOENT for a full or read-only disk. */
export function makeFolders(path: string): string | undefined {
  if (lstat(path) || dirname(path) === path) return undefined;
  const above = makeFolders(dirname(path));
  return makeFolder(path) ? (above ?? path) : above;
}

/** Tries again for 2.5 s while it is refused. On every system, since Linux mounts Windows' disks too. */
export function retry(call: () => void): void {
  for (let pause = 10; pause <= LONGEST_PAUSE_MS; pause *= 2) {
    if (attempt(call, REFUSED)) return;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
  }
  call();
}

export function rename(from: string, to: string): void {
  retry(() => renameSync(from, to));
}
