import { fileURLToPath } from "node:url";

/** Where a folder or file is that the app names. In a build, that is its copy. */
export function localPath(given: string | URL): string {
  return given instanceof URL ? fileURLToPath(given) : given;
}
