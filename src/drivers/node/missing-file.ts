import type { Exchange } from "../../core/lifecycle/exchange.js";
import {
  redirectIfPage,
  redirectToLocale,
  redirectToOtherSlash,
  redirectUnmatched,
} from "../../core/lifecycle/own-url.js";
import type { Redirect } from "../../core/response/redirect.js";
import { toggleSlash } from "../../util/url.js";

/** Where a path that is no file leads: to another route, but for its trailing slash or a locale's spelling. */
export async function redirectToRoute(
  c: Exchange,
  fallback: string | undefined,
): Promise<Redirect | undefined> {
  const other = toggleSlash(c.path);
  const route = other.startsWith("//") ? undefined : c.match(c.method, other)?.route;
  // Another wildcard could send the client back here.
  const isMisspelt = route !== undefined && route !== c.route && !route.pattern.includes("*");
  if (isMisspelt) return redirectToOtherSlash(c);
  return fallback === undefined ? redirectUnmatched(c) : (redirectToLocale(c) ?? redirectIfPage(c));
}
