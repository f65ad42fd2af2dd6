import type { Route } from "../../core/router/route.js";
import { checkDuration, checkOptionNames } from "../../util/options.js";
import type { ExportOptions, Severity } from "./exporter.js";
import { FilePaths } from "./file-paths.js";
import { type Host, hostOf, isTarget, TARGETS } from "./hosts.js";

/** An export's options, checked and with defaults filled in. */
export interface Settings {
  readonly host: Host;
  readonly layout: "directory" | "flat";
  readonly severities: Readonly<Record<keyof typeof SEVERITIES, Severity>>;
  readonly links: boolean;
  readonly concurrency: number;
  readonly maxPages: number;
  readonly timeout: number;
  /** The scheme and host that pages see in `c.url`. */
  readonly origin: URL;
  readonly hasBaseUrl: boolean;
  readonly basePath: string;
  /** The path at which the host serves the folder: `basePath`, or nothing. */
  readonly root: string;
  readonly filePaths: FilePaths;
  readonly onProgress: ExportOptions["onProgress"];
  readonly server: Server | undefined;
  isIgnored(path: string): boolean;
}

/** In a build, what answers the requests that no file does. */
export interface Server {
  isLive(route: Route): boolean;
}

const SEVERITIES = {
  brokenLinks: "fail",
  brokenFragments: "fail",
  missingMessages: "warn",
} as const;

const OPTIONS: readonly (keyof ExportOptions)[] = [
  "target",
  "brokenLinks",
  "brokenFragments",
  "missingMessages",
  "layout",
  "links",
  "ignoreLinks",
  "baseUrl",
  "concurrency",
  "maxPages",
  "timeout",
  "onProgress",
];

export function settingsOf(options: ExportOptions, basePath: string, server?: Server): Settings {
  checkOptionNames(options, OPTIONS, "export");
  const { layout = "directory", ignoreLinks = [], baseUrl, target } = options;
  if (layout !== "directory" && layout !== "flat") {
    throw new TypeError(`layout must be "directory" or "flat", but is "${layout}".`);
  }
  if (target !== undefined && !isTarget(target)) {
    throw new TypeError(`target must be one of ${TARGETS.join(", ")}, but is "${target}".`);
  }
  if (target === "s3" && layout === "flat") {
    throw new TypeError("S3 does not answer /about with about.html. Use the directory layout.");
  }
  const host = hostOf(target);
  const severityOf = (name: keyof typeof SEVERITIES): Severity => {
    const severity = options[name] ?? SEVERITIES[name];
    if (["fail", "warn", "ignore"].includes(severity)) return severity;
    throw new TypeError(`${name} must be "fail", "warn" or "ignore", but is "${severity}".`);
  };
  return {
    host,
    root: host.servesAtRoot ? "" : basePath,
    severities: {
      brokenLinks: severityOf("brokenLinks"),
      brokenFragments: severityOf("brokenFragments"),
      missingMessages: severityOf("missingMessages"),
    },
    layout,
    links: options.links ?? true,
    concurrency: checkCount("concurrency", options.concurrency ?? 8),
    maxPages: checkCount("maxPages", options.maxPages ?? 200_000),
    timeout: checkDuration("timeout", options.timeout ?? 15_000),
    origin: baseUrl === undefined ? new URL("http://localhost") : checkBaseUrl(baseUrl, basePath),
    hasBaseUrl: baseUrl !== undefined,
    basePath,
    filePaths: new FilePaths(),
    onProgress: options.onProgress,
    server,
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
