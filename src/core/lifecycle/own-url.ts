import { searchOf } from "../../util/target.js";
import { stripPrefix, toggleSlash } from "../../util/url.js";
import { HttpError } from "../errors/http-error.js";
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
  const path = hostSpelling(c);
  return redirectToLocale(c) ?? (path ? redirectTo(c, c.pathLocale, path) : undefined);
}

/** For a request that has an answer otherwise, to which the page may redirect. */
export async function redirectIfPage(c: Exchange): Promise<Redirect | undefined> {
  const path = c.parent ? undefined : hostSpelling(c);
  if (path === undefined) return undefined;
  const url = fullPathOf(c, c.pathLocale, path);
  // `c.fetch` refuses some paths that a route takes, such as those with a dot segment.
  const page = await c.fetch(url, { method: "HEAD" }).catch(() => undefined);
  return page?.ok ? redirectTo(c, c.pathLocale, path) : undefined;
}

/** For a path with another locale's pattern, or a misspelt prefix. */
export function redirectToLocale(c: Exchange): Redirect | undefined {
  return redirectToTranslation(c) ?? fromPrefixSpelling(c);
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
  const exact = table.match(c.method, path, c.hostName, choose);
  const found =
    (exact && !endsInSlash(exact)) || path === "/"
      ? exact
      : table.match(c.method, toggleSlash(path), c.hostName, choose);
  const built = found && urls.tryPathIn(locale, found.route, found.params);
  // No URL can be built with a wildcard's empty last segment, but its route may want that.
  return built && exact && found !== exact ? toggleSlash(built) : built;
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
  const isListed = found.route.definition.export && takesSlash(c, found);
  return isListed && pageWithoutSlash(c) === found.route ? redirectToOtherSlash(c) : undefined;
}

/**
 * Another route's page comes before the wildcard, if it is there. A route that does not list its
 * own pages may want that slash, and so it is asked first.
 */
export function middlewareWithRedirect(c: Exchange, found: Found): readonly Middleware[] {
  const { middleware } = found.route as Endpoint;
  const page = takesSlash(c, found) && pageWithoutSlash(c);
  if (!page) return middleware;
  if (page !== found.route)
    return [async (_, next) => (await redirectIfPage(c)) ?? next(), ...middleware];
  const onMiss: Middleware = (_, next) =>
    next().then(
      () => (c.res.status === 404 ? redirectIfPage(c) : undefined),
      async (thrown) => {
        if (isRefusal(thrown)) throw thrown;
        return (await redirectIfPage(c)) ?? Promise.reject(thrown);
      },
    );
  return [...middleware, onMiss];
}

/** Whether an error is a route's own answer, which an empty segment does not explain. */
function isRefusal(thrown: unknown): boolean {
  return thrown instanceof HttpError && ![400, 404, 422].includes(thrown.status);
}

function takesSlash(c: Exchange, found: Found): boolean {
  return c.path.endsWith("/") && endsInSlash(found) && !isFallback(found.route);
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
function hostSpelling(c: Exchange): string | undefined {
  // A browser would take "//a" for a host.
  if (!isRead(c) || c.path.startsWith("//")) return undefined;
  if (pageWithoutSlash(c)) return toggleSlash(c.path);
  const ending = (c.path.endsWith("/") ? ["index.html", "index"] : [".html"]).find((each) => {
    const found = c.match("GET", c.path + each);
    return (
      found &&
      isExportable(found.route) &&
      (found.translation ?? found.route).pattern.endsWith(each)
    );
  });
  return ending && c.path + ending;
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
  return c.redirect(fullPathOf(c, locale, path) + searchOf(c.channel.target), status);
}

function fullPathOf(c: Exchange, locale: string | undefined, path: string): string {
  return c.basePath + c.core.urls.prefixOf(locale, true) + path;
}
