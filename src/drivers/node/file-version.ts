import type { OpenFile } from "./open-file.js";

const MAX_DIGESTS = 10_000;

/** A file's times are coarse, so a second change this soon after one may leave them as they were. */
export const SETTLED_MS = 1000;

const digests = new Map<string, Promise<string>>();

/** What tells one version of a file from another, for its `ETag`: its time, or else its bytes. */
export function versionOf(file: OpenFile): string | Promise<string> {
  const { size, mtimeMs, ctimeMs, ino } = file.stats;
  if (file.hasRealTime) return `${size.toString(36)}-${Math.round(mtimeMs * 1000).toString(36)}`;
  const isSettled = Math.abs(Date.now() - ctimeMs) >= SETTLED_MS;
  // No tool can set ctime back. It differs between replicas, though, and so is not the tag itself.
  const key = [file.path, ino, size, ctimeMs, isSettled].join();
  let digest = digests.get(key);
  if (digest === undefined) {
    digest = digestOf(file);
    const forget = (): unknown => digests.delete(key);
    digest.then(isSettled ? undefined : forget, forget);
  }
  // The map's order is that of last use.
  digests.delete(key);
  digests.set(key, digest);
  if (digests.size > MAX_DIGESTS) digests.delete(digests.keys().next().value as string);
  return digest;
}

async function digestOf(file: OpenFile): Promise<string> {
  const hash = process.getBuiltinModule("node:crypto").createHash("sha256");
  for await (const chunk of file.chunks()) hash.update(chunk);
  return hash.digest().toString("base64url", 0, 18);
}
