import { match } from "@formatjs/intl-localematcher";
import { parseCookie } from "cookie";
import Negotiator from "negotiator";
import { cacheByHeader } from "../request/header-cache.js";
import type { Incoming } from "../request/incoming.js";
import { searchOf } from "../request/target.js";
import { stripPrefix } from "../routing/url.js";
import { canonicalTag } from "./tags.js";

/** Where a request's locale is looked for before `Accept-Language`. */
export interface LocaleFrom {
  /** Puts every locale but the first under `/<locale>`. `Accept-Language` is then not read. */
  readonly path?: boolean;
  /** The name of a query parameter. `true` means `lang`. */
  readonly query?: string | boolean;
  /** The name of a cookie. `true` means `lang`. */
  readonly cookie?: string | boolean;
}

/** A request's locale, and the request headers that had a say in it. */
export interface Detected {
  readonly locale: string;
  readonly vary: string | undefined;
}

/** No real reader lists more languages, and each one costs a match. */
const MAX_TAGS = 32;
const NO_MATCH = "und";

/** The locales that an app speaks, and how a client's wishes map onto them. */
export class Locales {
  readonly all: readonly string[];
  readonly first: string;
  readonly inPath: boolean;
  readonly queryName: string | undefined;
  readonly cookieName: string | undefined;
  readonly #canonical: string[];

  /** The listed locale that fits one tag best, or `null`. */
  readonly closest: (tag: string) => string | null = cacheByHeader((text) => {
    const tag = canonicalTag(text);
    if (tag === undefined) return null;
    const best = match([tag], this.#canonical, NO_MATCH, { algorithm: "best fit" });
    return this.all[this.#canonical.indexOf(best)] ?? null;
  });

  /** The locale for an `Accept-Language` header. Tags are tried one by one, so none can spoil it. */
  readonly negotiate: (header: string) => string = cacheByHeader((header) => {
    const headers = { "accept-language": header.split(",", MAX_TAGS).join(",") };
    for (const tag of new Negotiator({ headers }).languages()) {
      const locale = this.closest(tag);
      if (locale !== null) return locale;
    }
    return this.first;
  });

  constructor(all: readonly string[], from: LocaleFrom = {}) {
    if (!Array.isArray(all) || all[0] === undefined) {
      throw new TypeError('locales must list at least one language tag, such as ["en"].');
    }
    this.all = [...all];
    this.first = all[0];
    this.#canonical = all.map(checkedTag);
    const twice = all.find(
      (_, at) => this.#canonical.indexOf(this.#canonical[at] as string) !== at,
    );
    if (twice !== undefined) throw new TypeError(`locales lists "${twice}" twice.`);
    this.inPath = from.path === true;
    this.queryName = from.query === true ? "lang" : from.query || undefined;
    this.cookieName = from.cookie === true ? "lang" : from.cookie || undefined;
  }

  /** Tries the path, the query, the cookie and `Accept-Language`, in that order. It never throws. */
  detect(request: Incoming, pathLocale: string | undefined): Detected {
    const { queryName, cookieName } = this;
    if (pathLocale !== undefined) return { locale: pathLocale, vary: undefined };
    if (this.all.length === 1) return { locale: this.first, vary: undefined };

    const asked = queryName && new URLSearchParams(searchOf(request.target)).get(queryName);
    const fromQuery = asked && this.closest(asked);
    if (fromQuery) return { locale: fromQuery, vary: undefined };

    const stored = cookieName && parseCookie(request.header("cookie") ?? "")[cookieName];
    const fromCookie = stored && this.closest(stored);
    if (fromCookie) return { locale: fromCookie, vary: "Cookie" };

    if (this.inPath) return { locale: this.first, vary: cookieName && "Cookie" };
    return {
      locale: this.negotiate(request.header("accept-language") ?? ""),
      vary: cookieName ? "Cookie, Accept-Language" : "Accept-Language",
    };
  }

  /** The listed locale for a tag that the app itself gave. Throws if there is none. */
  require(tag: string): string {
    const locale = this.all.includes(tag) ? tag : this.closest(tag);
    if (locale !== null) return locale;
    throw new RangeError(`"${tag}" fits none of the app's locales: ${this.all.join(", ")}.`);
  }

  prefixOf(locale: string): string {
    return this.inPath && locale !== this.first ? `/${locale}` : "";
  }

  /** The locale whose prefix a path starts with, and the rest of that path. */
  splitPath(path: string): { locale: string; path: string } | undefined {
    if (!this.inPath) return undefined;
    for (const locale of this.all) {
      const rest = locale === this.first ? undefined : stripPrefix(path, `/${locale}`);
      if (rest !== undefined) return { locale, path: rest };
    }
    return undefined;
  }
}

/** Checks a configured tag. Unlike a client's, it must be well-formed as it stands. */
export function checkedTag(tag: string): string {
  const canonical = /^[a-z]{2,3}(-[a-z\d]+)*$/i.test(tag) ? canonicalTag(tag) : undefined;
  if (canonical !== undefined) return canonical;
  throw new TypeError(`The locale "${tag}" is not a language tag. Write it like "en" or "pt-BR".`);
}
