import { existsSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";

/** A module's `import.meta`, at the place that it would have among the files that the build has copied. */
export function metaAt(url: URL): object {
  const filename = fileURLToPath(url);
  return {
    url: url.href,
    filename,
    dirname: dirname(filename),
    env: process.env,
    resolve: (path: string) =>
      /^\.\.?\//.test(path) ? new URL(path, url).href : import.meta.resolve(path),
  };
}

/** Leads from a path in the working folder to its copy, so that the output runs from anywhere. */
export function copyOf(given: string | URL, project: URL, copied: readonly string[]): string {
  const path = given instanceof URL ? fileURLToPath(given) : given;
  // Such a path may come from the environment, and then means that very folder.
  if (isAbsolute(path) && existsSync(path)) return path;
  const inner = relative(process.cwd(), resolve(path)).replaceAll("\\", "/");
  const isCopied = copied.some((each) => `${inner}/`.startsWith(`${each}/`));
  return isCopied ? join(fileURLToPath(project), inner) : path;
}
