import { existsSync, realpathSync, statSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { resolve as resolveImport } from "import-meta-resolve";
import { throwIfOfMachine } from "../machine.js";
import { NONE, type Tsconfig } from "./tsconfig.js";

export const DECLARATION = /\.d\.[cm]?ts$/;
/** A build runs such a module once, and leaves it out of the function. */
export const STATIC_MODULE = /\.static\.([jt]sx?|m[jt]s)$/;
const RELATIVE = /^\.\.?([\\/]|$)/;
/** In tsc's order, and then those that only a bundler would try. */
const EXTENSIONS = ".ts .tsx .js .jsx .mts .cts .mjs .cjs .mtsx .ctsx".split(" ");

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
  // The app's module is the very file that was named, also with its source beside it.
  if (specifier === importer) return pathToFileURL(realpathSync(importer)).href;
  const isPath = RELATIVE.test(specifier) || isAbsolute(specifier);
  const ending = /(^|[\\/])\.{0,2}$/.test(specifier) ? "/" : "";
  const paths = isPath
    ? [resolve(dirname(importer), specifier) + ending]
    : [...tsconfig.pathsFor(specifier)];
  for (const path of paths) {
    const url = isPath ? undefined : packageAt(path, specifier, kind);
    if (url) return url;
    const file = fileAt(path);
    if (file && !DECLARATION.test(file)) return pathToFileURL(file).href;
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
      paths.push(path);
    } catch (error) {
      throwIfOfMachine(error);
      if (!/MODULE_NOT_FOUND/.test(Object(error).code)) fault ??= error;
    }
  }
  const folders = isPath ? [] : (createRequire(importer).resolve.paths(specifier) ?? []);
  const lastResorts = [
    ...paths.flatMap(declarationsOf),
    ...folders.map((folder) => join(folder, specifier, "index.ts")),
  ];
  const file = fault ? undefined : lastResorts.find(isFile);
  if (file) return pathToFileURL(realpathSync(file)).href;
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

/** Where `paths` lead into `node_modules`, the package's `exports` still count. */
function packageAt(
  path: string,
  specifier: string,
  kind: "import" | "require",
): string | undefined {
  const ending = `/node_modules/${specifier}`;
  if (!path.replaceAll("\\", "/").endsWith(ending)) return undefined;
  try {
    return resolveModule(
      specifier,
      join(path.slice(0, -ending.length), "package.json"),
      NONE,
      kind,
    );
  } catch (error) {
    throwIfOfMachine(error);
    return undefined;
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
    // Node knows which file of such a folder is the main one.
    ...(isFile(join(path, "package.json")) ? mainOf(path) : []),
    ...completed(join(path, "index")),
    `${path}.json`,
    join(path, "index.json"),
  ].find(isFile);
  return file && realpathSync(file);
}

/** They run as empty modules, so they must not hide the code that they describe. */
function declarationsOf(path: string): string[] {
  return [
    path,
    path.replace(/\.([cm]?)[jt]s$/, ".d.$1ts"),
    `${path}.d.ts`,
    join(path, "index.d.ts"),
  ];
}

function mainOf(folder: string): string[] {
  try {
    return [createRequire(import.meta.url).resolve(folder)];
  } catch {
    return [];
  }
}

export function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() === true;
  } catch {
    return false;
  }
}
