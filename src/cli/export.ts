import { constants } from "node:os";
import { printable } from "../errors/printable.js";
import { ExportError, type ExportOptions, type ExportReport } from "../export/exporter.js";
import { FileSystemExporter } from "../export/file-system.js";
import { Failure, parseCall, UsageError, wholeNumber } from "./command.js";
import { ENV_FLAG, loadEnv } from "./env-file.js";
import { reserveStdout, withApp } from "./load-app.js";

export const help = `Usage: wholly export <app> [options]

Renders the app's named GET routes to static files.

  --out <folder>        Where to write (default: dist-export)
  --layout <layout>     directory (about/index.html, the default) or flat (about.html)
  --base-url <url>      Where the site will live; adds sitemap.xml
  --no-links            Neither follow nor check links
  --ignore-link <path>  A link to leave alone; may end in *, and may be repeated
  --concurrency <n>     Pages rendered at a time (default: 8)
  --max-pages <n>       Stop an endless crawl (default: 200000)
  --timeout <ms>        The longest that one page may take (default: 15000)
  --force               Overwrite files that no export wrote
  --check               Write nothing, and fail if the folder is out of date
  --env-file <file>     Variables to load; may be repeated
  --json                Print the report as JSON

Examples:
  wholly export app.ts --out public --base-url https://example.com
  wholly export app.ts --check`;

const FLAGS = {
  out: { type: "string" },
  layout: { type: "string" },
  "base-url": { type: "string" },
  links: { type: "boolean" },
  "no-links": { type: "boolean" },
  "ignore-link": { type: "string", multiple: true },
  concurrency: { type: "string" },
  "max-pages": { type: "string" },
  timeout: { type: "string" },
  force: { type: "boolean" },
  check: { type: "boolean" },
  json: { type: "boolean" },
  ...ENV_FLAG,
} as const;

export async function run(args: string[]): Promise<number> {
  const { target, flags } = parseCall(args, FLAGS, { name: "app" });
  loadEnv(flags["env-file"]);
  const { out = "dist-export", layout, force, check, json, "base-url": baseUrl } = flags;
  if (layout !== undefined && layout !== "directory" && layout !== "flat") {
    throw new UsageError(`--layout takes directory or flat, but got "${layout}"`);
  }
  if (baseUrl !== undefined && !/^https?:\/\/./i.test(baseUrl)) {
    throw new UsageError(
      `--base-url takes a URL such as https://example.com, but got "${baseUrl}"`,
    );
  }
  if (out === "") throw new UsageError("--out takes a folder");
  const progress = json ? undefined : startProgress();
  const options: ExportOptions = {
    layout,
    baseUrl,
    links: !flags["no-links"],
    ignoreLinks: flags["ignore-link"],
    concurrency: wholeNumber("concurrency", flags.concurrency, 1),
    maxPages: wholeNumber("max-pages", flags["max-pages"], 1),
    timeout: wholeNumber("timeout", flags.timeout, 1),
    onProgress: progress?.show,
  };
  const printJson = json ? reserveStdout() : undefined;
  const exporter = new FileSystemExporter(out, { force, check });
  for (const signal of ["SIGINT", "SIGTERM"] as const) {
    process.once(signal, () => {
      exporter.abort();
      process.exit(128 + constants.signals[signal]);
    });
  }
  try {
    const exporting = withApp(target, ({ app }) => app.export(exporter, options).catch(asFailure));
    const report = await exporting.finally(progress?.clear);
    if (printJson) printJson(JSON.stringify({ ok: true, ...report }));
    else console.log(summaryOf(report, out, check));
    return 0;
  } catch (error) {
    const { cause, message = String(error) } = Object(error);
    const failures = cause instanceof ExportError ? cause.failures : [{ message }];
    printJson?.(JSON.stringify({ ok: false, failures }));
    throw error;
  }
}

function asFailure(cause: Error): never {
  throw new Failure(cause.message, { cause });
}

/** One line that rewrites itself on a terminal, and a line for each file elsewhere. */
function startProgress(): { show: ExportOptions["onProgress"]; clear(): void } {
  const { stdout } = process;
  if (!stdout.isTTY) return { show: ({ path }) => console.log(printable(path)), clear: () => {} };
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

function summaryOf(
  { pages, written, unchanged, removed }: ExportReport,
  out: string,
  check = false,
): string {
  const counts = `${written.length} written, ${unchanged.length} unchanged, ${removed.length} removed`;
  const what = `${pages} ${pages === 1 ? "page" : "pages"}`;
  return check ? `${out} is up to date: ${counts}.` : `Exported ${what} to ${out}: ${counts}.`;
}
