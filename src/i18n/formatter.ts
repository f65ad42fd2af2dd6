import { type Formatters, IntlMessageFormat } from "intl-messageformat";
import { cacheByHeader } from "../request/header-cache.js";
import { type Html, html } from "../response/html.js";
import type { MessageValues, RichValues } from "./catalogue.js";

const DAY = /^\d{4}-\d\d-\d\d$/;
const ISO_DATE = /^\d{4}-\d\d-\d\d($|[T ])/;
const TAG = /<([A-Za-z\d][\w-]*)\s*(\/?)>/g;

/** Intl's objects are slow to make. Clients may choose a time zone, so the caches are bounded. */
function cached<Made>(
  Kind: new (locale: string, options: never) => Made,
): (...values: unknown[]) => Made {
  const make = cacheByHeader((key) => new Kind(...(JSON.parse(key) as [string, never])));
  return (locale, options) => make(JSON.stringify([locale, options ?? {}]));
}

const dateFormat = cached(Intl.DateTimeFormat);

/** Formatting is synchronous, so this is the zone of the message that is being formatted. */
let currentZone: string | undefined;

const FORMATTERS: Formatters = {
  getNumberFormat: cached(Intl.NumberFormat),
  getPluralRules: cached(Intl.PluralRules),
  getDateTimeFormat: (locale, options) =>
    ({
      format(value: unknown): string {
        // A day without a time is the same day in every zone.
        const timeZone = typeof value === "string" && DAY.test(value) ? "UTC" : currentZone;
        const date = typeof value === "string" && ISO_DATE.test(value) ? new Date(value) : value;
        // Intl would take a missing date for the present, or for 1970.
        return dateFormat(locale, { ...options, timeZone }).format((date ?? Number.NaN) as Date);
      },
    }) as Intl.DateTimeFormat,
};

export const isTimeZone: (name: string) => boolean = cacheByHeader((timeZone) => {
  try {
    return Boolean(new Intl.DateTimeFormat("en", { timeZone }));
  } catch {
    return false;
  }
});

/** One message in one language. It is parsed when it is first needed. */
export class Message {
  readonly source: string;
  /** The language of its words, whose plural rules and number formats it follows. */
  readonly locale: string;
  /** Without placeholders or quoting, the source is the text. */
  readonly #isPlain: boolean;
  #asText: IntlMessageFormat | undefined;
  #asMarkup: IntlMessageFormat | undefined;

  constructor(source: string, locale: string) {
    this.source = source;
    this.locale = locale;
    this.#isPlain = !/[{']/.test(source);
  }

  /** Tags such as `<b>` are plain text here. */
  text(values: MessageValues | undefined, timeZone: string | undefined): string {
    if (this.#isPlain) return this.source;
    currentZone = timeZone;
    this.#asText ??= this.#compile(this.source, true);
    const text = this.#asText.format(values as Record<string, string>);
    return Array.isArray(text) ? text.join("") : text;
  }

  /** Only what the app's functions give is markup. A tag that has no function stays text. */
  markup(values: RichValues | undefined, timeZone: string | undefined): Html {
    currentZone = timeZone;
    this.#asMarkup ??= this.#compileWithTags();
    const all: Record<string, unknown> = { ...values };
    for (const [, name = "", slash] of this.source.matchAll(TAG)) {
      const fill = Object.hasOwn(all, name) ? all[name] : undefined;
      all[`tag-${name}`] = (chunks: unknown[]): unknown => {
        if (typeof fill === "function") return fill(html`${chunks}`);
        return slash ? `<${name}/>` : html`${`<${name}>`}${chunks}${`</${name}>`}`;
      };
    }
    return html`${this.#asMarkup.format(all as Record<string, string>)}`;
  }

  /** Tags are renamed, because the parser takes no `<0>`, and would mix them up with placeholders. */
  #compileWithTags(): IntlMessageFormat {
    const { source } = this;
    const paired = source.replace(TAG, (tag, name, slash) => {
      if (slash) return `<tag-${name}></tag-${name}>`;
      return source.includes(`</${name}>`) ? `<tag-${name}>` : tag;
    });
    try {
      return this.#compile(paired.replace(/<\/(?!tag-)([\w-]+)>/g, "</tag-$1>"), false);
    } catch {
      // A tag that is not closed is text like any other.
      return this.#compile(source, true);
    }
  }

  #compile(source: string, ignoreTag: boolean): IntlMessageFormat {
    return new IntlMessageFormat(source, this.locale, undefined, {
      ignoreTag,
      formatters: FORMATTERS,
    });
  }
}
