import { searchOf } from "../../util/target.js";
import { stripPrefix, toggleSlash } from "../../util/url.js";
import type { Redirect } from "../response/redirect.js";
import type { Route } from "../router/route.js";
import {
  type Entry,
  endsInSlash,
  type Found,
  isExportable,
  isFallback,
  isLocalised,
} from "../router/table.js";
import type { Endpoint } from "../setup/endpoint.js";
import type { Middleware } from "../setup/middleware.js";
import type { Exchange } from "./exchange.js";

// Each page has one URL. These lead to it from the other ways in which readers and hosts spell it.

const TAG_AND_REST = /^\/([a-z]{2,3}(?:[-_][a-z]{4})?(?:[-_](?:[a-z]{2}|\d{3}))?)(\/.*)?$/i;

/** For a request that has matched a route. */
export function redirectMatched(c: Exchange, found: Found): Redirect | undefined {
  if (!isRead(c) || c.parent) return undefined;
  return toReadersLocale(c, found) ?? fromWildcardSlash(c, found);
}

/** For a request that no route answers, or for which a folder has no file. */
export function redirectUnmatched(c: Exchange): Redirect | undefined {
  return redirectToTranslation(c) ?? fromPrefixSpelling(c) ?? fromHostSpelling(c);
}

/** A 308 to the request's path with its trailing slash added or removed. */
export function redirectToOtherSlash(c: Exchange): Redirect {
  return redirectTo(c, c.pathLocale, toggleSlash(c.path));
}

/** Leads from `/de/about` to `/de/ueber-uns`. */
export function redirectToTranslation(c: Exchange): Redirect | undefined {
  const path = translated(c, c.path, c.pathLocale ?? c.core.locales.first);
  return path === undefined || path === c.path ? undefined : redirectTo(c, c.pathLocale, path);
}

function translated(c: Exchange, path: string, locale: string): string | undefined {
  const { table, urls, localeUrls } = c.core;
  if (!urls.varyByLocale || !localeUrls || !c.isRoutable(path)) return undefined;
  const choose = (routes: readonly Entry[]): Route | undefined =>
    routes.find(({ original }) => original?.locales.includes(locale));
  const found =
    table.match(c.method, path, c.hostName, choose) ??
    (path === "/" ? undefined : table.match(c.method, toggleSlash(path), c.hostName, choose));
  return found && urls.tryPathIn(locale, found.route, found.params);
}

/** Where no URL says the locale, the reader's decides the prefix and the pattern. */
function toReadersLocale(c: Exchange, { route, params, translation }: Found): Redirect | undefined {
  const { locales, urls } = c.core;
  if (c.pathLocale !== undefined || (locales.inPath && !locales.alwaysInPath)) return undefined;
  if (translation && isLocalised(route) && !translation.locales.includes(c.locale)) {
    const path = urls.tryPathIn(c.locale, route, params);
    return path === undefined ? undefined : redirectTo(c, c.locale, path, 302);
  }
  if (!locales.alwaysInPath) return undefined;
  // Probes, files and most of an API have no name, or no language.
  const needsPrefix =
    c.path === "/" ? route.locales.length > 0 : route.name !== undefined && isLocalised(route);
  // Middleware may have rewritten the path, and will do so again.
  const asked = stripPrefix(c.fullPath, c.basePath) ?? c.path;
  return needsPrefix ? redirectTo(c, c.locale, asked, 302) : undefined;
}

/** A static host serves `/docs/a` at `/docs/a/`, where a wildcard would take the slash for a segment. */
function fromWildcardSlash(c: Exchange, found: Found): Redirect | undefined {
  const page = takesSlash(found) && pageWithoutSlash(c);
  const isSure = page && (page !== found.route || page.definition.export);
  return isSure ? redirectToOtherSlash(c) : undefined;
}

/** A route that does not list its pages may want that slash, and so it is asked first. */
export function middlewareWithRedirect(c: Exchange, found: Found): readonly Middleware[] {
  const { middleware } = found.route as Endpoint;
  if (!takesSlash(found) || c.parent || !pageWithoutSlash(c)) return middleware;
  const redirect = async (): Promise<Redirect | undefined> => {
    const { ok } = await c.fetch(c.fullPath.slice(0, -1), { method: "HEAD" });
    return ok ? redirectToOtherSlash(c) : undefined;
  };
  const onFailure: Middleware = (_, next) =>
    next().then(
      () => (c.res.status === 404 ? redirect() : undefined),
      async (thrown) => (await redirect().catch(() => undefined)) ?? Promise.reject(thrown),
    );
  return [...middleware, onFailure];
}

function takesSlash(found: Found): boolean {
  return endsInSlash(found) && !isFallback(found.route);
}

function pageWithoutSlash(c: Exchange): Route | undefined {
  const bare = c.path.slice(0, -1);
  if (!isRead(c) || !c.path.endsWith("/") || /^\/\/|\/$/.test(bare)) return undefined;
  const route = c.match("GET", bare)?.route;
  return route && isExportable(route) && !isFallback(route) ? route : undefined;
}

/** Leads from a prefix as readers type it, such as `/DE`, `/pt_br` or `/en`, to the page. */
function fromPrefixSpelling(c: Exchange): Redirect | undefined {
  const { locales } = c.core;
  if (!locales.inPath || c.pathLocale !== undefined) return undefined;
  const [, tag, rest = "/"] = TAG_AND_REST.exec(c.path) ?? [];
  const locale = tag && locales.inLanguageOf(tag);
  if (!locale) return undefined;
  const isRouted = (path: string): boolean =>
    c.allowedMethods(path, locale).length > 0 && !isFallback(c.find("GET", path, locale)?.route);
  const path =
    [rest, toggleSlash(rest)].find((each) => each && isRouted(each)) ?? translated(c, rest, locale);
  return path ? redirectTo(c, locale, path) : undefined;
}

/** Static hosts serve `/a` and `/a/index.html` at `/a/`, and some serve `/a.html` at `/a`. */
function fromHostSpelling(c: Exchange): Redirect | undefined {
  // A browser would take "//a" for a host.
  if (!isRead(c) || c.path.startsWith("//")) return undefined;
  if (pageWithoutSlash(c)) return redirectToOtherSlash(c);
  const ending = (c.path.endsWith("/") ? ["index.html", "index"] : [".html"]).find((each) => {
    const found = c.match("GET", c.path + each);
    return (
      found &&
      isExportable(found.route) &&
      (found.translation ?? found.route).pattern.endsWith(each)
    );
  });
  return ending ? redirectTo(c, c.pathLocale, c.path + ending) : undefined;
}

function isRead({ method }: Exchange): boolean {
  return method === "GET" || method === "HEAD";
}

function redirectTo(
  c: Exchange,
  locale: string | undefined,
  path: string,
  status: 302 | 308 = 308,
): Redirect {
  const prefix = c.basePath + c.core.urls.prefixOf(locale, true);
  return c.redirect(prefix + path + searchOf(c.channel.target), status);
}
