import { realpathSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { BuildFailure, Plugin } from "esbuild";
import type { ErrorCause } from "../../util/causes.js";
import { codeAt } from "../../util/code-frame.js";
import { packageRoot } from "../command.js";
import { esbuild } from "../loader/compile.js";
import { resolveModule } from "../loader/resolve.js";
import { type Tsconfig, tsconfigsOf } from "../loader/tsconfig.js";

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
  const follow = (tsconfigOf: (file: string) => Tsconfig): Plugin => ({
    name: "follow",
    setup(build) {
      const ours = realpathSync(resolve(packageRoot(), "dist"));
      build.onResolve({ filter: /./ }, ({ path: name, importer, kind }) => {
        let url: string;
        try {
          url = resolveModule(name, importer || entry, tsconfigOf(importer || entry), "import");
        } catch {
          // Where the file is expected, which may be outside the project.
          if (name.startsWith("."))
            files.push(resolve(dirname(importer), CODE.test(name) ? name : `${name}.ts`));
          // esbuild then says where the import stands.
          return undefined;
        }
        if (!url.startsWith("file:")) return { external: true };
        const path = fileURLToPath(url);
        const isInstalled = /[\\/]node_modules[\\/]/.test(path) || path.startsWith(ours);
        if (!isInstalled || /^\./.test(name) || kind === "entry-point") return { path };
        if (kind === "import-statement" && !packages.has(name))
          packages.set(name, { name, importer });
        return { external: true };
      });
      build.onLoad({ filter: /./ }, ({ path }) => {
        files.push(path);
        return CODE.test(path) ? undefined : { contents: "" };
      });
    },
  });
  let fault: ErrorCause | undefined;
  try {
    const tsconfigOf = tsconfigsOf(entry, (path) => files.push(path));
    await esbuild().build({
      entryPoints: [entry],
      absWorkingDir: dirname(entry),
      tsconfig: tsconfigOf(entry).path,
      bundle: true,
      write: false,
      platform: "node",
      format: "esm",
      logLevel: "silent",
      plugins: [follow(tsconfigOf)],
    });
  } catch (failure) {
    fault = faultOf(failure as BuildFailure, dirname(entry));
  }
  return { files, packages: [...packages.values()], fault };
}

function faultOf({ errors: [first] = [] }: BuildFailure, folder: string): ErrorCause | undefined {
  if (!first?.location) return undefined;
  const { line, column } = first.location;
  const code = codeAt({ file: resolve(folder, first.location.file), line, column });
  return { message: first.text, stack: [], code };
}
