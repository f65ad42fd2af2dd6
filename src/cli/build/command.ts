import { spawnSync } from "node:child_process";
import { realpathSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join, resolve } from "node:path";
import { formatFindings } from "../../drivers/export/report.js";
import { oneOf, packageRoot, parseCall, UsageError } from "../command.js";
import { loadEnv } from "../env-file.js";
import {
  abortOnSignal,
  EXPORT_FLAGS,
  EXPORT_HELP,
  exportOptionsOf,
  failureAsJson,
} from "../exporting.js";
import { checkAppFile, reserveStdout } from "../load-app.js";
import { build } from "./build.js";
import { isInside } from "./copies.js";
import { Output } from "./output.js";
import { packageFolder } from "./packages.js";
import { formatReport } from "./report.js";
import { BUILD_TARGETS } from "./targets.js";

export const help = `Usage: wholly build <app> --target <target> [options]

Builds the app into a folder that runs with nothing beside it. The routes of static
modules (*.static.ts) become files, and all others one function.

  --target <target>     node, lambda or cloudflare
  --out <folder>        Where to write (default: dist)
  --external <package>  Copy a package instead of bundling it; may be repeated
  --include <path>      One more file or folder that the app reads; may be repeated

As for export:

${EXPORT_HELP}

Examples:
  wholly build src/app.ts --target node
  wholly build src/app.ts --target cloudflare --base-url https://example.com`;

const FLAGS = {
  ...EXPORT_FLAGS,
  external: { type: "string", multiple: true },
  include: { type: "string", multiple: true },
} as const;

export async function run(args: string[]): Promise<number> {
  const { target: file, flags } = parseCall(args, FLAGS, { name: "app" });
  const target = oneOf("target", flags.target, BUILD_TARGETS);
  if (target === undefined) throw new UsageError("Missing --target: node, lambda or cloudflare");
  const {
    out = "dist",
    external: externals = [],
    include: included = [],
    force,
    check,
    json,
  } = flags;
  const pages = exportOptionsOf(flags);
  const app = checkAppFile(file);
  if (isInside(resolve(out), app) || isInside(resolve(out), process.cwd()))
    throw new UsageError(`--out takes a folder of its own, but ${out} holds the app`);
  if (
    target === "cloudflare" &&
    (included.length > 0 || !externals.every((name) => isBuiltin(name)))
  )
    throw new UsageError(
      "A Worker has no disk, so it takes no --include, and only Node's modules as --external",
    );
  const theirs = commandOf(app);
  if (theirs)
    return (
      spawnSync(process.execPath, [theirs, "build", ...args], { stdio: "inherit" }).status ?? 1
    );

  loadEnv(flags["env-file"]);
  const printJson = json ? reserveStdout() : undefined;
  let output: Output | undefined;
  try {
    output = new Output(out, { force, check });
    abortOnSignal(output);
    const report = await build({ app, target, out, externals, included, pages }, output);
    const changes = output.commit();
    if (printJson) printJson(JSON.stringify({ ok: true, ...report, ...changes }));
    else {
      console.log(`${formatReport(report)}\n`);
      if (report.warnings.length > 0)
        console.error(`Warnings:\n\n${formatFindings(report.warnings)}\n`);
      console.log(check ? `${out} is up to date.` : `Built ${file} for ${target} in ${out}.`);
    }
    return 0;
  } catch (error) {
    output?.abort();
    printJson?.(failureAsJson(error));
    throw error;
  }
}

/** The command of the app's own copy of this package, if that is another. The output has to hold that version. */
function commandOf(app: string): string | undefined {
  const folder = packageFolder("wholly", dirname(app));
  if (folder === undefined || folder === realpathSync(packageRoot())) return undefined;
  return join(folder, "dist/cli/main.js");
}
