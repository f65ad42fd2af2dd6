import { IntlMessageFormat } from "intl-messageformat";
import { reasonOf } from "../errors/causes.js";
import type { Catalogue, Messages, MessageValues } from "./catalogue.js";
import { BUILT_IN } from "./catalogues/index.js";
import { checkedTag } from "./locales.js";
import { widerTags } from "./tags.js";

interface Message {
  readonly source: string;
  /** The locale whose plural rules and number formats it follows. */
  readonly locale: string;
  /** Without placeholders or quoting, the source is the text. */
  readonly isPlain: boolean;
  compiled?: IntlMessageFormat;
}

type FlatCatalogue = readonly (readonly [key: string, source: string])[];

/** The app's messages over the built-in ones, with every fallback settled at start-up. */
export class Translator {
  readonly #locales: readonly string[];
  readonly #byLocale = new Map<string, Map<string, Message>>();

  constructor(locales: readonly string[], messages: Messages = {}) {
    this.#locales = locales;
    const own = checkedCatalogues(locales, messages);
    const layersOf = (locale: string): [string, FlatCatalogue][] => {
      const tags = widerTags(checkedTag(locale));
      const builtIn = tags.map((tag) => Object.entries(BUILT_IN[tag] ?? {}));
      return [...tags.map((tag) => own.get(tag) ?? []), ...builtIn].map((layer) => [locale, layer]);
    };
    for (const locale of locales) {
      const table = new Map<string, Message>();
      for (const [from, layer] of [locale, locales[0] as string, "en"].flatMap(layersOf)) {
        for (const [key, source] of layer) {
          if (!table.has(key))
            table.set(key, { source, locale: from, isPlain: !/[{']/.test(source) });
        }
      }
      this.#byLocale.set(locale, table);
    }
  }

  /** Formats a message. Text that is not a key comes back as it is, and is never parsed. */
  translate(locale: string, key: string, values?: MessageValues): string {
    const message = this.#find(locale, key);
    if (message === undefined) return key;
    if (message.isPlain) return message.source;
    try {
      message.compiled ??= compile(message.source, message.locale);
      const text = message.compiled.format(values as Record<string, string>);
      return Array.isArray(text) ? text.join("") : text;
    } catch (cause) {
      throw new TypeError(`Cannot format the message "${key}" in ${locale}: ${reasonOf(cause)}`);
    }
  }

  /** The locale that a key's words are really in, or `undefined` if it is not a key. */
  localeOf(locale: string, key: string): string | undefined {
    return this.#find(locale, key)?.locale;
  }

  /** A message as its translator wrote it. */
  sourceOf(locale: string, key: string): string | undefined {
    return this.#find(locale, key)?.source;
  }

  /** Takes over the keys that only a mounted app knows. */
  adopt(other: Translator): void {
    for (const [locale, table] of this.#byLocale) {
      const fits = [...widerTags(locale), ...this.#locales, ...other.#locales];
      const theirs = fits.map((tag) => other.#byLocale.get(tag)).find(Boolean) ?? [];
      for (const [key, message] of theirs) if (!table.has(key)) table.set(key, message);
    }
  }

  #find(locale: string, key: string): Message | undefined {
    return this.#byLocale.get(locale)?.get(key);
  }
}

/** Tags such as `<b>` are plain text: messages are escaped like any other value. */
function compile(source: string, locale: string): IntlMessageFormat {
  return new IntlMessageFormat(source, locale, undefined, { ignoreTag: true });
}

function checkedCatalogues(
  locales: readonly string[],
  messages: Messages,
): Map<string, FlatCatalogue> {
  const used = new Set(locales.map(checkedTag).flatMap(widerTags));
  const catalogues = new Map<string, FlatCatalogue>();
  for (const [name, catalogue] of Object.entries(messages)) {
    const tag = checkedTag(name);
    if (!used.has(tag)) {
      throw new TypeError(`messages has "${name}", which no locale uses. Add it to locales.`);
    }
    catalogues.set(tag, flatten(catalogue, name, ""));
  }
  return catalogues;
}

function flatten(entry: Catalogue | string, locale: string, key: string): FlatCatalogue {
  if (typeof entry === "object" && entry !== null && !Array.isArray(entry)) {
    return Object.entries(entry).flatMap(([name, inner]) =>
      flatten(inner, locale, key === "" ? name : `${key}.${name}`),
    );
  }
  try {
    if (typeof entry !== "string") throw new TypeError("it is not a string");
    compile(entry, locale);
    return [[key, entry]];
  } catch (cause) {
    throw new TypeError(`The message "${key}" in ${locale} is not valid ICU: ${reasonOf(cause)}`);
  }
}
