import { readFileSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { relative } from "node:path";
import { fileURLToPath } from "node:url";
import type {
  BuildOptions,
  Message,
  OnLoadResult,
  OnResolveArgs,
  OnResolveResult,
  Plugin,
} from "esbuild";
import { Failure } from "../command.js";
import { esbuild, toJavaScript } from "../loader/compile.js";
import { resolveModule, STATIC_MODULE } from "../loader/resolve.js";
import { type Tsconfig, tsconfigsOf } from "../loader/tsconfig.js";
import { isOwnCode, needsItsFolder, packageFolder, packageNameOf } from "./packages.js";
import type { Target } from "./targets.js";

/** A variable of the whole bundle that gives the app's modules their `import.meta`, by their path in the project. */
export const META_OF = "__whollyMetaOf";

const USES_PLACE = /\bimport\.meta\b|\b__(dir|file)name\b/;
const CLASS = /\bclass(\s+[\w$]+)?(\s+extends\b|\s*\{)/;

/** A file's path from the working folder, as messages and source maps give it. */
export function inProject(file: string): string {
  return relative(process.cwd(), file).replaceAll("\\", "/");
}

/** The app's modules and its packages, read for the bundler as `wholly serve` reads them. */
export class Sources {
  readonly entry: string;
  readonly target: Target;
  /** The packages and Node modules that are not bundled. */
  readonly externals: Set<string>;
  /** Where each of those packages is, once something has imported it. */
  readonly folders: Map<string, string> = new Map();
  /** The text of every file that was read. */
  readonly texts: Map<string, string> = new Map();
  /** Set once all of the app's files have been read. */
  isScanned = false;
  readonly #tsconfigOf: (file: string) => Tsconfig;
  readonly #compiled = new Map<string, Promise<OnLoadResult | undefined>>();

  constructor(entry: string, target: Target, externals: readonly string[]) {
    this.entry = entry;
    this.target = target;
    this.externals = new Set(externals.map((name) => (isBuiltin(name) ? withScheme(name) : name)));
    this.#tsconfigOf = tsconfigsOf(entry);
  }

  /** Bundles in memory. `plugins` come first, and `inline` gives the code that stands for a static module. */
  async bundle(
    options: BuildOptions,
    plugins: readonly Plugin[],
    inline: (file: string) => string | Promise<string>,
  ): Promise<import("esbuild").BuildResult<{ write: false; metafile: true }>> {
    const isWorker = this.target === "cloudflare";
    let thrown: { error: unknown } | undefined;
    // esbuild would keep only the message of what the app's code throws.
    const keep = (error: unknown): never => {
      thrown ??= { error };
      throw error;
    };
    const load = async (file: string): Promise<OnLoadResult | undefined> => {
      if (STATIC_MODULE.test(file) && isOwnCode(file)) return { contents: await inline(file) };
      // What only this package imports needs no such care.
      if (!this.#compiled.has(file) && !this.isScanned)
        this.#compiled.set(file, this.#compile(file));
      return this.#compiled.get(file);
    };
    const own: Plugin = {
      name: "sources",
      setup: ({ onResolve, onLoad }) => {
        onResolve({ filter: /./ }, (args) => this.#resolve(args));
        onLoad({ filter: /\.([cm]?[jt]sx?|node)$/, namespace: "file" }, ({ path }) =>
          load(path).catch(keep),
        );
      },
    };
    try {
      return await esbuild().build({
        bundle: true,
        format: "esm",
        charset: "utf8",
        target: isWorker ? "es2024" : "node20.19",
        platform: isWorker ? "browser" : "node",
        conditions: isWorker ? ["workerd", "worker", "module"] : [],
        loader: isWorker ? { ".wasm": "copy" } : {},
        // The files are compiled already, and `paths` are followed here.
        tsconfigRaw: {},
        sourcesContent: false,
        logLevel: "silent",
        ...options,
        plugins: [...plugins, own],
        write: false,
        metafile: true,
      });
    } catch (error) {
      if (thrown) throw thrown.error;
      const { errors } = error as { errors?: Message[] };
      throw errors
        ? new Failure(`The app cannot be bundled.\n\n${errors.map(describe).join("\n")}`)
        : error;
    }
  }

  #resolve({
    path,
    importer,
    namespace,
    kind,
    resolveDir,
  }: OnResolveArgs): OnResolveResult | undefined {
    if (isBuiltin(path) || /^(node|cloudflare):/.test(path))
      return { path: withScheme(path), external: true, sideEffects: false };
    if (path.startsWith("@oxc-project/runtime/"))
      return { path: createRequire(import.meta.url).resolve(path) };
    const name = /^[\w@]/.test(path) ? packageNameOf(`/node_modules/${path}`) : undefined;
    const folder = name && packageFolder(name, resolveDir);
    if (folder && this.externals.has(name)) {
      if ((this.folders.get(name) ?? folder) !== folder) {
        throw new Failure(
          `${inProject(importer)} imports another version of ${name} than the rest of the app. Give --external the package that it belongs to.`,
        );
      }
      this.folders.set(name, folder);
      return { path, external: true };
    }
    if (namespace !== "file" || !this.texts.has(importer)) return undefined;
    // A package may try a driver that is not installed, and fails only if that is used.
    if (!isOwnCode(importer))
      return name && !folder && kind !== "import-statement" && this.target !== "cloudflare"
        ? { path, external: true }
        : undefined;
    const tsconfig = this.#tsconfigOf(importer);
    if (folder && tsconfig.pathsFor(path).length === 0) return undefined;
    try {
      const file = fileURLToPath(resolveModule(path, importer, tsconfig, "import"));
      // Of a package, the bundler knows the target's conditions.
      return name && !isOwnCode(file) ? undefined : { path: file };
    } catch {
      return undefined;
    }
  }

  async #compile(file: string): Promise<OnLoadResult | undefined> {
    const isOwn = isOwnCode(file);
    const source = file.endsWith(".node") ? "" : readFileSync(file, "utf8");
    this.texts.set(file, source);
    if (!isOwn && this.target !== "cloudflare" && needsItsFolder(file, source))
      this.externals.add(packageNameOf(file) as string);
    if (file.endsWith(".node") || /\.d\.[cm]?ts$/.test(file)) return { contents: "" };
    const isTyped = /\.[cm]?tsx?$/.test(file);
    const script =
      isTyped || file.endsWith("x")
        ? toJavaScript(source, file, this.#tsconfigOf(file).options)
        : undefined;
    const code = script?.code ?? source;
    const usesPlace = isOwn && USES_PLACE.test(code);
    // Libraries read the names of classes, and minifying would change them.
    const keepNames = CLASS.test(code);
    if (!script && !usesPlace && !keepNames) return undefined;
    const map =
      script?.map && JSON.stringify({ ...script.map, sources: [file], sourcesContent: undefined });
    const meta = "__whollyMeta";
    const compiled = await esbuild().transform(
      map
        ? `${code}\n//# sourceMappingURL=data:application/json;base64,${Buffer.from(map).toString("base64")}`
        : code,
      {
        sourcefile: file,
        sourcemap: "inline",
        sourcesContent: false,
        keepNames,
        ...(usesPlace && {
          banner: `var ${meta} = /* @__PURE__ */ ${META_OF}(${JSON.stringify(inProject(file))});`,
          define: {
            "import.meta": meta,
            __dirname: `${meta}.dirname`,
            __filename: `${meta}.filename`,
          },
        }),
      },
    );
    // In TypeScript, the bundler passes over a type that is exported again without `type`.
    return { contents: compiled.code, loader: isTyped ? "ts" : "js" };
  }
}

function withScheme(name: string): string {
  return name.includes(":") ? name : `node:${name}`;
}

function describe({ text, location }: Message): string {
  const missing = /^Could not resolve "([\w@][^"]*)"/.exec(text)?.[1];
  const name = missing && packageNameOf(`/node_modules/${missing}`);
  const advice = name && !packageFolder(name, process.cwd()) ? ` Run: npm install ${name}` : "";
  return `  - ${location ? `${location.file}: ` : ""}${text}.${advice}`;
}
