// What `export` and `build` have in common.
import { constants } from "node:os";
import { ExportError, type ExportOptions } from "../drivers/export/exporter.js";
import { Failure, oneOf, UsageError, type Values, wholeNumber } from "./command.js";
import { ENV_FLAG } from "./env-file.js";

export const EXPORT_HELP = `  --layout <layout>     directory (about/index.html, the default) or flat (about.html)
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
  --json                Print the report as JSON`;

export const EXPORT_FLAGS = {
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

export function exportOptionsOf(flags: Values<typeof EXPORT_FLAGS>): ExportOptions {
  const { "base-url": baseUrl } = flags;
  if (baseUrl !== undefined && !/^https?:\/\/./i.test(baseUrl)) {
    throw new UsageError(
      `--base-url takes a URL such as https://example.com, but got "${baseUrl}"`,
    );
  }
  if (flags.out === "") throw new UsageError("--out takes a folder");
  return {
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
  };
}

export function abortOnSignal(exporter: { abort(): void }): void {
  for (const signal of ["SIGINT", "SIGTERM"] as const) {
    process.once(signal, () => {
      exporter.abort();
      process.exit(128 + constants.signals[signal]);
    });
  }
}

export function asFailure(cause: Error): never {
  throw new Failure(cause.message, { cause });
}

export function failureAsJson(error: unknown): string {
  const { cause, message = String(error) } = Object(error);
  const { failures, warnings } =
    cause instanceof ExportError ? cause : { failures: [{ message }], warnings: [] };
  return JSON.stringify({ ok: false, failures, warnings });
}
