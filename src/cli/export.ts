import type { ExportOptions, ExportReport } from "../drivers/export/exporter.js";
import { changeListeners, FileSystemExporter } from "../drivers/export/file-system.js";
import { TARGETS } from "../drivers/export/hosts.js";
import { formatFindings } from "../drivers/export/report.js";
import { printable } from "../util/printable.js";
import { oneOf, parseCall } from "./command.js";
import { loadEnv } from "./env-file.js";
import {
  abortOnSignal,
  asFailure,
  EXPORT_FLAGS,
  EXPORT_HELP,
  exportOptionsOf,
  failureAsJson,
} from "./exporting.js";
import { reserveStdout, withApp } from "./load-app.js";

export const help = `Usage: wholly export <app> [options]

Renders the app's named GET routes to static files.

  --out <folder>        Where to write (default: dist-export)
  --target <host>       cloudflare, netlify, github-pages or s3
${EXPORT_HELP}

Examples:
  wholly export app.ts --target cloudflare --base-url https://example.com
  wholly export app.ts --check`;

const MAX_LISTED = 50;

export async function run(args: string[]): Promise<number> {
  const { target, flags } = parseCall(args, EXPORT_FLAGS, { name: "app" });
  loadEnv(flags["env-file"]);
  const { out = "dist-export", force, check, json } = flags;
  const progress = json || !process.stdout.isTTY ? undefined : startProgress();
  const options: ExportOptions = {
    target: oneOf("target", flags.target, TARGETS),
    ...exportOptionsOf(flags),
    onProgress: progress?.show,
  };
  const printJson = json ? reserveStdout() : undefined;
  const exporter = new FileSystemExporter(out, { force, check });
  let listed = 0;
  if (!json)
    changeListeners.set(exporter, (path) => {
      if (listed++ >= MAX_LISTED) return;
      progress?.clear();
      console.log(printable(path));
    });
  abortOnSignal(exporter);
  try {
    const exporting = withApp(target, ({ app }) => app.export(exporter, options).catch(asFailure));
    const report = await exporting.finally(progress?.clear);
    const { warnings } = report;
    if (printJson) printJson(JSON.stringify({ ok: true, ...report, warnings }));
    else {
      if (warnings.length > 0) console.error(`Warnings:\n\n${formatFindings(warnings)}\n`);
      for (const line of restOfChanges(report)) console.log(printable(line));
      console.log(summaryOf(report, out, check));
    }
    return 0;
  } catch (error) {
    printJson?.(failureAsJson(error));
    throw error;
  }
}

/** One line that rewrites itself on a terminal. */
function startProgress(): { show: ExportOptions["onProgress"]; clear(): void } {
  const { stdout } = process;
  let shownAt = -Infinity;
  return {
    show({ path, files }) {
      if (performance.now() - shownAt < 50) return;
      shownAt = performance.now();
      stdout.write(
        `\r\x1b[K${`Rendering ${files}: ${printable(path)}`.slice(0, (stdout.columns || 80) - 1)}`,
      );
    },
    clear: () => stdout.write("\r\x1b[K"),
  };
}

/** The first of the written files have been listed as they came. */
function restOfChanges({ written, removed }: ExportReport): string[] {
  const more = ({ length }: readonly string[], verb: string): string[] =>
    length > MAX_LISTED
      ? [`… and ${length - MAX_LISTED} more ${verb}. --json lists them all.`]
      : [];
  const listed = removed.slice(0, MAX_LISTED).map((path) => `Removed ${path}`);
  return [...more(written, "written"), ...listed, ...more(removed, "removed")];
}

function summaryOf(
  { pages, written, unchanged, removed, warnings }: ExportReport,
  out: string,
  check = false,
): string {
  const noted =
    warnings.length === 0
      ? ""
      : `, ${warnings.length} ${warnings.length === 1 ? "warning" : "warnings"}`;
  const counts = `${written.length} written, ${unchanged.length} unchanged, ${removed.length} removed${noted}`;
  const what = `${pages} ${pages === 1 ? "page" : "pages"}`;
  return check ? `${out} is up to date: ${counts}.` : `Exported ${what} to ${out}: ${counts}.`;
}
