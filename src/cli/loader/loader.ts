import { AsyncLocalStorage } from "node:async_hooks";
import { readFileSync } from "node:fs";
import { createRequire, Module } from "node:module";
import { dirname, join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { isModuleNamespaceObject } from "node:util/types";
import { throwIfOfMachine } from "../machine.js";
import { compile, type Scope } from "./compile.js";
import { helperFor } from "./helpers.js";
import { isEsm, withInterop } from "./interop.js";
import { DECLARATION, isFile, resolveModule, resolveUrl, STATIC_MODULE } from "./resolve.js";
import { type Tsconfig, tsconfigsOf } from "./tsconfig.js";

/** A module that the loader runs itself. */
interface Instance {
  readonly module: Module;
  /** The modules that its top level has imported, while that runs. */
  awaits: Set<Instance> | undefined;
  done?: Promise<unknown>;
}

const ESM_SYNTAX = /(^|;)\s*(import[\s{*"']|export[\s{*])|\bimport\.meta\b/m;
const RELATIVE_IMPORT = /\b(?:from|import|require\s*\()\s*["'](\.[^"']*\.[cm]?[jt]s)["']/g;
const COMMENT_LINE = /^\s*(\/\/|\/\*(?!.*\*\/\s*\S)|\*(?!\s*as\b)).*/gm;

const require = createRequire(import.meta.url);
const instances = new Map<string, Instance>();
/** The module whose top level has called the code that runs now. */
const running = new AsyncLocalStorage<Instance>();
let unfinished = 0;

/**
 * Loads the modules of an app. Node gets JavaScript first. TypeScript, JSX and whatever Node refuses
 * are compiled and run here, because Node's hooks cannot mix ESM and CommonJS as freely.
 */
export class Loader {
  readonly #tsconfigOf: (file: string) => Tsconfig;
  readonly #onFile: ((path: string) => void) | undefined;

  /** `onFile` is called for each file that Node does not read itself. */
  constructor(entry: string, onFile?: (path: string) => void) {
    this.#tsconfigOf = tsconfigsOf(entry, onFile);
    this.#onFile = onFile;
  }

  async import(specifier: string, importer: string): Promise<Record<string, unknown>> {
    const helper = helperFor(specifier);
    if (helper) return { default: helper };
    const url = resolveModule(specifier, importer, this.#tsconfigOf(importer), "import");
    if (/^file:[^?#]*\.json($|[?#])/.test(url)) return jsonAt(fileURLToPath(url));
    if (!instances.has(url) && isForNode(url)) {
      try {
        return withInterop(await import(url), importer);
      } catch (error) {
        throwUnlessCompilable(url, error);
      }
    }
    const instance = instances.get(url) ?? this.#create(url);
    const waiter = running.getStore();
    // In a cycle, one module has to go on with the other unfinished.
    if (!waiter?.awaits || !waitsFor(instance, waiter)) {
      waiter?.awaits?.add(instance);
      if (instance.awaits) instance.done ??= this.#runAsync(url, instance);
      await instance.done;
    }
    return withInterop(instance.module.exports, importer);
  }

  #require(specifier: string, importer: string): unknown {
    const helper = helperFor(specifier);
    if (helper) return helper;
    const url = resolveModule(specifier, importer, this.#tsconfigOf(importer), "require");
    if (!instances.has(url) && isForNode(url)) {
      try {
        const exports = require(pathOf(url));
        return isModuleNamespaceObject(exports) ? withInterop(exports) : exports;
      } catch (error) {
        throwUnlessCompilable(url, error);
      }
    }
    const { exports } = (instances.get(url) ?? this.#runSync(url)).module;
    return exports?.__esModule ? withInterop(exports) : exports;
  }

  #create(url: string): Instance {
    const file = fileURLToPath(url);
    const module = Object.assign(new Module(file), {
      filename: file,
      path: dirname(file),
      paths: createRequire(file).resolve.paths("package") ?? [],
      require: (specifier: string) => this.#require(specifier, file),
    });
    const instance = { module, awaits: new Set<Instance>() };
    instances.set(url, instance);
    return instance;
  }

  async #runAsync(url: string, instance: Instance): Promise<void> {
    unfinished++;
    try {
      await running.run(instance, () => this.#compile(url, instance, true)());
      finish(instance);
    } finally {
      instance.awaits = undefined;
      // It would slow every promise of the app.
      if (--unfinished === 0) running.disable();
    }
  }

  #runSync(url: string): Instance {
    const instance = this.#create(url);
    instance.awaits = undefined;
    try {
      this.#compile(url, instance, false)();
    } catch (error) {
      instances.delete(url);
      throw error;
    }
    finish(instance);
    return instance;
  }

  #compile(url: string, { module }: Instance, isAsync: boolean): () => unknown {
    const { filename: file, exports } = module;
    const tsconfig = this.#tsconfigOf(file);
    const define = (name: string, get: () => unknown): void => {
      if (!exports.__esModule) Object.defineProperty(exports, "__esModule", { value: true });
      // An export can be replaced from outside, as in CommonJS.
      const set = (value: unknown): void => define(name, () => value);
      Object.defineProperty(exports, name, { get, set, enumerable: true, configurable: true });
    };
    const resolve = (specifier: string, options?: { paths?: string[] }): string =>
      options?.paths
        ? require.resolve(specifier, options)
        : pathOf(resolveModule(specifier, file, tsconfig, "require"));
    const scope: Scope = {
      exports,
      module,
      require: Object.assign((specifier: string) => this.#require(specifier, file), require, {
        resolve: Object.assign(resolve, createRequire(file).resolve),
      }),
      __filename: file,
      __dirname: dirname(file),
      __vite_ssr_import_meta__: {
        url,
        filename: file,
        dirname: dirname(file),
        env: process.env,
        resolve: (specifier: string) => resolveUrl(specifier, file, tsconfig),
      },
      __vite_ssr_export__: (name, { get }) => define(name, () => orUndefined(get)),
      __vite_ssr_exportAll__(from) {
        for (const name of Object.keys(from)) {
          if (!/^(default|__esModule|module\.exports)$/.test(name) && !Object.hasOwn(exports, name))
            define(name, () => Reflect.get(from, name));
        }
      },
      __vite_ssr_import__: (specifier) => {
        if (isAsync) return this.import(specifier, file);
        return withInterop(this.#require(specifier, file), file);
      },
      __vite_ssr_dynamic_import__: async (specifier) => {
        // A module that does not wait for this import finishes first, and so is no part of a cycle.
        if (running.getStore()?.awaits) await setImmediate();
        return this.import(`${specifier}`, file);
      },
    };
    this.#onFile?.(file);
    const source = DECLARATION.test(file) ? "" : readFileSync(file, "utf8");
    const run = compile(source, file, tsconfig.options, { scope, isAsync });
    return run.bind(isEsm(file) ? undefined : exports);
  }
}

function isForNode(url: string): boolean {
  if (!url.startsWith("file:")) return true;
  const file = fileURLToPath(url);
  if (/\.([cm]?tsx?|jsx)$/.test(file)) return false;
  if (!/\.[cm]?js$/.test(file)) return true;
  // A Node that strips types would run a second copy of the TypeScript file.
  if (!/[\\/]node_modules[\\/]/.test(file) && leadsToTypeScript(file)) return false;
  return !file.endsWith(".js") || isEsm(file) || !ESM_SYNTAX.test(readFileSync(file, "utf8"));
}

const importsByFile = new Map<string, string[]>();

/** Also through other JavaScript files, of which Node would run second copies too. */
function leadsToTypeScript(start: string): boolean {
  const reached = new Set([start]);
  for (const file of reached) {
    // A build replaces a static module's plugin, which Node would not allow.
    if (file.endsWith("ts") || STATIC_MODULE.test(file)) return true;
    const imports = importsByFile.get(file) ?? importsIn(file);
    importsByFile.set(file, imports);
    for (const next of imports) reached.add(next);
  }
  return false;
}

function importsIn(file: string): string[] {
  const code = readFileSync(file, "utf8").replace(COMMENT_LINE, "");
  const paths = Array.from(code.matchAll(RELATIVE_IMPORT), ([, to = ""]) =>
    join(dirname(file), to),
  );
  return paths.filter(isFile);
}

/** JavaScript that Node cannot run may only lack an extension in an import, or `__dirname`. */
function throwUnlessCompilable(url: string, error: unknown): void {
  throwIfOfMachine(error);
  if (!/^file:[^?#]*\.[cm]?js($|[?#])/.test(url)) throw error;
}

function waitsFor(instance: Instance, other: Instance): boolean {
  const reached = new Set([instance]);
  for (const each of reached) for (const next of each.awaits ?? []) reached.add(next);
  return reached.has(other);
}

function finish({ module }: Instance): void {
  module.loaded = true;
  // A package that requires one of the app's files, as TypeORM does with entities, gets this one.
  require.cache[module.filename] ??= module;
  const value = module.exports?.default;
  if (typeof value === "function" && value.name === "__vite_ssr_export_default__")
    Reflect.defineProperty(value, "name", { value: "default" });
}

/** In a cycle, a name that has no value yet is `undefined`, as in CommonJS. Decorators rely on that. */
function orUndefined(get: () => unknown): unknown {
  try {
    return get();
  } catch {
    return undefined;
  }
}

function jsonAt(file: string): Record<string, unknown> {
  const value = require(file);
  return withInterop({ ...(typeof value === "object" && value), default: value });
}

function pathOf(url: string): string {
  return url.startsWith("file:") ? fileURLToPath(url) : url;
}
