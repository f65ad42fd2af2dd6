import { realpathSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, resolve } from "node:path";
import type { BuildFailure, Plugin } from "esbuild";
import type { ErrorCause } from "../../util/causes.js";
import { codeAt } from "../../util/code-frame.js";
import { packageRoot } from "../command.js";
import { esbuild, tsconfigOf } from "../loader.js";

/** An installed package, as one of the app's files asks for it. */
export interface Package {
  readonly name: string;
  readonly importer: string;
}

export interface Imports {
  /** The app's own files, as far as they could be followed. */
  readonly files: readonly string[];
  /** The packages that those load when they start. */
  readonly packages: readonly Package[];
  /** The first syntax error, or import that leads nowhere. */
  readonly fault: ErrorCause | undefined;
}

const CODE = /\.([cm]?[jt]sx?|json)$/;

/** Follows an app's imports without running it, which also finds those that Node loads by itself. */
export async function importsOf(entry: string): Promise<Imports> {
  const files: string[] = [];
  const packages = new Map<string, Package>();
  const ours = realpathSync(resolve(packageRoot(), "dist"));
  const follow: Plugin = {
    name: "follow",
    setup(build) {
      build.onResolve({ filter: /^[^./]/ }, async ({ path, pluginData, ...from }) => {
        if (pluginData || from.kind === "entry-point") return undefined;
        if (isBuiltin(path)) return { external: true };
        const { kind, importer, resolveDir } = from;
        const found = await build.resolve(path, { kind, importer, resolveDir, pluginData: true });
        if (found.errors.length > 0) return undefined;
        if (!/[\\/]node_modules[\\/]/.test(found.path) && !found.path.startsWith(ours))
          return found;
        if (kind === "import-statement" && !packages.has(path))
          packages.set(path, { name: path, importer });
        return { external: true };
      });
      build.onLoad({ filter: /./ }, ({ path }) => {
        files.push(path);
        return CODE.test(path) ? undefined : { contents: "" };
      });
    },
  };
  const tsconfig = tsconfigOf(entry);
  const fault = await esbuild()
    .build({
      entryPoints: [entry],
      absWorkingDir: dirname(entry),
      tsconfig: tsconfig?.path,
      bundle: true,
      write: false,
      platform: "node",
      format: "esm",
      logLevel: "silent",
      plugins: [follow],
    })
    .then(
      () => undefined,
      (failure: BuildFailure) => faultOf(failure, dirname(entry)),
    );
  return {
    files: [...files, ...(tsconfig ? [tsconfig.path] : [])],
    packages: [...packages.values()],
    fault,
  };
}

function faultOf({ errors: [first] = [] }: BuildFailure, folder: string): ErrorCause | undefined {
  if (!first?.location) return undefined;
  const { line, column } = first.location;
  const code = codeAt({ file: resolve(folder, first.location.file), line, column });
  return { message: first.text, stack: [], code };
}
