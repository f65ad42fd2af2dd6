import { checkDuration, checkOptionNames } from "../setup/check-options.js";
import type { ExportOptions } from "./exporter.js";

/** An export's options, checked and with defaults filled in. */
export interface Settings {
  readonly layout: "directory" | "flat";
  readonly links: boolean;
  readonly concurrency: number;
  readonly maxPages: number;
  readonly timeout: number;
  /** The scheme and host that pages see in `c.url`. */
  readonly origin: URL;
  readonly hasBaseUrl: boolean;
  readonly basePath: string;
  readonly onProgress: ExportOptions["onProgress"];
  isIgnored(path: string): boolean;
}

const OPTIONS: readonly (keyof ExportOptions)[] = [
  "layout",
  "links",
  "ignoreLinks",
  "baseUrl",
  "concurrency",
  "maxPages",
  "timeout",
  "onProgress",
];

export function settingsOf(options: ExportOptions, basePath: string): Settings {
  checkOptionNames(options, OPTIONS, "export");
  const { layout = "directory", ignoreLinks = [], baseUrl } = options;
  if (layout !== "directory" && layout !== "flat") {
    throw new TypeError(`layout must be "directory" or "flat", but is "${layout}".`);
  }
  return {
    layout,
    links: options.links ?? true,
    concurrency: checkCount("concurrency", options.concurrency ?? 8),
    maxPages: checkCount("maxPages", options.maxPages ?? 200_000),
    timeout: checkDuration("timeout", options.timeout ?? 15_000),
    origin: baseUrl === undefined ? new URL("http://localhost") : checkBaseUrl(baseUrl, basePath),
    hasBaseUrl: baseUrl !== undefined,
    basePath,
    onProgress: options.onProgress,
    isIgnored: (path) => ignoreLinks.some((pattern) => covers(pattern, path)),
  };
}

function checkCount(name: string, value: number): number {
  if (value >= 1 && (Number.isInteger(value) || value === Infinity)) return value;
  throw new TypeError(`${name} must be a whole number of 1 or more, but is "${value}".`);
}

function checkBaseUrl(baseUrl: string, basePath: string): URL {
  if (!/^https?:\/\//i.test(baseUrl) || !URL.canParse(baseUrl)) {
    throw new TypeError(`baseUrl must be like "https://example.com", but is "${baseUrl}".`);
  }
  const { origin, pathname } = new URL(baseUrl);
  const path = pathname.replace(/\/$/, "");
  if (path === "" || path === basePath) return new URL(origin);
  throw new TypeError(
    `baseUrl has the path "${path}", which the app's links would lack. Give the app basePath: "${path}".`,
  );
}

function covers(pattern: string | RegExp, path: string): boolean {
  if (typeof pattern !== "string") return path.search(pattern) !== -1;
  return pattern.endsWith("*") ? path.startsWith(pattern.slice(0, -1)) : path === pattern;
}
