import type { ParamValues } from "../../util/pattern/params.js";
import { unescapeLiterals } from "../../util/target.js";
import {
  stripPrefix,
  toSearchParams,
  tryDecode,
  type UrlOptions,
  withQuery,
} from "../../util/url.js";
import type { Locales } from "../locales/locales.js";
import type { LocaleUrls } from "../locales/urls.js";
import type { Alternate } from "../request/context.js";
import type { Route } from "../router/route.js";
import type { Choose, Match } from "../router/router.js";
import { type Entry, entryIn, type Found, isLocalised, type RouteTable } from "../router/table.js";

/** Who asks for a path, as far as that decides which routes exist. */
export interface Reader {
  /** Whether a route with these locales exists under the prefix that was asked for. */
  admits(locales: readonly string[], pathLocale: string | undefined): boolean;
  localeAmong(locales: readonly string[]): string;
}

/** What a URL leads to. */
export interface Located extends Found {
  /** The locale that its prefix names. */
  readonly locale: string | undefined;
  /** The path without `basePath` and that prefix. */
  readonly inner: string;
}

export interface LinkOptions extends UrlOptions {
  /** The locale of the page that links, for a link that names none. */
  readonly from?: string;
}

/**
 * The URL of a page is `basePath`, its locale's prefix, and its route's pattern in that locale.
 * This goes from one to the other and back, for requests, links and the export alike.
 */
export class PageUrls {
  /** While false, every route is in all locales under one pattern, and the table alone finds it. */
  varyByLocale = false;
  readonly #table: RouteTable;
  readonly #locales: Locales;
  readonly #prefixes: LocaleUrls | undefined;
  readonly #basePath: string;

  constructor(
    table: RouteTable,
    locales: Locales,
    prefixes: LocaleUrls | undefined,
    basePath: string,
  ) {
    this.#table = table;
    this.#locales = locales;
    this.#prefixes = prefixes;
    this.#basePath = basePath;
  }

  add(route: Entry): void {
    this.#table.add(route);
    for (const { pattern, locales } of route.translations ?? [route]) {
      this.#prefixes?.reserve(pattern);
      const isEverywhere = locales === this.#locales.all || (!this.#prefixes && !locales.length);
      if (!isEverywhere) this.varyByLocale = true;
    }
  }

  /** The route for a path within the app, under a locale's prefix or without one. */
  find(
    method: string,
    path: string,
    host: string,
    pathLocale: string | undefined,
    reader: Reader = this.#readerOf(pathLocale),
  ): Found | undefined {
    const found = this.#table.find(method, path, host, this.#chooser(pathLocale, reader));
    if (found || pathLocale === undefined) return found;
    // To a route without locales, the prefix is a segment like any other.
    return this.#table.find(method, this.prefixOf(pathLocale, true) + path, host, (routes) =>
      routes.find(({ locales }) => locales.length === 0),
    );
  }

  /** The GET route for a path from the root of the host. */
  locate(path: string, host: string, method = "GET"): Located | undefined {
    const inApp = this.#inApp(path);
    if (inApp === undefined || tryDecode(inApp) === undefined) return undefined;
    const { locale, path: inner = inApp } = this.#prefixes?.split(inApp) ?? {};
    const found = this.find(method, inner, host, locale);
    if (found?.route.locales.length === 0) return { ...found, locale: undefined, inner: inApp };
    return found && { ...found, locale, inner };
  }

  /** As `LocaleUrls.prefixOf`, and empty where locales are not in the path. */
  prefixOf(locale: string | undefined, isChosen = false): string {
    return this.#prefixes?.prefixOf(locale, isChosen) ?? "";
  }

  /** A route's URL from the root of the host. */
  build(
    route: Route,
    params: ParamValues,
    { query, locale, from }: LinkOptions,
    isChosen: boolean,
  ): string {
    const available = isLocalised(route) ? route.locales : [];
    const given = locale ?? from;
    const asked =
      given === undefined || available.length === 0 ? undefined : this.#locales.require(given);
    // A link to a page that does not exist in a locale leads to one in which it does.
    const wanted = asked !== undefined && available.includes(asked) ? asked : available[0];
    const prefix = this.prefixOf(wanted, isChosen);
    const inApp = prefix + this.pathIn(wanted, route, params);
    const path = this.#basePath + inApp;
    if (prefix === "" && this.#isTakenForLocale(inApp, route)) {
      const advice = route.locales.length > 0 ? " To allow that, set locales: false." : "";
      throw new TypeError(
        `Cannot build ${path}: it would be read as the prefix of a locale.${advice}`,
      );
    }
    const name = this.#prefixes ? undefined : this.#locales.queryName;
    if (query === undefined && name === undefined) return path;
    const search = toSearchParams(query);
    if (locale !== undefined && wanted !== undefined && name !== undefined)
      search.set(name, wanted);
    return withQuery(path, search);
  }

  /** A route's path in a locale, without any prefix. Throws unless it leads back to the route. */
  pathIn(locale: string | undefined, route: Route, params: ParamValues): string {
    const choose = this.varyByLocale ? this.#chooser(locale, this.#readerOf(locale)) : undefined;
    return this.#table.build(entryIn(locale, route), params, choose);
  }

  /** A page in each locale that has it. `paramsFor` is as for `c.alternates`. */
  alternates(
    { route, params }: Match,
    paramsFor: (locale: string) => ParamValues | null | undefined = () => params,
  ): Alternate[] {
    return (isLocalised(route) ? route.locales : []).flatMap((locale) => {
      const own = paramsFor(locale);
      if (!own) return [];
      const values = { ...params, ...own };
      try {
        return { locale, path: this.build(route, values, { locale }, false) };
      } catch {
        // Another route has the path in this locale, unless the app's values are at fault.
        const entry = entryIn(locale, route);
        if (own !== params)
          this.#table.build(entry, values, (all) => all.find((each) => each === entry));
        return [];
      }
    });
  }

  /** Of the spellings of a page's path, the one that `build` gives. Any other path stays as it is. */
  respell(path: string, host: string): string {
    const found = this.locate(path, host);
    if (found === undefined) return path;
    const { route, params, locale, inner, translation } = found;
    const prefix = locale && this.prefixOf(locale, !isLocalised(route));
    const built = this.tryPathIn(locale ?? translation?.locales[0], route, params);
    // An optional part may be built although it was not asked for.
    const isSame = built !== undefined && tryDecode(built) === tryDecode(inner);
    return isSame ? this.#basePath + (prefix ?? "") + built : path;
  }

  /** For values from a request, which need not fit into a URL again. */
  tryPathIn(locale: string | undefined, route: Route, params: ParamValues): string | undefined {
    try {
      return this.pathIn(locale, route, params);
    } catch {
      return undefined;
    }
  }

  /** A path from `build` has the `basePath` already, and one as the routes spell it does not. */
  withBasePath(path: string): string {
    return this.#inApp(path) === undefined ? this.#basePath + path : path;
  }

  /** Whether a route with these locales exists under a prefix, or without one. */
  admits(locales: readonly string[], pathLocale: string | undefined): boolean {
    return this.#prefixes?.admits(locales, pathLocale) !== false;
  }

  #inApp(path: string): string | undefined {
    return stripPrefix(unescapeLiterals(path), unescapeLiterals(this.#basePath));
  }

  #isTakenForLocale(inApp: string, { methods, host = "", locales }: Route): boolean {
    const split = this.#prefixes?.split(inApp);
    if (split === undefined || locales.length > 0) return split !== undefined;
    const found = this.find(methods[0] as string, split.path, host, split.locale);
    return found !== undefined && found.route.locales.length > 0;
  }

  #readerOf(locale: string | undefined): Reader {
    return {
      admits: (locales, pathLocale) => this.admits(locales, pathLocale),
      localeAmong: (locales) => locales.find((each) => each === locale) ?? (locales[0] as string),
    };
  }

  #chooser(pathLocale: string | undefined, reader: Reader): Choose {
    return (routes) => {
      const open = routes.filter(({ locales }) => reader.admits(locales, pathLocale));
      if (open.length < 2) return open[0];
      const routeIn = (locale: string): Route | undefined =>
        open.find(({ locales }) => locales.includes(locale));
      return routeIn(reader.localeAmong(this.#locales.all.filter(routeIn)));
    };
  }
}
