import {
  type MessageFormatElement,
  parse,
  SKELETON_TYPE,
  TYPE,
} from "@formatjs/icu-messageformat-parser";
import { type Formatters, IntlMessageFormat } from "intl-messageformat";
import { MISSING_FORM, unescapedName, withElisions } from "../../util/icu.js";
import { boundedMemo } from "../../util/memo.js";
import { type Html, html } from "../response/html.js";
import type { MessageValues, RichValues } from "./catalogue.js";

const WITHOUT_ZONE = /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+))?$/;
const ISO_DATE = /^\d{4}-\d\d-\d\d[T ]/;
const TAG = /(<\/?[A-Za-z\d][\w-]*\s*\/?>)/;
const DATE_AND_TIME = { dateStyle: "medium", timeStyle: "short" } as const;

/** Intl's objects are slow to make. Clients may choose a time zone, so the caches are bounded. */
function cached<Made>(
  Kind: new (locale: string, options: never) => Made,
): (...values: unknown[]) => Made {
  const make = boundedMemo((key) => new Kind(...(JSON.parse(key) as [string, never])));
  return (locale, options) => make(JSON.stringify([locale, options ?? {}]));
}

const dateFormat = cached(Intl.DateTimeFormat);
const listFormat = cached(Intl.ListFormat);

/** Formatting is synchronous, so this is the zone of the message that is being formatted. */
let currentZone: string | undefined;

const FORMATTERS: Formatters = {
  getNumberFormat: cached(Intl.NumberFormat),
  getPluralRules: cached(Intl.PluralRules),
  getDateTimeFormat: (locale, options) =>
    ({
      format(value: unknown): string {
        // A day or a time without an offset is shown as it is written, whatever the zone.
        const [, day, time = "00:00"] =
          (typeof value === "string" && WITHOUT_ZONE.exec(value)) || [];
        const timeZone = day ? "UTC" : currentZone;
        const text = day ? `${day}T${time}Z` : value;
        const date = typeof text === "string" && ISO_DATE.test(text) ? new Date(text) : value;
        // Intl would take a missing date for the present, or for 1970.
        return dateFormat(locale, { ...options, timeZone }).format((date ?? Number.NaN) as Date);
      },
    }) as Intl.DateTimeFormat,
};

export const isTimeZone: (name: string) => boolean = /* @__PURE__ */ boundedMemo((timeZone) => {
  try {
    return Boolean(new Intl.DateTimeFormat("en", { timeZone }));
  } catch {
    return false;
  }
});

/** A tag as a translator wrote it. It goes through formatting as a value, so no value can pass for one. */
class Tag {
  readonly text: string;
  readonly name: string;

  constructor(text: string) {
    this.text = text;
    this.name = text.replace(/[</>\s]/g, "");
  }
}

/** Is thrown for a plural form that a translation leaves to the next locale, which is no fault. */
export const UNTRANSLATED: object = {};

/** One message in one language. It is parsed when it is first needed. */
export class Message {
  readonly source: string;
  /** The language of its text, whose plural rules and number formats it follows. */
  readonly locale: string;
  /** Without placeholders or quoting, the source is the text. */
  readonly #isPlain: boolean;
  /** By their text, which no placeholder can have for a name. */
  readonly #tags: Record<string, Tag> = {};
  /** The values that a call need not give. */
  #defaults: Record<string, unknown> | undefined;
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
    this.#asText ??= this.#compile(false);
    return this.#parts(this.#asText, values, timeZone).join("");
  }

  /** Only what the app's functions give is markup. A tag that has no function, or no end, stays text. */
  markup(values: RichValues = {}, timeZone: string | undefined = undefined): Html {
    this.#asMarkup ??= this.#compile(true);
    const done: unknown[] = [];
    for (const part of this.#parts(this.#asMarkup, { ...values, ...this.#tags }, timeZone)) {
      const fill = part instanceof Tag && Object.hasOwn(values, part.name) && values[part.name];
      if (!(part instanceof Tag) || typeof fill !== "function") {
        done.push(part instanceof Tag ? part.text : part);
      } else if (part.text[1] !== "/") {
        done.push(part.text.endsWith("/>") || part.name === "br" ? fill(html``) : part);
      } else {
        const start = done.findLastIndex((each) => each instanceof Tag && each.name === part.name);
        done.push(start === -1 ? part.text : fill(joined(done.splice(start).slice(1))));
      }
    }
    return joined(done);
  }

  #parts(
    format: IntlMessageFormat,
    values: object | undefined,
    timeZone: string | undefined,
  ): unknown[] {
    currentZone = timeZone;
    const all = this.#defaults ? { ...this.#defaults, ...values } : values;
    return format.formatToParts<unknown>(all as Record<string, unknown>).map(({ value }) => {
      if (value === UNTRANSLATED) throw value;
      if (typeof value === "function") throw new TypeError("A placeholder has the name of a tag.");
      if (value instanceof Date)
        return FORMATTERS.getDateTimeFormat(this.locale, DATE_AND_TIME).format(value);
      return Array.isArray(value) ? listFormat(this.locale).format(value.map(String)) : value;
    });
  }

  #compile(findsTags: boolean): IntlMessageFormat {
    const prepare = (element: MessageFormatElement): MessageFormatElement[] => {
      if (element.type === TYPE.argument) {
        element.value = unescapedName(element.value);
        if (element.value === MISSING_FORM)
          this.#defaults = { ...this.#defaults, [MISSING_FORM]: UNTRANSLATED };
      } else if (element.type === TYPE.select) {
        if (element.options.undefined)
          this.#defaults = { ...this.#defaults, [element.value]: undefined };
        const cases = Object.entries(element.options);
        element.options = Object.fromEntries(cases.map(([at, each]) => [unescapedName(at), each]));
      }
      if (element.type === TYPE.plural || element.type === TYPE.select) {
        for (const option of Object.values(element.options))
          option.value = option.value.flatMap(prepare);
      }
      if (element.type !== TYPE.literal || !findsTags) return [withIntlOptions(element)];
      return element.value.split(TAG).map((value, at) => {
        if (at % 2 === 1) this.#tags[value] = new Tag(value);
        return { type: at % 2 === 1 ? TYPE.argument : TYPE.literal, value };
      });
    };
    const locale = new Intl.Locale(this.locale);
    const elements = parse(withElisions(this.source), { ignoreTag: true, locale }).flatMap(prepare);
    return new IntlMessageFormat(elements, this.locale, undefined, { formatters: FORMATTERS });
  }
}

function joined(parts: readonly unknown[]): Html {
  return html`${parts.map((part) => (part instanceof Tag ? part.text : part))}`;
}

/** A style may be Intl's options, as i18next writes them: `{day, date, dateStyle: long; timeStyle: short}`. */
function withIntlOptions(element: MessageFormatElement): MessageFormatElement {
  if (!("style" in element) || typeof element.style !== "string" || !/^\w+:/.test(element.style))
    return element;
  const entries = Array.from(element.style.matchAll(/(\w+):\s*([\w/-]+)/g), ([, name, value]) => [
    name,
    value === "false" ? false : value === "true" || value,
  ]);
  const type = element.type === TYPE.number ? SKELETON_TYPE.number : SKELETON_TYPE.dateTime;
  return {
    ...element,
    style: { type, parsedOptions: Object.fromEntries(entries) },
  } as MessageFormatElement;
}
