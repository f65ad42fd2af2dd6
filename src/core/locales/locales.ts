import { parseCookie } from "cookie";
import Negotiator from "negotiator";
import { canonicalTag, checkedTag, languageOf } from "../../util/language-tags.js";
import { boundedMemo } from "../../util/memo.js";
import { searchOf } from "../../util/target.js";
import type { Incoming } from "../request/incoming.js";
import { bestFit } from "./matcher.js";

/** Where a request's locale is looked for before `Accept-Language`. */
export interface LocaleFrom {
  /**
   * Puts every locale but the first under `/<locale>`, and `Accept-Language` is then not read. With
   * `"always"` the first has a prefix too, and a page without one leads to the reader's.
   */
  readonly path?: boolean | "always";
  /** The name of a query parameter. `true` means `lang`. */
  readonly query?: string | boolean;
  /** The name of a cookie. `true` means `lang`. */
  readonly cookie?: string | boolean;
}

/** A request's locale, and the request headers that decided it. */
export interface Detected {
  readonly locale: string;
  readonly vary: string | undefined;
}

/** No real reader lists more languages, and each one costs a match. */
const MAX_TAGS = 32;
const REFUSAL = /;\s*q\s*=\s*0(\.0*)?\s*$/i;

/** An app's locales, and how a client's preferences map onto them. */
export class Locales {
  readonly all: readonly string[];
  readonly first: string;
  readonly inPath: boolean;
  readonly alwaysInPath: boolean;
  readonly queryName: string | undefined;
  readonly cookieName: string | undefined;
  readonly #canonical: string[];
  readonly #from: LocaleFrom;
  readonly #narrowed = new Map<string, Locales>();

  /** The listed locale that fits one tag best, or `null`. */
  readonly closest: (tag: string) => string | null = boundedMemo((text) => {
    const tag = canonicalTag(text);
    const best = tag && bestFit(tag, this.#canonical);
    return best ? this.#spelt(best) : null;
  });

  /** The locale for an `Accept-Language` header. Tags are tried one by one, so none can spoil it. */
  readonly negotiate: (header: string) => string = boundedMemo((header) => {
    const ranges = header.split(",", MAX_TAGS);
    const wanted = new Negotiator({ headers: { "accept-language": ranges.join(",") } })
      .languages()
      .flatMap((tag) => canonicalTag(tag) ?? []);
    const refused = ranges.flatMap(
      (range) => (REFUSAL.test(range) && canonicalTag(range.split(";")[0] as string)) || [],
    );
    const open = this.#canonical.filter(
      (tag) => wanted.includes(tag) || !refused.some((each) => `${tag}-`.startsWith(`${each}-`)),
    );
    let guess: string | undefined;
    for (const tag of wanted) {
      const best = bestFit(tag, open);
      // A Catalan who lists English has said more than the guess that they read Spanish.
      if (best !== undefined && languageOf(best) === languageOf(tag)) return this.#spelt(best);
      guess ??= best;
    }
    return this.#spelt(guess ?? open[0]);
  });

  constructor(all: readonly string[], from: LocaleFrom = {}) {
    if (!Array.isArray(all) || all[0] === undefined) {
      throw new TypeError('locales must list at least one language tag, such as ["en"].');
    }
    this.all = [...all];
    this.first = all[0];
    this.#from = from;
    this.#canonical = all.map(checkedTag);
    const twice = all.find(
      (_, at) => this.#canonical.indexOf(this.#canonical[at] as string) !== at,
    );
    if (twice !== undefined) throw new TypeError(`locales lists "${twice}" twice.`);
    // On Node this loads the matcher, which no request should have to do.
    if (all.length > 1) bestFit("und", this.#canonical);
    this.alwaysInPath = from.path === "always";
    this.inPath = from.path === true || this.alwaysInPath;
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

    if (this.inPath && !this.alwaysInPath)
      return { locale: this.first, vary: cookieName && "Cookie" };
    return {
      locale: this.negotiate(request.header("accept-language") ?? ""),
      vary: cookieName ? "Cookie, Accept-Language" : "Accept-Language",
    };
  }

  /** Checks a route's `locales`, and gives them in the app's order and spelling. */
  subset(given: readonly string[] | false | undefined, owner: string): readonly string[] {
    if (given === undefined) return this.all;
    if (given === false) return [];
    if (!Array.isArray(given) || given.length === 0) {
      throw new TypeError(`${owner}: locales takes a list such as ["de"], or false for none.`);
    }
    const tags = given.map(checkedTag);
    const stray = tags.find((tag) => !this.#canonical.includes(tag));
    if (stray === undefined)
      return this.all.filter((_, at) => tags.includes(this.#canonical[at] as string));
    throw new TypeError(
      `${owner}: "${stray}" is none of the app's locales: ${this.all.join(", ")}.`,
    );
  }

  /** What chooses among a route's locales alone. */
  narrowedTo(subset: readonly string[]): Locales {
    const narrowed = this.#narrowed.get(subset.join()) ?? new Locales(subset, this.#from);
    this.#narrowed.set(subset.join(), narrowed);
    return narrowed;
  }

  /** The listed locale for a tag that the app itself gave. Throws if there is none. */
  require(tag: string): string {
    const locale = this.all.includes(tag) ? tag : this.closest(tag);
    if (locale !== null) return locale;
    throw new RangeError(`"${tag}" fits none of the app's locales: ${this.all.join(", ")}.`);
  }

  /** The listed locale in the language of a tag, without a guess at what else its speakers read. */
  inLanguageOf(text: string): string | null {
    const locale = this.closest(text);
    return locale && languageOf(locale) === languageOf(canonicalTag(text) as string)
      ? locale
      : null;
  }

  /** A standard tag as the app has spelt it. */
  #spelt(tag: string | undefined): string {
    return this.all[this.#canonical.indexOf(tag as string)] ?? this.first;
  }
}
