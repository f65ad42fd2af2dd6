import { stripPrefix, toggleSlash } from "../../util/url.js";
import { searchOf } from "../request/target.js";
import type { Redirect } from "../response/redirect.js";
import type { Route } from "../router/route.js";
import type { Exchange } from "./exchange.js";

/** Where every locale has a prefix, a page that is asked for without one leads to the reader's. */
export function redirectToReadersLocale(c: Exchange, route: Route): Redirect | undefined {
  const isRead = c.method === "GET" || c.method === "HEAD";
  // Probes, files and most of an API have no name, or no language.
  const isPage = c.path === "/" || (route.name !== undefined && !c.core.fileRoutes.has(route));
  if (c.pathLocale !== undefined || !isRead || !isPage || route.locales.length === 0)
    return undefined;
  // Middleware may have rewritten the path, and will do so again.
  const asked = stripPrefix(c.fullPath, c.core.basePath) ?? c.path;
  return redirectWithin(c, c.core.locales.prefixOf(c.locale), asked, 302);
}

/** Leads from a prefix as readers type it, such as `/DE`, `/pt_br` or `/en`, to the page. */
export function redirectFromSpelling(c: Exchange): Redirect | undefined {
  const { locales } = c.core;
  const [, first = "", rest = "/"] =
    /^\/([a-z]{2,3}(?:[-_][a-z]{4})?(?:[-_](?:[a-z]{2}|\d{3}))?)(\/.*)?$/i.exec(c.path) ?? [];
  const locale =
    locales.inPath && c.pathLocale === undefined && first ? locales.spokenAs(first) : null;
  const isPage = (path: string): boolean =>
    c.allowedMethods(path, locale as string).length > 0 &&
    !c.core.servesFolder(c.match("GET", path)?.route);
  const path = locale && [rest, toggleSlash(rest)].find((each) => each && isPage(each));
  return path ? redirectWithin(c, locales.prefixOf(locale, true), path, 308) : undefined;
}

function redirectWithin(c: Exchange, prefix: string, path: string, status: 302 | 308): Redirect {
  return c.redirect(c.core.basePath + prefix + path + searchOf(c.channel.target), status);
}
