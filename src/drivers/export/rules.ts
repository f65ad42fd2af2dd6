import { tryDecode } from "../../util/url.js";
import type { Host } from "./hosts.js";

/** A line of `_redirects`. */
export interface RedirectRule {
  readonly from: string;
  readonly to: string;
  readonly status: number;
  /** Whether it applies although a file has that path. */
  readonly isForced: boolean;
}

/** A block of `_headers`: the headers that it sets, and those that it takes away. */
export interface HeaderRule {
  readonly set: Map<string, string>;
  readonly unset: Set<string>;
}

export const MAX_CLOUDFLARE_REDIRECTS = 2000;
export const MAX_CLOUDFLARE_HEADER_RULES = 100;

export function isPattern(path: string): boolean {
  return /\*|:[A-Za-z]/.test(path);
}

/** The lines of a rules file that are neither blank nor comments. */
export function linesOf(text: string): string[] {
  return text
    .split("\n")
    .map((line) => line.trim())
    .filter((line) => line !== "" && !line.startsWith("#"));
}

/** Gives nothing for a line that the host passes over, or that has conditions. */
export function parseRedirect(line: string, { target }: Host): RedirectRule | undefined {
  const [given = "", where, code, ...more] = line.replace(/\s+#.*$/, "").split(/\s+/);
  if (where === undefined || more.length > 0 || !/^([2-5]\d\d!?)?$/.test(code ?? ""))
    return undefined;
  const to = encoded(where);
  const from = target === "cloudflare" ? encoded(given).replace(/^(?!\/|https:)/, "/") : given;
  if (target !== "cloudflare") {
    const status = Number.parseInt(code ?? "301", 10);
    // Without a target, an exact redirect stands before the refresh page that was written for it.
    const isOurs = target === undefined && status >= 300 && status < 400 && !isPattern(from);
    return { from, to, status, isForced: isOurs || code?.endsWith("!") === true };
  }
  const wouldLoop = /\/\*?$/.test(from) && /^\/(.*\/)?index(\.html)?$/.test(to);
  const isTaken =
    from.startsWith("/") &&
    /^(200|30[12378])?$/.test(code ?? "") &&
    (to.startsWith("/") || (to.startsWith("https://") && code !== "200"));
  return isTaken && !wouldLoop
    ? { from, to, status: Number(code ?? 302), isForced: true }
    : undefined;
}

function encoded(url: string): string {
  return url.replace(/[^ -~]+/g, encodeURIComponent);
}

/** A path as the host compares it with its rules. All but Cloudflare overlook a trailing slash. */
export function asCompared(path: string, { target }: Host): string {
  if (target === "cloudflare") return path;
  return (tryDecode(path) ?? path).replace(/\/$/, "");
}

/** Gives the values of a rule's `*` and `:names` for a path that fits it. */
function matcherOf(pattern: string, host: Host): (path: string) => object | undefined {
  const isStrict = host.target === "cloudflare";
  const source = (isStrict ? encoded(pattern) : pattern.replace(/\/$/, ""))
    .replace(/[\\^$+?.()|[\]{}]/g, "\\$&")
    .replace(/:([A-Za-z]\w*)|(\/\*$)|\*/g, (_, name, last) => {
      if (name) return `(?<${name}>[^/]+)`;
      if (!last) return "(?<splat>.*)";
      return isStrict ? "/(?<splat>.*)" : "(?:/(?<splat>.*))?";
    });
  try {
    const expression = new RegExp(`^${source}${isStrict ? "" : "/?"}$`);
    return (path) => (expression.test(path) ? { ...expression.exec(path)?.groups } : undefined);
  } catch {
    // It names a placeholder twice, and hosts pass over it.
    return () => undefined;
  }
}

function filled(text: string, values: object): string {
  return text.replace(/:([A-Za-z]\w*)/g, (whole, name) =>
    Object.hasOwn(values, name) ? (values[name as keyof object] ?? "") : whole,
  );
}

/** A site's `_redirects`, as a host applies it. */
export class RedirectRules {
  readonly #host: Host;
  /** The exact rules that stand before any pattern, of which a site may have thousands. */
  readonly #exact = new Map<string, RedirectRule>();
  readonly #others: [RedirectRule, ReturnType<typeof matcherOf>][] = [];

  constructor(text: string, host: Host) {
    this.#host = host;
    for (const rule of linesOf(text).flatMap((line) => parseRedirect(line, host) ?? [])) {
      const key = asCompared(rule.from, host);
      if (this.#others.length > 0 || isPattern(rule.from))
        this.#others.push([rule, matcherOf(rule.from, host)]);
      else if (!this.#exact.has(key)) this.#exact.set(key, rule);
    }
  }

  /** The first rule for an encoded path, with its placeholders filled in. */
  find(path: string): RedirectRule | undefined {
    const exact = this.#exact.size > 0 && this.#exact.get(asCompared(path, this.#host));
    if (exact) return exact;
    for (const [rule, match] of this.#others) {
      const values = match(path);
      if (values === undefined) continue;
      const to = filled(rule.to, values);
      // What a client chose must not make a path into another host's URL.
      return { ...rule, to: to.startsWith("/") ? to.replace(/^[/\\]+/, "/") : to };
    }
    return undefined;
  }
}

/** The blocks of `_headers` by their path. */
export function parseHeaders(text: string): Map<string, HeaderRule> {
  const rules = new Map<string, HeaderRule>();
  let rule: HeaderRule | undefined;
  for (const line of linesOf(text)) {
    if (/^(\/|https?:\/\/)/.test(line)) {
      rule = ruleAt(rules, line);
    } else if (line.startsWith("! ")) {
      rule?.unset.add(line.slice(2).trim().toLowerCase());
    } else {
      const [, name, value] = /^([^:\s]+)\s*:\s*(.+)$/.exec(line) ?? [];
      const key = name?.toLowerCase();
      if (key) rule?.set.set(key, [rule.set.get(key) ?? [], value].flat().join(", "));
    }
  }
  return rules;
}

export function ruleAt(rules: Map<string, HeaderRule>, path: string): HeaderRule {
  const rule = rules.get(path) ?? { set: new Map(), unset: new Set() };
  rules.set(path, rule);
  return rule;
}

export function formatHeaders(rules: ReadonlyMap<string, HeaderRule>): string {
  const lines = [...rules].flatMap(([path, { set, unset }]) => [
    path,
    ...Array.from(unset, (name) => `  ! ${name}`).sort(),
    ...Array.from(set, ([name, value]) => `  ${name}: ${value}`).sort(),
  ]);
  return lines.map((line) => `${line}\n`).join("");
}

/** What `_headers` gives a path. Where two rules set a header, Cloudflare joins them. */
export function headersFor(
  path: string,
  text: string,
  host: Host,
): Map<string, string | undefined> {
  const headers = new Map<string, string | undefined>();
  for (const [pattern, { set, unset }] of parseHeaders(text)) {
    const values = matcherOf(pattern, host)(path);
    if (values === undefined) continue;
    const isCloudflare = host.target === "cloudflare";
    for (const name of isCloudflare ? unset : []) headers.set(name, undefined);
    for (const [name, value] of set) {
      const earlier = isCloudflare ? headers.get(name) : undefined;
      headers.set(
        name,
        [earlier ?? [], isCloudflare ? filled(value, values) : value].flat().join(", "),
      );
    }
  }
  return headers;
}
