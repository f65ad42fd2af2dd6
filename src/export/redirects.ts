import { html } from "../response/html.js";

/** A redirect that the app answered with. Both URLs are percent-encoded. */
export interface Moved {
  readonly from: string;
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

/** The `_redirects` file that Netlify and Cloudflare Pages read. */
export function redirectsFile(redirects: readonly Moved[]): string {
  // In a source, those hosts read "*" and ":name" as placeholders.
  const literal = (url: string): string => url.replaceAll("*", "%2A").replaceAll(":", "%3A");
  const lines = redirects.map(({ from, to, status }) => `${literal(from)} ${to} ${status}\n`);
  return lines.sort().join("");
}
