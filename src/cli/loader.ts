import { createRequire, SourceMap, type SourceMapping } from "node:module";
import { dirname } from "node:path";
import type * as Esbuild from "esbuild";
import { getTsconfig, type TsConfigJson } from "get-tsconfig";
import { createJiti, type Jiti, type TransformOptions } from "jiti";

type CompilerOptions = TsConfigJson.CompilerOptions;

const EXTENSIONS = [".js", ".mjs", ".cjs", ".ts", ".tsx", ".mts", ".cts", ".mtsx", ".ctsx", ".jsx"];
const DECORATED = /(^|[\s;{(=])@[\p{L}_$(]/u;
const CLASS = /\bclass\b/;

/** The tsconfig.json that is nearest to a module, with all that it extends. */
export function tsconfigOf(file: string): { path: string; options: CompilerOptions } | undefined {
  try {
    const found = getTsconfig(dirname(file));
    return found ? { path: found.path, options: found.config.compilerOptions ?? {} } : undefined;
  } catch (error) {
    // An app can run without what it extends, which is often not installed in production.
    console.error(`wholly: The tsconfig.json of ${file} is ignored. ${(error as Error).message}`);
    return undefined;
  }
}

/**
 * A loader for the modules of an app, as its tsconfig says. jiti does the loading, because it takes
 * ESM and CommonJS in any mixture. What it would get wrong, JSX and standard decorators, goes
 * through esbuild first. `onFile` is called for each file that has to be translated.
 */
export function createLoader(entry: string, onFile?: (path: string) => void): Jiti {
  const tsconfig = tsconfigOf(entry);
  const options = tsconfig?.options ?? {};
  const hasStandardDecorators = tsconfig !== undefined && !options.experimentalDecorators;
  const plain = createJiti(import.meta.url);

  const transform = (given: TransformOptions): { code: string } => {
    const { source, filename = "" } = given;
    onFile?.(filename);
    const isDecorated = hasStandardDecorators && DECORATED.test(source) && CLASS.test(source);
    const lowered =
      filename.endsWith("x") || isDecorated ? lower(source, filename, options) : undefined;
    return { code: plain.transform({ ...given, jsx: false, source: lowered ?? source }) };
  };
  return createJiti(import.meta.url, {
    nativeModules: ["wholly"],
    extensions: EXTENSIONS,
    tsconfigPaths: (options.paths || options.baseUrl) && tsconfig ? tsconfig.path : false,
    jsx: true,
    // The inner one has the cache, keyed by what esbuild gave, and so by the settings too.
    fsCache: false,
    transform,
  });
}

/** Loaded on demand, since most apps need none of it. */
export function esbuild(): typeof Esbuild {
  return createRequire(import.meta.url)("esbuild");
}

function lower(source: string, file: string, options: CompilerOptions): string {
  const { jsxFactory, jsxFragmentFactory, jsxImportSource, experimentalDecorators } = options;
  const { useDefineForClassFields, verbatimModuleSyntax, target } = options;
  // "preserve" leaves JSX to a bundler, and here there is none.
  const isClassic = options.jsx === "react" || (jsxFactory !== undefined && !jsxImportSource);
  const compilerOptions = {
    ...{ jsxFactory, jsxFragmentFactory, jsxImportSource, experimentalDecorators },
    ...{ useDefineForClassFields, verbatimModuleSyntax, target },
    jsx: isClassic ? "react" : "react-jsx",
  };
  try {
    const { code, map } = esbuild().transformSync(source, {
      loader: file.endsWith("jsx") ? "jsx" : file.endsWith("x") ? "tsx" : "ts",
      sourcefile: file,
      sourcemap: "external",
      supported: { decorators: false },
      tsconfigRaw: JSON.stringify({ compilerOptions }),
    });
    mapStacks(file, new SourceMap(JSON.parse(map)));
    return code;
  } catch (error) {
    const [first] = (error as Esbuild.TransformFailure).errors ?? [];
    if (!first?.location) throw error;
    throw syntaxError(first.text, `${file}:${first.location.line}:${first.location.column + 1}`);
  }
}

/** An error whose stack is the place in the source, as if it had been thrown there. */
export function syntaxError(message: string, place: string): SyntaxError {
  const error = new SyntaxError(message);
  error.stack = `SyntaxError: ${message}\n    at ${place}`;
  return error;
}

const maps = new Map<string, SourceMap>();

/** jiti keeps lines where they are, but esbuild moves them, and Node maps only what it loads itself. */
function mapStacks(file: string, map: SourceMap): void {
  const isFirst = maps.size === 0;
  maps.set(file, map);
  if (!isFirst) return;
  const earlier = Error.prepareStackTrace;
  Error.prepareStackTrace = (error, sites) => {
    const lines = sites.map((site) => `\n    at ${site}`);
    const stack = earlier?.(error, sites) ?? Error.prototype.toString.call(error) + lines.join("");
    return `${stack}`.replace(
      /((?:[A-Za-z]:)?\/[^(\n]*):(\d+):(\d+)/g,
      (place, path, line, column) => {
        const known = maps.get(path);
        const entry = known?.findEntry(line - 1, column - 1) as Partial<SourceMapping> | undefined;
        if (entry?.originalLine === undefined) return place;
        return `${path}:${entry.originalLine + 1}:${(entry.originalColumn ?? 0) + 1}`;
      },
    );
  };
}
