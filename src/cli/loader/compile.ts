import { createRequire } from "node:module";
import { runInThisContext } from "node:vm";
import type * as Esbuild from "esbuild";
import type * as Oxc from "oxc-transform";
import { Failure } from "../command.js";
import { throwIfOfMachine } from "../machine.js";
import { withSourceMap } from "./source-maps.js";
import type { CompilerOptions } from "./tsconfig.js";

/** What the code of a module can use without declaring it. The long names are oxc's. */
export interface Scope {
  readonly exports: object;
  readonly require: unknown;
  readonly module: object;
  readonly __filename: string;
  readonly __dirname: string;
  readonly __vite_ssr_import_meta__: object;
  __vite_ssr_export__(name: string, binding: { get(): unknown }): void;
  __vite_ssr_exportAll__(from: object): void;
  __vite_ssr_import__(specifier: string): unknown;
  __vite_ssr_dynamic_import__(specifier: unknown): Promise<unknown>;
}

interface Output {
  readonly code: string;
  readonly map?: object | string;
}

const installedOxc = await import("oxc-transform").catch(throwIfOfMachine);

/** An app in JavaScript runs without it. */
function oxc(): typeof Oxc {
  if (installedOxc) return installedOxc;
  throw new Failure(
    "oxc-transform, which compiles the app, has no binary for this machine. Install the packages here, with the optional ones.",
  );
}

/** Loaded on demand, since most apps need none of it. */
export function esbuild(): typeof Esbuild {
  return createRequire(import.meta.url)("esbuild");
}

/**
 * Makes a function of a module, which is async unless it is for `require`. oxc does that in
 * milliseconds, so there is no cache. What oxc cannot lower, such as standard decorators, esbuild does.
 */
export function compile(
  source: string,
  file: string,
  options: CompilerOptions,
  { scope, isAsync }: { scope: Scope; isAsync: boolean },
): () => unknown {
  const finish = (script: Output): (() => unknown) => {
    // oxc keeps this for Vite and may change it, which is why its version is pinned.
    const linked = oxc().moduleRunnerTransformSync("module.js", script.code, { sourcemap: true });
    const body = linked.code
      .replace(/^#!/, "//")
      // A module may have an `Object` of its own.
      .replace(/^Object\.defineProperty\(__vite_ssr_exports__, /gm, "__vite_ssr_export__(")
      .replace(/await(?= __vite_ssr_import__\()/g, isAsync ? "await" : "     ");
    // A module lists its exports in alphabetical order.
    const names = body.match(/(?<=^__vite_ssr_export__\(")[^"\\]+(?=")/gm) ?? [];
    for (const name of names.toSorted()) scope.__vite_ssr_export__(name, { get() {} });
    // Two functions, so that a module can declare `require` or `__dirname` itself.
    const head = `({ ${Object.keys(scope)} }) => ${isAsync ? "async " : ""}function () { "use strict";`;
    const code = withSourceMap(`${head}\n${body}\n}`, file, [linked.map, script.map]);
    return runInThisContext(code, { filename: file, displayErrors: false })(scope);
  };
  try {
    return finish(withOxc(source, file, options));
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    const script = withEsbuild(source, file, options);
    if (script === undefined) throw error;
    return finish(script);
  }
}

/** A module without its types and JSX, for a bundler. */
export function toJavaScript(
  source: string,
  file: string,
  options: CompilerOptions,
): { code: string; map?: object } {
  // oxc leaves what it cannot lower as it is, and the bundler does that.
  return withOxc(source, file, options) as { code: string; map?: object };
}

function withOxc(source: string, file: string, options: CompilerOptions): Output {
  const { jsxFactory, jsxFragmentFactory, experimentalDecorators = false } = options;
  const lang = languageOf(file);
  const isOld = /^es(\d|201\d|202[01])$/i.test(options.target ?? "");
  const assignsFields = lang.startsWith("ts") && !(options.useDefineForClassFields ?? !isOld);
  const { code, map, errors } = oxc().transformSync(file, source, {
    lang,
    sourceType: "unambiguous",
    sourcemap: true,
    // Unless it lowers all fields, oxc loses the decorators of a static one that it assigns.
    target: assignsFields && experimentalDecorators ? "chrome90" : "node20.19",
    assumptions: { setPublicClassFields: assignsFields },
    typescript: {
      jsxPragma: jsxFactory,
      jsxPragmaFrag: jsxFragmentFactory,
      onlyRemoveTypeImports: options.verbatimModuleSyntax,
      removeClassFieldsWithoutInitializer: assignsFields,
    },
    decorator: {
      legacy: experimentalDecorators,
      emitDecoratorMetadata: experimentalDecorators && options.emitDecoratorMetadata,
      strictNullChecks: options.strictNullChecks ?? options.strict ?? true,
    },
    jsx: isClassic(options)
      ? { runtime: "classic", pragma: jsxFactory, pragmaFrag: jsxFragmentFactory }
      : { runtime: "automatic", importSource: options.jsxImportSource },
  });
  const [first] = errors;
  if (first === undefined) return { code, map };
  const lines = `${Buffer.from(source).subarray(0, first.labels[0]?.start ?? 0)}`.split("\n");
  const error = new SyntaxError(first.message);
  // As if it had been thrown at that place.
  error.stack = `${error}\n    at ${file}:${lines.length}:${(lines.at(-1) as string).length + 1}`;
  throw error;
}

function withEsbuild(source: string, file: string, options: CompilerOptions): Output | undefined {
  try {
    return esbuild().transformSync(source, {
      loader: languageOf(file),
      sourcefile: file,
      sourcemap: "external",
      target: "node20.19",
      tsconfigRaw: JSON.stringify({
        compilerOptions: { ...options, jsx: isClassic(options) ? "react" : "react-jsx" },
      }),
    });
  } catch (error) {
    if (!Object(error).errors?.[0]?.location) throw error;
    return undefined;
  }
}

function languageOf(file: string): "js" | "jsx" | "ts" | "tsx" {
  return (/[jt]sx?$/.exec(file)?.[0] ?? "js") as "js" | "jsx" | "ts" | "tsx";
}

/** "preserve" leaves JSX to a bundler, and here there is none. */
function isClassic({ jsx, jsxFactory, jsxImportSource }: CompilerOptions): boolean {
  return jsx === "react" || (jsxFactory !== undefined && !jsxImportSource);
}
