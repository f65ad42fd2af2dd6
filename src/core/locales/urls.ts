import { searchOf } from "../../util/target.js";
import { stripPrefix, toggleSlash } from "../../util/url.js";
import type { Context } from "../request/context.js";
import type { Redirect } from "../response/redirect.js";
import type { Route } from "../router/route.js";
import { isFallback, isLocalised } from "../router/table.js";
import type { Locales } from "./locales.js";

/** What a redirect needs to know of a request. */
interface Routed extends Context {
  readonly fullPath: string;
  readonly pathLocale: string | undefined;
  allowedMethods(path: string, pathLocale: string): string[];
}

const TAG_AND_REST = /^\/([a-z]{2,3}(?:[-_][a-z]{4})?(?:[-_](?:[a-z]{2}|\d{3}))?)(\/.*)?$/i;

/** All that the core knows of locales in paths. Only an app with `localeFrom.path` has one. */
export class LocaleUrls {
  readonly #locales: Locales;
  /** Where a cookie decides the locale of a path without a prefix, the first locale needs one too. */
  #firstHasPrefix: boolean;

  constructor(locales: Locales) {
    this.#locales = locales;
    this.#firstHasPrefix = locales.cookieName !== undefined;
  }

  /** A route of the app's own under `/en` keeps that path. */
  reserve(pattern: string): void {
    if (stripPrefix(pattern, `/${this.#locales.first}`) !== undefined) this.#firstHasPrefix = false;
  }

  /** `isChosen` is for a link that changes the language, and so must win over a cookie. */
  prefixOf(locale: string | undefined, isChosen = false): string {
    const { first, alwaysInPath } = this.#locales;
    const isNeeded = locale !== first || alwaysInPath || (isChosen && this.#firstHasPrefix);
    return locale !== undefined && isNeeded ? `/${locale}` : "";
  }

  /** The locale whose prefix a path starts with, and the rest of that path. */
  split(path: string): { locale: string; path: string } | undefined {
    for (const locale of this.#locales.all) {
      const prefix = this.prefixOf(locale, true);
      const rest = prefix === "" ? undefined : stripPrefix(path, prefix);
      if (rest !== undefined) return { locale, path: rest };
    }
    return undefined;
  }

  /** Whether a route with these locales exists under a prefix, or without one. */
  admits(subset: readonly string[], pathLocale: string | undefined): boolean {
    const { all, first, alwaysInPath } = this.#locales;
    if (subset === all) return true;
    if (pathLocale !== undefined) return subset.includes(pathLocale);
    return subset.length === 0 || alwaysInPath || subset[0] === first;
  }

  /** Where a request without a locale's prefix belongs, if elsewhere. `route` is what it matched. */
  redirect(c: Routed, route?: Route): Redirect | undefined {
    if (c.pathLocale !== undefined) return undefined;
    return route ? this.#toReadersLocale(c, route) : this.#fromSpelling(c);
  }

  /** Where every locale has a prefix, a page that is asked for without one leads to the reader's. */
  #toReadersLocale(c: Routed, route: Route): Redirect | undefined {
    const isRead = c.method === "GET" || c.method === "HEAD";
    if (!this.#locales.alwaysInPath || !isRead || c.parent) return undefined;
    // Probes, files and most of an API have no name, or no language.
    const isPage =
      c.path === "/" ? route.locales.length > 0 : route.name !== undefined && isLocalised(route);
    if (!isPage) return undefined;
    // Middleware may have rewritten the path, and will do so again.
    const asked = stripPrefix(c.fullPath, c.basePath) ?? c.path;
    return redirectWithin(c, this.prefixOf(c.locale) + asked, 302);
  }

  /** Leads from a prefix as readers type it, such as `/DE`, `/pt_br` or `/en`, to the page. */
  #fromSpelling(c: Routed): Redirect | undefined {
    const [, tag, rest = "/"] = TAG_AND_REST.exec(c.path) ?? [];
    const locale = tag && this.#locales.inLanguageOf(tag);
    if (!locale) return undefined;
    const isPage = (path: string): boolean =>
      c.allowedMethods(path, locale).length > 0 && !isFallback(c.match("GET", path)?.route);
    const path = [rest, toggleSlash(rest)].find((each) => each && isPage(each));
    return path ? redirectWithin(c, this.prefixOf(locale, true) + path, 308) : undefined;
  }
}

function redirectWithin(c: Routed, path: string, status: 302 | 308): Redirect {
  return c.redirect(c.basePath + path + searchOf(c.originalUrl), status);
}
