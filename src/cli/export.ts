import { constants } from "node:os";
import { ExportError, type ExportOptions, type ExportReport } from "../drivers/export/exporter.js";
import { changeListeners, FileSystemExporter } from "../drivers/export/file-system.js";
import { TARGETS } from "../drivers/export/hosts.js";
import { formatFindings } from "../drivers/export/report.js";
import { printable } from "../util/printable.js";
import { Failure, oneOf, parseCall, UsageError, wholeNumber } from "./command.js";
import { ENV_FLAG, loadEnv } from "./env-file.js";
import { reserveStdout, withApp } from "./load-app.js";

export const help = `Usage: wholly export <app> [options]

Renders the app's named GET routes to static files.

  --out <folder>        Where to write (default: dist-export)
  --target <host>       cloudflare, netlify, github-pages or s3
  --layout <layout>     directory (about/index.html, the default) or flat (about.html)
  --base-url <url>      Where the site will live; adds sitemap.xml
  --no-links            Neither follow nor check links
  --ignore-link <path>  A link to leave alone; may end in *, and may be repeated
  --broken-links <do>       fail (the default), warn or ignore
  --broken-fragments <do>   fail (the default), warn or ignore
  --missing-messages <do>   fail, warn (the default) or ignore
  --concurrency <n>     Pages rendered at a time (default: 8)
  --max-pages <n>       Stop an endless crawl (default: 200000)
  --timeout <ms>        The longest that one page may take (default: 15000)
  --force               Overwrite files that no export wrote
  --check               Write nothing, and fail if the folder is out of date
  --env-file <file>     Variables to load; may be repeated
  --json                Print the report as JSON

Examples:
  wholly export app.ts --target cloudflare --base-url https://example.com
  wholly export app.ts --check`;

const FLAGS = {
  out: { type: "string" },
  target: { type: "string" },
  layout: { type: "string" },
  "broken-links": { type: "string" },
  "broken-fragments": { type: "string" },
  "missing-messages": { type: "string" },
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

const SEVERITIES = ["fail", "warn", "ignore"] as const;
const MAX_LISTED = 50;

export async function run(args: string[]): Promise<number> {
  const { target, flags } = parseCall(args, FLAGS, { name: "app" });
  loadEnv(flags["env-file"]);
  const { out = "dist-export", force, check, json, "base-url": baseUrl } = flags;
  if (baseUrl !== undefined && !/^https?:\/\/./i.test(baseUrl)) {
    throw new UsageError(
      `--base-url takes a URL such as https://example.com, but got "${baseUrl}"`,
    );
  }
  if (out === "") throw new UsageError("--out takes a folder");
  const progress = json || !process.stdout.isTTY ? undefined : startProgress();
  const options: ExportOptions = {
    target: oneOf("target", flags.target, TARGETS),
    layout: oneOf("layout", flags.layout, ["directory", "flat"]),
    brokenLinks: oneOf("broken-links", flags["broken-links"], SEVERITIES),
    brokenFragments: oneOf("broken-fragments", flags["broken-fragments"], SEVERITIES),
    missingMessages: oneOf("missing-messages", flags["missing-messages"], SEVERITIES),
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
  let listed = 0;
  if (!json)
    changeListeners.set(exporter, (path) => {
      if (listed++ >= MAX_LISTED) return;
      progress?.clear();
      console.log(printable(path));
    });
  for (const signal of ["SIGINT", "SIGTERM"] as const) {
    process.once(signal, () => {
      exporter.abort();
      process.exit(128 + constants.signals[signal]);
    });
  }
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
    const { cause, message = String(error) } = Object(error);
    const { failures, warnings } =
      cause instanceof ExportError ? cause : { failures: [{ message }], warnings: [] };
    printJson?.(JSON.stringify({ ok: false, failures, warnings }));
    throw error;
  }
}

function asFailure(cause: Error): never {
  throw new Failure(cause.message, { cause });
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
