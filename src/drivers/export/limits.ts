import { fitsWindows } from "./file-name.js";
import type { Host } from "./hosts.js";
import {
  isPattern,
  linesOf,
  MAX_CLOUDFLARE_HEADER_RULES,
  MAX_CLOUDFLARE_REDIRECTS,
  parseHeaders,
  parseRedirect,
} from "./rules.js";

/** What a host's limits are about. */
export interface Measures {
  readonly files: readonly string[];
  readonly bytes: number;
  /** The files above `LARGE`, with their sizes. */
  readonly large: ReadonlyMap<string, number>;
  readonly redirects: string;
  readonly headers: string;
}

const MIB = 2 ** 20;
export const LARGE: number = 25 * MIB;

/** A sentence for each documented limit of the host that the site is past, or within a tenth of. */
export function limitsReached(
  host: Host,
  { files, bytes, large, redirects, headers }: Measures,
): string[] {
  const found: string[] = [];
  const check = (count: number, what: string, limit: number, advice: string): void => {
    const [has, takes] = [count, limit].map((each) => each.toLocaleString("en"));
    if (count > limit * 0.9)
      found.push(`The site has ${has} ${what}, and ${host.name} takes ${takes}. ${advice}`);
  };
  const checkSizes = (limit: number): void => {
    for (const [file, size] of large)
      if (size > limit)
        found.push(
          `${file} is larger than the ${limit / MIB} MiB that ${host.name} takes. Keep it elsewhere.`,
        );
  };
  const lines = linesOf(redirects);
  const usePatterns = "Put patterns for them in a _redirects of your own.";
  if (host.target === "cloudflare") {
    // Every rule after the first pattern counts as one.
    const firstPattern = lines.findIndex((line) => isPattern(line.split(/\s/)[0] as string));
    const exact = firstPattern === -1 ? lines.length : firstPattern;
    check(files.length, "files", 20_000, "Paid plans take 100,000.");
    check(exact, "exact redirects", MAX_CLOUDFLARE_REDIRECTS, usePatterns);
    check(
      lines.length - exact,
      "redirects from the first pattern on",
      100,
      "Put the exact ones first.",
    );
    check(
      parseHeaders(headers).size,
      "rules in _headers",
      MAX_CLOUDFLARE_HEADER_RULES,
      "Give the pages of a folder the same headers.",
    );
    checkSizes(25 * MIB);
    for (const [text, limit] of [
      [redirects, 1000],
      [headers, 2000],
    ] as const)
      for (const line of linesOf(text).filter((each) => each.length > limit))
        found.push(
          `"${line.slice(0, 60)}…" is longer than the ${limit.toLocaleString("en")} characters that Cloudflare takes in a line.`,
        );
  } else if (host.target === "netlify") {
    const counts = new Map<string, number>();
    for (const file of files) {
      const folder = file.slice(0, file.lastIndexOf("/") + 1);
      counts.set(folder, (counts.get(folder) ?? 0) + 1);
    }
    for (const [folder, count] of counts)
      check(count, `files in /${folder}`, 54_000, "Spread them over folders.");
    check(lines.length, "redirects", 10_000, usePatterns);
  } else if (host.target === "github-pages") {
    check(Math.ceil(bytes / 1e6), "MB", 1000, "Keep large files elsewhere.");
    checkSizes(100 * MIB);
  }
  return found;
}

/** A sentence for each way in which a file's name will not do. None names the file, so a report joins them. */
export function faultsInName(file: string, { target }: Host): string[] {
  const isNetlify = target === "netlify";
  const faults = [
    !fitsWindows(file) &&
      "Windows cannot hold this file's name, so the site cannot be exported or checked out there.",
    isNetlify &&
      /[#?]/.test(file) &&
      'Netlify refuses a deploy that has "#" or "?" in the name of a file. Give the page another path.',
    isNetlify &&
      file.endsWith(".html") &&
      /[A-Z]/.test(file) &&
      'Netlify redirects this page to its path in lower case, so its URL in links and the sitemap is a redirect. Write the path in lower case, and a locale like "pt-br".',
  ];
  return faults.flatMap((fault) => fault || []);
}

/** A sentence for each line of the site's own rule files that will not do what it says. */
export function faultsInRules(
  own: ReadonlyMap<string, string>,
  host: Host,
  basePath: string,
): string[] {
  const isNetlify = host.target === "netlify";
  const faultOf = (name: string, line: string): string | undefined => {
    const path = line.startsWith("/") ? (line.split(/\s/)[0] as string) : undefined;
    if (
      name === "_headers" &&
      !/^(\/|https?:\/\/|[^:\s]+\s*:\s*\S)/.test(line) &&
      (isNetlify || !line.startsWith("! "))
    )
      return 'A line is a path, or "Name: value".';
    // Netlify's conditions are its own business.
    if (name === "_redirects" && !parseRedirect(line, host) && !(isNetlify && /\s\w+=/.test(line)))
      return isNetlify
        ? "A rule is a path, a target and perhaps a status."
        : 'A rule is a path, a path or https URL, and perhaps 200 or a redirect\'s status, without "!". It cannot lead from a folder to its index.html.';
    if (path !== undefined && isNetlify && /[^ -~]/.test(path)) return "Percent-encode its path.";
    const isInside = path === undefined || path === "/*" || path.startsWith(basePath);
    return isInside
      ? undefined
      : `Rules are from the root of the host, so start its path with ${basePath}.`;
  };
  return ["_redirects", "_headers"].flatMap((name) =>
    linesOf(own.get(name) ?? "").flatMap((line) => {
      const fault = faultOf(name, line);
      return fault === undefined ? [] : `${host.name} passes over "${line}" in ${name}. ${fault}`;
    }),
  );
}
