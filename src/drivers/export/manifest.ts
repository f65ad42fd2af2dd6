import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type ExportTarget, isTarget, MANIFEST } from "./hosts.js";

const VERSION = 1;

/** What an export left in its folder. */
export interface Manifest {
  readonly basePath: string;
  readonly target?: ExportTarget | undefined;
  /** The files that exports own, and so may replace and remove. */
  readonly files: readonly string[];
}

export function formatManifest({ basePath, target, files }: Manifest): string {
  return `${JSON.stringify({ version: VERSION, basePath, target, files: files.toSorted() }, null, 2)}\n`;
}

/** A folder without a manifest holds nothing of ours. One that cannot be trusted is an error. */
export function readManifest(folder: string): Manifest {
  const path = join(folder, MANIFEST);
  const refuse = (reason: string): Error => new Error(`Cannot use ${path}: ${reason}`);
  const damaged = (reason: string): Error =>
    refuse(`${reason}. Restore it, or delete it and export with --force.`);
  let data: Record<string, unknown>;
  try {
    // TextDecoder drops the byte-order mark that an editor may have added.
    data = Object(JSON.parse(new TextDecoder().decode(readFileSync(path))));
  } catch (error) {
    if (Object(error).code === "ENOENT") return { basePath: "", files: [] };
    throw error instanceof SyntaxError ? damaged("it is not JSON") : error;
  }
  const { version, basePath, target, files } = data;
  if (typeof version === "number" && version > VERSION) {
    throw refuse(`it has format version ${version}, from a later release. Upgrade wholly.`);
  }
  if (version !== VERSION || typeof basePath !== "string" || !Array.isArray(files)) {
    throw damaged("it is not an export manifest");
  }
  if (!files.every(staysInside)) throw damaged("it names a file outside the site");
  return { basePath, target: isTarget(target) ? target : undefined, files };
}

export function staysInside(path: unknown): boolean {
  if (typeof path !== "string") return false;
  // On Windows a colon names a drive or a stream.
  const colon = process.platform === "win32" ? /:/ : /^[a-z]:\//i;
  return !/(^|\/)(\.{0,2}|\.git)(\/|$)|[\\\0]/i.test(path) && !colon.test(path);
}
