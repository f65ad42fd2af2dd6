import { BUILT_IN } from "../../i18n/catalogues/index.js";
import { describeFault, notesOf } from "../../util/catalogue-notes.js";
import { reasonOf } from "../../util/causes.js";
import { checkedTag, widerTags } from "../../util/language-tags.js";
import type { Log } from "../errors/log.js";
import { AppCatalogues, type FlatCatalogue } from "./app-catalogues.js";
import type { Messages, RichValues } from "./catalogue.js";
import { Message, UNTRANSLATED } from "./formatter.js";

type Layer = readonly [locale: string, catalogue: FlatCatalogue];

/** A message, with the position of its layer. */
interface Found {
  readonly message: Message;
  readonly rank: number;
  readonly hasSuffixes: boolean;
}

/** A locale's catalogues from the best to the last resort, and what has been found in them. */
interface LookupChain {
  readonly layers: readonly Layer[];
  readonly found: Map<string, readonly Found[]>;
}

const NONE: readonly Found[] = [];

/** The app's messages over its plugins', over the built-in ones. A locale costs nothing until it is used. */
export class Translator {
  readonly own: AppCatalogues;
  readonly #locales: readonly string[];
  readonly #log: Log;
  readonly #chains = new Map<string, LookupChain>();
  readonly #added: AppCatalogues[] = [];
  readonly #mounted: Translator[] = [];
  /** Those of the apps that this one is mounted in. */
  readonly #hosts: Translator[] = [];
  readonly #reported = new WeakSet<Message>();

  constructor(locales: readonly string[], messages: Messages, log: Log) {
    this.own = new AppCatalogues(locales, messages);
    this.#locales = locales;
    this.#log = log;
    this.#warnOf(this.own);
  }

  /** Adds a plugin's messages. Where it lacks a locale, English stands in, or else its first one. */
  add(messages: Messages): void {
    const tags = Object.keys(messages);
    const added = new AppCatalogues(
      tags.includes("en") || !tags[0] ? ["en", ...tags] : tags,
      messages,
    );
    this.#added.push(added);
    this.#warnOf(added);
    this.#forgetChains();
  }

  /**
   * Formats the best message for a key that can be formatted, and logs each other one once. It gives
   * `undefined` if there is none, as for a text that is no key.
   */
  format<Result>(
    locale: string,
    key: string,
    run: (message: Message) => Result,
    values?: RichValues,
  ): Result | undefined {
    let hasFailed = false;
    for (const { message } of this.#findFor(locale, key, values)) {
      try {
        return run(message);
      } catch (cause) {
        if (cause === UNTRANSLATED) continue;
        // If the values are at fault, the fallbacks fail too, and one entry says it all.
        if (!hasFailed && !this.#reported.has(message)) {
          const err = new TypeError(
            `Cannot format the message "${key}" in ${message.locale}: ${reasonOf(cause)}`,
          );
          this.#log.error({ err }, "A message could not be formatted");
          this.#reported.add(message);
        }
        hasFailed = true;
      }
    }
    return undefined;
  }

  /** The best message for a key, or `undefined` if it is not a key. */
  messageFor(locale: string, key: string): Message | undefined {
    return this.#find(locale, key)[0]?.message;
  }

  /** Takes over the keys that only a mounted app knows. */
  adopt(other: Translator): void {
    this.#mounted.push(other);
    other.#hosts.push(this);
    this.#forgetChains();
  }

  #forgetChains(): void {
    this.#chains.clear();
    for (const host of this.#hosts) host.#forgetChains();
  }

  #warnOf({ warnings }: AppCatalogues): void {
    for (const fault of warnings) {
      const details = { locale: fault.locale, ...(fault.key && { key: fault.key }) };
      this.#log.warn(details, describeFault(fault));
    }
  }

  /** In each of i18next's catalogues, `friend_male` precedes `friend` for the context `male`. */
  #findFor(locale: string, key: string, values: RichValues | undefined): readonly Found[] {
    const plain = this.#find(locale, key);
    const context = values?.context;
    const hasContext = typeof context === "number" || (typeof context === "string" && context);
    const isOrdinal = values?.ordinal === true;
    if (!hasContext && !isOrdinal) return plain;
    return (hasContext ? [`${key}_${context}`, key] : [key])
      .flatMap((stem) => (isOrdinal ? [`${stem}_ordinal`, stem] : stem))
      .flatMap((each) =>
        each === key ? plain : this.#find(locale, each).filter(({ hasSuffixes }) => hasSuffixes),
      )
      .sort((a, b) => a.rank - b.rank);
  }

  #find(locale: string, key: string): readonly Found[] {
    const { layers, found } = this.#chains.get(locale) ?? this.#buildChain(locale);
    const known = found.get(key);
    if (known !== undefined) return known;
    const inLayers = (whole: string): Found[] =>
      layers.flatMap(([from, catalogue], rank) => {
        if (!Object.hasOwn(catalogue, whole)) return [];
        const hasSuffixes = notesOf(catalogue)?.hasSuffixes === true;
        return { message: new Message(catalogue[whole] as string, from), rank, hasSuffixes };
      });
    let messages = inLayers(key);
    for (const namespace of this.#namespaces) {
      if (messages.length > 0) break;
      messages = inLayers(
        `${namespace}.${key.startsWith(`${namespace}:`) ? key.slice(namespace.length + 1) : key}`,
      );
    }
    // Any text may be asked about, so only keys are remembered.
    if (messages.length === 0) return NONE;
    found.set(key, messages);
    return messages;
  }

  get #namespaces(): readonly string[] {
    const all = [this.own, ...this.#added];
    return [
      ...all.flatMap(({ namespaces }) => namespaces),
      ...this.#mounted.flatMap((other) => other.#namespaces),
    ];
  }

  #buildChain(locale: string): LookupChain {
    const chain = { layers: this.#layersFor(locale), found: new Map() };
    this.#chains.set(locale, chain);
    return chain;
  }

  #layersFor(locale: string): Layer[] {
    const all = [this.own, ...this.#added];
    const layersOf = (from: string): Layer[] => {
      const own = all.flatMap((each) => each.tagsFor(from).map((tag) => each.byTag.get(tag)));
      const builtIn = widerTags(checkedTag(from)).map((tag) => BUILT_IN[tag]);
      return [...own, ...builtIn].flatMap((catalogue) =>
        catalogue ? [[from, catalogue] as const] : [],
      );
    };
    const sources = this.#added.map(({ source }) => source);
    const tried = new Set([locale, this.#locales[0] as string, this.own.source, "en", ...sources]);
    const theirs = this.#mounted.flatMap((other) => {
      const fits = [...widerTags(locale), ...this.#locales].find((tag) =>
        other.#locales.includes(tag),
      );
      return other.#layersFor(fits ?? (other.#locales[0] as string));
    });
    return [...[...tried].flatMap(layersOf), ...theirs];
  }
}
