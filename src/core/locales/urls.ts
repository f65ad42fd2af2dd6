import { stripPrefix } from "../../util/url.js";
import type { Locales } from "./locales.js";

/** The prefixes of locales in paths. Only an app with `localeFrom.path` has one. */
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
}
