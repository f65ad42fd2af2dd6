import { cpSync } from "node:fs";
import { join } from "node:path";
import { inject } from "vitest";
import { ROOT, tempFolder } from "./folders.ts";

/** The path of the tarball that install.ts packed. For e2e tests only. */
export const packedTarball = () => inject("tarball");

/**
 * A project with these files, in which npm has installed the tarball and Node's types. It has no
 * optional peer but `peers`, which come from this checkout and must have no dependencies.
 * For e2e tests only.
 */
export function consumerProject(files, { peers = [] } = {}) {
  const folder = tempFolder({ "package.json": '{ "type": "module" }', ...files });
  // Copies, because Node and the compiler follow a link and would see another layout than a user's.
  const copy = (from, path) =>
    cpSync(join(from, path), join(folder, path), { recursive: true, verbatimSymlinks: true });
  copy(inject("installed"), "node_modules");
  for (const name of peers) copy(ROOT, join("node_modules", name));
  return folder;
}
