import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { basename, dirname, join, posix, relative, resolve } from "node:path";
import type { Plugin } from "esbuild";
import { packageRoot } from "../command.js";
import { esbuild } from "../loader/compile.js";
import { checkImports, lineTableOf } from "./cloudflare.js";
import type { Copies } from "./copies.js";
import { PAGES } from "./page-index.js";
import { MODULES, moduleAt, Replacements } from "./replacements.js";
import type { Scan } from "./scan.js";
import { inProject, META_OF, type Sources } from "./sources.js";
import type { StaticModule } from "./static-module.js";
import { LAYOUTS, type OutputFile } from "./targets.js";

/** All that decides what goes into the function. */
export interface Parts {
  readonly sources: Sources;
  readonly scan: Scan;
  readonly copies: Copies | undefined;
  readonly statics: ReadonlyMap<string, StaticModule>;
  /** Those of the app, if they are known. */
  readonly locales: readonly string[] | undefined;
  /** Set if there are static pages. On Cloudflare it lists those that the Worker sees first. */
  readonly workerFirst: readonly string[] | undefined;
}

const REQUIRE = 'var require=process.getBuiltinModule("module").createRequire(import.meta.url);';
const LINE_TABLE = "lines.mjs";
/** An uncaught error prints its line of the bundle. */
const MAX_LINE = 1000;

/** Bundles the live half of an app. The first file is the function, and all of it that loads at the start. */
export async function bundleFunction(parts: Parts): Promise<OutputFile[]> {
  const { sources, scan, statics, locales } = parts;
  const { target } = sources;
  const { entry, modules } = LAYOUTS[target];
  const isWorker = target === "cloudflare";
  const replacements = new Replacements(sources, scan, locales);
  const generated = generatedModules(parts, replacements.modules);
  const { outputFiles, metafile } = await sources.bundle(
    {
      entryPoints: ["wholly:entry"],
      outfile: basename(entry),
      minify: true,
      lineLimit: MAX_LINE,
      legalComments: "external",
      sourcemap: "linked",
      // esbuild would decide this for the Worker, at the time of the build.
      define: { "process.env.NODE_ENV": "process.env.NODE_ENV" },
      banner: { js: `var ${META_OF};${isWorker ? "" : REQUIRE}` },
    },
    [ourModules(generated, replacements, isWorker)],
    (file) =>
      (statics.get(file) as StaticModule).code(join(MODULES, "drivers/built/static-pages.js")),
  );
  if (isWorker) checkImports(metafile, sources, scan);

  const beside = (name: string): string => posix.join(dirname(entry), name);
  const files = outputFiles
    .filter(({ contents }) => contents.length > 0)
    .map(({ path, contents }): OutputFile => ({ path: beside(basename(path)), body: contents }))
    .sort((a, b) => Number(b.path === entry) - Number(a.path === entry));
  const at = files.findIndex(({ path }) => path === `${entry}.map`);
  const map = JSON.parse(new TextDecoder().decode(files[at]?.body as Uint8Array));
  map.sources = map.sources.map(sourceName);
  files[at] = { path: `${entry}.map`, body: JSON.stringify(map) };
  if (isWorker) {
    const table = JSON.stringify(JSON.stringify(lineTableOf(map)));
    files.push({ path: beside(LINE_TABLE), body: `export default ${table};\n` });
  }
  for (const { name, source } of replacements.lazy) {
    const { outputFiles } = await esbuild().build({
      stdin: { contents: source, resolveDir: MODULES },
      bundle: true,
      minify: true,
      format: name.endsWith(".cjs") ? "cjs" : "esm",
      charset: "utf8",
      write: false,
    });
    files.push({ path: beside(modules + name), body: outputFiles?.[0]?.contents as Uint8Array });
  }
  return files;
}

/** A stack names a file by its path in the project, and ours by the package's name. */
function sourceName(source: string): string {
  const path = decodeURIComponent(source);
  if (path.startsWith("wholly:")) return path;
  const ours = relative(MODULES, resolve(path)).replaceAll("\\", "/");
  return ours.startsWith("..") ? inProject(resolve(path)) : `wholly/${ours}`;
}

/** The code that joins the app to its target. Those of `replaced` that depend on the output's layout are added. */
function generatedModules(
  { sources, scan, copies, locales, workerFirst }: Parts,
  replaced: Map<string, string>,
): Record<string, string> {
  const { target } = sources;
  const { stringify } = JSON;
  const isWorker = target === "cloudflare";
  const from = (path: string, names: string): string =>
    `import { ${names} } from ${moduleAt(path)};`;
  const project = `new URL(${stringify(copies?.project)}, import.meta.url)`;
  if (copies) {
    replaced.set(
      "util/local-path.js",
      `${from("drivers/built/places.js", "copyOf")}
      export const localPath = (given) => copyOf(given, ${project}, ${stringify(copies.paths.map(inProject))});`,
    );
  }
  const meta = isWorker
    ? `${META_OF} = (file) => ({ url: "file:///" + file, filename: "/" + file, dirname: ("/" + file).replace(/\\/[^/]*$/, ""), env: globalThis.process?.env });`
    : `${from("drivers/built/places.js", "metaAt")}
      ${META_OF} = (file) => metaAt(new URL(file.split("/").map(encodeURIComponent).join("/"), ${project}));`;
  // The first import runs before the app does.
  const prelude = [
    scan.mentions(META_OF) ? meta : "",
    from("util/stacks.js", "mapStacks"),
    from("drivers/built/source-places.js", "fromLineTable, fromSourceMap"),
    isWorker
      ? `import table from "./${LINE_TABLE}"; mapStacks(fromLineTable(table));`
      : "mapStacks(fromSourceMap(import.meta.url));",
    target === "node"
      ? `${from("cli/build/server.js", "readFlags")} export const options = readFlags(process.argv.slice(2));`
      : "export const options = {};",
  ];
  const pages = isWorker
    ? `${from("drivers/built/asset-pages.js", "assetPages")} servePages(app.core, assetPages(${stringify(workerFirst)}));`
    : `${from("drivers/built/disk-pages.js", "diskPages")} servePages(app.core, diskPages(new URL("${PAGES}", import.meta.url)));`;
  const start = {
    node: `${from("cli/build/server.js", "start")} await start(app, options);`,
    lambda: `${from("drivers/lambda/handler.js", "lambdaHandler")} export const handler = lambdaHandler(app.core);`,
    cloudflare: "export default { fetch: app.fetch };",
  };
  const entry = [
    'import { options } from "wholly:prelude";',
    `import exported from ${stringify(sources.entry)};`,
    from("drivers/built/app.js", "builtApp"),
    `const app = builtApp(exported instanceof Promise ? await exported : exported, ${stringify(locales)});`,
    workerFirst ? from("drivers/built/static-pages.js", "servePages") + pages : "",
    start[target],
  ];
  return { prelude: prelude.join("\n"), entry: entry.join("\n") };
}

function ourModules(
  generated: Record<string, string>,
  replacements: Replacements,
  isWorker: boolean,
): Plugin {
  const { exports } = JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8"));
  const lazy = new Set([
    `./${LINE_TABLE}`,
    ...replacements.lazy.map((each) => replacements.pathOf(each)),
  ]);
  return {
    name: "wholly",
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^wholly:/ }, ({ path }) => ({
        path: path.slice(7),
        namespace: "wholly",
      }));
      onLoad({ filter: /./, namespace: "wholly" }, ({ path }) => ({
        // A Worker has no `require`, so a CommonJS module gets Node's through an import.
        contents:
          generated[path] ??
          replacements.packages.get(path) ??
          `import all from "${path}"; module.exports = all;`,
        resolveDir: MODULES,
      }));
      onResolve({ filter: /^wholly($|\/)/ }, ({ path }) => {
        const types: string | undefined = exports[path.replace("wholly", ".")]?.types;
        if (types === undefined) return undefined;
        return {
          path: join(MODULES, `${types.replace(/^\.\/dist\/|\.d\.ts$/g, "")}.js`),
          sideEffects: false,
        };
      });
      onResolve({ filter: /./ }, ({ path, importer, namespace, kind }) => {
        const isOurs = namespace === "wholly" || importer.startsWith(MODULES);
        if (isOurs && lazy.has(path)) return { path, external: true };
        const mayReplace =
          namespace === "file" &&
          (isOurs || (isWorker && /[\\/]intl-messageformat[\\/]/.test(importer)));
        if (mayReplace && replacements.packages.has(path)) return { path, namespace: "wholly" };
        const isRequired = isWorker && kind === "require-call" && isBuiltin(path);
        return isRequired
          ? { path: path.replace(/^(node:)?/, "node:"), namespace: "wholly" }
          : undefined;
      });
      onLoad({ filter: /\.js$/, namespace: "file" }, ({ path }) => {
        if (/[\\/]zod[\\/]v4[\\/]locales[\\/]index\.js$/.test(path))
          return { contents: replacements.zodLocales(readFileSync(path, "utf8")) };
        return path.startsWith(MODULES) ? { contents: replacements.codeOf(path) } : undefined;
      });
    },
  };
}
