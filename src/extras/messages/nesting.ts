import { escapedName } from "../../util/icu.js";
import type { Sheet } from "./read.js";
import { type Choice, intlOptionsOf, type Part, partsOf, variableOf } from "./to-icu.js";
import type { Plural } from "./trees.js";

/** The options of the calls around a text. Each is a text, perhaps with placeholders. */
type Given = ReadonlyMap<string, string>;

interface Found {
  readonly message: string | Plural;
  readonly locale: string;
  readonly id: string;
}

const CALL = /\$t\(((?:[^()"']|"[^"]*"|'[^']*'|\([^()]*\))*)\)/g;
const ARGUMENTS = /^\s*((?:\{\{.*?\}\}|[^,])*?)\s*(?:,(.*))?$/s;
const OPTION = /["']?(\w+)["']?\s*:\s*(?:"([^"]*)"|'([^']*)'|(\{\{.*?\}\}|[\w.-]+))/g;
const PLACEHOLDER = /\{\{-?\s*([^{},\s]+)\s*(,[^{}]*)?\}\}/g;
const ONE_PLACEHOLDER = new RegExp(`^${PLACEHOLDER.source}$`);
/** Messages that each name the next one twice would double with each step. */
const MAX_LOOKUPS = 5000;

/**
 * Puts what i18next's `$t(key)` names in its place. Where a value decides which message that is,
 * the place gets a choice among all that it can be.
 */
export class Nesting {
  readonly #sheets: readonly Sheet[];
  readonly #namespace: string | undefined;
  readonly #locale: string;
  /** The messages that are being expanded, which therefore cannot be named. */
  readonly #open = new Set<string>();
  #lookups = 0;

  /** `sheets` are those of the sheet's locale and its fallbacks, the best first. */
  constructor(sheets: readonly Sheet[], { file, locale }: Sheet) {
    this.#sheets = sheets;
    this.#namespace = file.namespace;
    this.#locale = locale as string;
  }

  /** A call that names nothing stays as it is written. */
  expand(key: string, message: string | Plural): Part[] {
    const id = `${this.#namespace}:${key}`;
    const expand = (text: string): Part[] => this.#within(id, text, new Map());
    this.#lookups = 0;
    const parts = partsOf(message, expand);
    return this.#lookups > MAX_LOOKUPS ? partsOf(message) : parts;
  }

  /** Whether a text has no words of its own, but only calls. */
  static isOnlyCalls(message: string | Plural): boolean {
    return (
      typeof message === "string" &&
      message.includes("$t(") &&
      !/\p{L}/u.test(message.replace(CALL, "").replace(PLACEHOLDER, ""))
    );
  }

  #within(id: string, text: string, given: Given): Part[] {
    this.#open.add(id);
    const parts = text.split(CALL).flatMap((piece, at): Part[] => {
      if (at % 2 === 0) return [this.#filled(piece, given)];
      const [, key = "", options = ""] = ARGUMENTS.exec(piece) ?? [];
      const inner = new Map(given);
      for (const [, name = "", ...value] of options.matchAll(OPTION))
        inner.set(name, this.#filled(value.join(""), given));
      return this.#byKey(this.#filled(key, given), inner) ?? [`$t(${piece})`];
    });
    this.#open.delete(id);
    return parts;
  }

  #filled(text: string, given: Given): string {
    return text.replace(PLACEHOLDER, (whole, name: string, format = "") => {
      const value = given.get(name);
      if (value === undefined) return whole;
      const variable = ONE_PLACEHOLDER.exec(value)?.[1];
      if (variable !== undefined) return format ? `{{${variable}${format}}}` : value;
      const { kind, options } = intlOptionsOf(format.slice(1).trim());
      if (kind !== "number" || Number.isNaN(Number(value))) return value;
      const entries = Array.from(options.matchAll(/(\w+):\s*([\w-]+)/g), ([, option, set]) => [
        option,
        set !== "false" && set,
      ]);
      return Number(value).toLocaleString(this.#locale, Object.fromEntries(entries));
    });
  }

  #byKey(key: string, given: Given): Part[] | undefined {
    const [first] = key.matchAll(PLACEHOLDER);
    if (first === undefined) return this.#byContext(key, given);
    const [placeholder, name = ""] = first;
    const cases = this.#valuesIn(key).map((value): [string, Part[] | undefined] => [
      value,
      this.#byKey(
        key.replaceAll(placeholder, () => value),
        new Map([[name, value], ...given]),
      ),
    ]);
    // i18next prints a key that it cannot find.
    return selectOf(name, cases, [key.replace(/^[^:]+:/, "")], false);
  }

  #byContext(key: string, given: Given): Part[] | undefined {
    const context = given.get("context") ?? "{{context}}";
    const name = ONE_PLACEHOLDER.exec(context)?.[1];
    const ordinals = given.get("ordinal") === "true" ? ["_ordinal", ""] : [""];
    const within = (value: string, inner: Given): Part[] | undefined => {
      const stems = value === "" ? [key] : [`${key}_${value}`, key];
      return this.#byCount(
        this.#find(stems.flatMap((at) => ordinals.map((end) => at + end))),
        inner,
      );
    };
    if (name === undefined) return within(context, given);
    const plain = within("", given);
    const cases = this.#valuesIn(`${key}_{{context}}`)
      .filter((value) => !/(^|_)(zero|one|two|few|many|other|plural|ordinal)$/.test(value))
      .map((value): [string, Part[] | undefined] => [
        value,
        within(value, new Map(given).set("context", value)),
      ]);
    if (plain === undefined && !given.has("context")) return undefined;
    return selectOf(name, cases, plain ?? [key], true) ?? plain;
  }

  /** Each message stands in for the forms that those before it lack. */
  #byCount([found, ...rest]: readonly Found[], given: Given): Part[] | undefined {
    if (found === undefined) return undefined;
    const { message, locale, id } = found;
    const expand = (text: string | undefined): Part[] | undefined =>
      text === undefined ? this.#byCount(rest, given) : this.#within(id, text, given);
    if (typeof message === "string") return expand(message);
    const count = given.get("count") ?? "{{count}}";
    const name = ONE_PLACEHOLDER.exec(count)?.[1];
    const rules = new Intl.PluralRules(locale, {
      type: message.isOrdinal ? "ordinal" : "cardinal",
    });
    const formFor = (n: number): string | undefined =>
      message.forms[`=${n}`] ?? message.forms[rules.select(n)];
    if (name === undefined) return expand(formFor(Number(count)));
    // The whole message follows one locale's rules, so another's forms are chosen by exact numbers.
    const forms =
      locale === this.#locale
        ? message.forms
        : { "=0": formFor(0), "=1": formFor(1), "=2": formFor(2), other: formFor(100) };
    return partsOf({ ...message, forms, variable: variableOf(name) }, expand, expand);
  }

  /** The messages that these keys name, the best first. */
  #find(keys: readonly string[]): Found[] {
    if (++this.#lookups > MAX_LOOKUPS) return [];
    return this.#sheets.flatMap((sheet) =>
      keys.flatMap((key) => {
        const name = this.#nameIn(sheet, key);
        const message = name && (sheet.entries.get(name) ?? sheet.written?.get(name));
        const id = `${sheet.file.namespace}:${name}`;
        return message && !this.#open.has(id)
          ? { message, locale: sheet.locale as string, id }
          : [];
      }),
    );
  }

  /** The values of a key's first placeholder for which it may name a message. */
  #valuesIn(key: string): string[] {
    const values = this.#sheets.flatMap((sheet) => {
      const name = this.#nameIn(sheet, key);
      if (name === undefined || this.#lookups > MAX_LOOKUPS) return [];
      const texts = name.replace(PLACEHOLDER, "\0").split("\0");
      const start = texts[0] as string;
      const pattern = new RegExp(
        `^${texts.map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("(.+?)")}$`,
      );
      return [...sheet.entries.keys()]
        .filter((each) => each.startsWith(start))
        .flatMap((each) => pattern.exec(each)?.[1] ?? []);
    });
    return [...new Set(values)];
  }

  /** What `key` or `file:key` is called in a sheet, if that is a place to look for it. */
  #nameIn({ file }: Sheet, key: string): string | undefined {
    const [, namespace, name = key] = /^([^:]+):(.*)$/s.exec(key) ?? [];
    if (namespace === undefined) return key;
    return file.namespace === namespace ? name : key.replace(":", ".");
  }
}

function selectOf(
  name: string,
  cases: readonly [value: string, parts: Part[] | undefined][],
  other: Part[],
  isOptional: boolean,
): Part[] | undefined {
  const found = cases.flatMap(([value, parts]): Choice["cases"] =>
    parts === undefined ? [] : [[escapedName(value), parts]],
  );
  if (found.length === 0) return undefined;
  // A key that ends in "other" takes the place of ICU's last resort.
  const cased = new Map<string, readonly Part[] | undefined>([
    ["other", other],
    ...(isOptional ? [["undefined", other] as const] : []),
    ...found,
  ]);
  return [{ variable: variableOf(name), kind: "select", cases: [...cased] }];
}
