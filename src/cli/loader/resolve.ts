import { existsSync, realpathSync, statSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { resolve as resolveImport } from "import-meta-resolve";
import { throwIfOfMachine } from "../machine.js";
import type { Tsconfig } from "./tsconfig.js";

const RELATIVE = /^\.\.?([\\/]|$)/;
/** In tsc's order, and then those that only a bundler would try. */
const EXTENSIONS = ".ts .tsx .js .jsx .json .mts .cts .mjs .cjs .mtsx .ctsx .d.ts".split(" ");

/**
 * The URL of the module that a specifier means. tsc's rules come first, and then Node's for both
 * `import` and `require`, so that either finds what only the other would.
 */
export function resolveModule(
  specifier: string,
  importer: string,
  tsconfig: Tsconfig,
  kind: "import" | "require",
): string {
  if (isBuiltin(specifier)) return specifier.replace(/^(node:)?/, "node:");
  const isPath = RELATIVE.test(specifier) || isAbsolute(specifier);
  const ending = /(^|[\\/])\.{0,2}$/.test(specifier) ? "/" : "";
  const paths = isPath
    ? [resolve(dirname(importer), specifier) + ending]
    : tsconfig.pathsFor(specifier);
  for (const path of paths) {
    const file = fileAt(path);
    if (file) return pathToFileURL(file).href;
  }

  const ways = [
    () => new URL(resolveImport(specifier, pathToFileURL(importer).href)),
    () => pathToFileURL(createRequire(importer).resolve(specifier)),
  ];
  let fault: unknown;
  for (const way of kind === "import" ? ways : ways.toReversed()) {
    try {
      const url = way();
      if (url.protocol !== "file:") return url.href;
      const path = fileURLToPath(url);
      // A package runs the file that it names, also if it ships the source beside that.
      const isOwn = isPath || specifier.startsWith("#");
      const file = !isOwn && isFile(path) ? path : fileAt(path);
      if (file) return pathToFileURL(file).href + url.search + url.hash;
    } catch (error) {
      throwIfOfMachine(error);
      if (!/MODULE_NOT_FOUND/.test(Object(error).code)) fault ??= error;
    }
  }
  const code = kind === "import" ? "ERR_MODULE_NOT_FOUND" : "MODULE_NOT_FOUND";
  const message = `Cannot find module '${specifier}' imported from ${importer}`;
  throw fault ?? Object.assign(new Error(message), { code });
}

/** `import.meta.resolve`, which also names folders, and files that do not exist. */
export function resolveUrl(specifier: string, importer: string, tsconfig: Tsconfig): string {
  const asNode = (): string => resolveImport(specifier, pathToFileURL(importer).href);
  if (RELATIVE.test(specifier) && existsSync(new URL(asNode()))) return asNode();
  try {
    return resolveModule(specifier, importer, tsconfig, "import");
  } catch {
    return asNode();
  }
}

/** The source comes before a compiled file, which may be left from an earlier build. */
function fileAt(path: string): string | undefined {
  const source = path.replace(/\.([cm]?)jsx?$/, ".$1ts");
  const completed = (start: string): string[] => EXTENSIONS.map((extension) => start + extension);
  const file = [
    ...(source === path ? [] : [source, `${source}x`]),
    path,
    ...completed(path),
    source.replace(/\.[cm]?ts$/, ".d$&"),
    // Node knows which file of such a folder is the main one.
    ...(isFile(join(path, "package.json")) ? mainOf(path) : []),
    ...completed(join(path, "index")),
  ].find(isFile);
  return file && realpathSync(file);
}

function mainOf(folder: string): string[] {
  try {
    return [createRequire(import.meta.url).resolve(folder)];
  } catch {
    return [];
  }
}

function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() === true;
  } catch {
    return false;
  }
}
