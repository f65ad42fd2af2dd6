import { html } from "../../core/response/html.js";
import { toggleSlash } from "../../util/url.js";
import { Hosting } from "./hosting.js";
import { type Has, HOSTS, type Host } from "./hosts.js";
import {
  asCompared,
  isPattern,
  linesOf,
  MAX_CLOUDFLARE_REDIRECTS,
  parseRedirect,
} from "./rules.js";
import type { Source } from "./site-files.js";

/** A redirect that the app answered with. `to` is percent-encoded, and never relative to the page. */
export interface Moved {
  readonly source: Source;
  readonly to: string;
  readonly status: number;
}

/** For hosts that cannot redirect: a page that sends the browser on. */
export function redirectPage(to: string): string {
  return html`<!doctype html>
<html>
<head>
<meta charset="utf-8">
<title>${to}</title>
<meta http-equiv="refresh" content="0; url=${to}">
<meta name="robots" content="noindex">
<link rel="canonical" href="${to}">
</head>
<body><a href="${to}">${to}</a></body>
</html>
`.toString();
}

/** The path that a redirect leads to, if it stays on the site. */
export function pathAfter({ to }: Moved, origin: URL): string | undefined {
  const url = URL.canParse(to, origin.href) ? new URL(to, origin) : undefined;
  return url?.origin === origin.origin ? url.pathname : undefined;
}

/**
 * Whether a rule would catch its own target, as one from `/docs/` to `/docs` does where the host adds
 * the slash again. Without a target, the file may be read by either host that knows it.
 */
export function catchesItsTarget(
  from: string,
  to: string,
  host: Host,
  root: string,
  has: Has,
): boolean {
  const readers = host.target === undefined ? [HOSTS.cloudflare, HOSTS.netlify] : [host];
  return readers.some((reader) => {
    const { trail } = new Hosting(reader, root, has).follow(to);
    return trail.some((path) => asCompared(path, reader) === asCompared(from, reader));
  });
}

/** A redirect as a line of `_redirects`, unless the host has no way to say it. */
export function lineFor(
  { source, to, status }: Moved,
  host: Host,
  from = source.url,
): string | undefined {
  // In a source, hosts read "*" and ":name" as placeholders.
  const literal = from.replaceAll("*", "%2A").replaceAll(":", "%3A");
  if (host.target !== "netlify") {
    const line = `${literal} ${to} ${status}`;
    return parseRedirect(line, host) && line;
  }
  // Netlify has no 307, and without "!" any file of that name would stand in the rule's way.
  return /^(\/|https?:)/.test(to)
    ? `${literal} ${to} ${status === 307 ? 302 : status}!`
    : undefined;
}

/**
 * The app's redirects and the site's own rules as one file. Ours come first, because a pattern would
 * hide them, but where both name one path, the site's rule holds.
 */
export function redirectsFile(
  moved: readonly Moved[],
  own: string,
  host: Host,
  isFree: (path: string, moved: Moved) => boolean,
): string {
  const theirs = linesOf(own).flatMap((line) => parseRedirect(line, host) ?? []);
  const taken = new Set(theirs.map(({ from }) => asCompared(from, host)));
  const lines: string[] = [];
  const add = (redirect: Moved, from: string): void => {
    const line = taken.has(asCompared(from, host)) ? undefined : lineFor(redirect, host, from);
    taken.add(asCompared(from, host));
    if (line) lines.push(`${line}\n`);
  };
  for (const redirect of moved) add(redirect, redirect.source.url);
  // Cloudflare tells /old from /old/, which is the URL that it served while that was a page.
  const room = MAX_CLOUDFLARE_REDIRECTS - theirs.filter(({ from }) => !isPattern(from)).length;
  for (const redirect of host.target === "cloudflare" ? moved : []) {
    const twin = toggleSlash(redirect.source.url);
    const isPage = /\/[^/.]+\/?$/.test(twin);
    if (isPage && lines.length < room && isFree(twin, redirect)) add(redirect, twin);
  }
  return lines.sort().join("") + own.replace(/(?<=[^\n])$/, "\n");
}
