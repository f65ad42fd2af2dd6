import type { Plural } from "./to-icu.js";

/** Messages by their whole key, as their file spells them. */
export type Entries = Map<string, string | Plural>;

const CATEGORIES = ["zero", "one", "two", "few", "many", "other"];
const SUFFIX = /^(.+?)(_ordinal)?_(zero|one|two|few|many|other)$/;

/** FormatJS, and the translation services that it writes for, keep notes beside each message. */
const WRAPPERS = ["defaultMessage", "message", "string", "translation"];
const NOTES =
  /^(id|description|developer_comment|context|comments?|placeholders|origin|file|start|end|line|col|meta)$/;

/** The texts in nested data. What is no text, such as a number, is passed over. */
export function entriesOf(tree: object, hasPluralGroups: boolean): Entries {
  const entries: Entries = new Map();
  const visit = (node: object, prefix: string): void => {
    for (const name of Object.keys(node)) {
      const value: unknown = node[name as keyof object];
      // ARB describes a message, or the file, under such a key.
      if (name[0] === "@" && (typeof value !== "string" || name[1] === "@")) continue;
      if (typeof value === "string") {
        entries.set(prefix + name, value);
      } else if (typeof value === "object" && value !== null) {
        const message = unwrapped(value) ?? (hasPluralGroups ? pluralOf(value) : undefined);
        if (message === undefined) visit(value, `${prefix}${name}.`);
        else entries.set(prefix + name, message);
      }
    }
  };
  visit(tree, "");
  return entries;
}

function unwrapped(value: object): string | undefined {
  const record = value as Record<string, unknown>;
  const wrapper = WRAPPERS.find((name) => typeof record[name] === "string");
  // { message, description } may be two messages of a nested file, and only the first name is sure.
  const isSure =
    wrapper === "defaultMessage" || "developer_comment" in record || "origin" in record;
  const hasOnlyNotes = Object.keys(record).every(
    (name) => WRAPPERS.includes(name) || NOTES.test(name),
  );
  return wrapper && isSure && hasOnlyNotes ? (record[wrapper] as string) : undefined;
}

/** Rails keeps the forms of a plural under one key. */
function pluralOf(value: object): Plural | undefined {
  const forms = Object.entries(value).map(([name, form]) => [name, form ?? ""]);
  const isPlural =
    "other" in value &&
    forms.every(([name, form]) => CATEGORIES.includes(name) && typeof form === "string");
  return isPlural ? { forms: withZero(Object.fromEntries(forms)) } : undefined;
}

/** Rails and i18next use "zero" for 0 in every language, and not only where the grammar has it. */
function withZero(forms: Record<string, string>): Record<string, string> {
  return forms.zero === undefined ? forms : { "=0": forms.zero, ...forms };
}

/** Whether the keys show i18next's plurals, where no placeholder has shown its syntax. */
export function hasPluralSuffixes(entries: Entries): boolean {
  return [...entries.keys()].some(
    (key) => key.endsWith("_other") && entries.has(key.replace(/other$/, "one")),
  );
}

/**
 * Joins i18next's `item_one` and `item_other` as `item`, and puts what `$t(key)` names in its place.
 * `originals` tell a language with one form from a key that merely ends in `_other`.
 */
export function resolveI18next(entries: Entries, originals: Entries | undefined): void {
  const nested = (text: string, depth: number): string =>
    text.replace(/\$t\(([^,()]+)\)/g, (whole, key: string) => {
      const other = [entries, originals]
        .map((all) => all?.get(key.trim()) || all?.get(key.trim().replace(":", ".")))
        .find(Boolean);
      return typeof other === "string" && depth < 5 ? nested(other, depth + 1) : whole;
    });
  const groups = new Map<string, Record<string, [key: string, form: string]>>();
  for (const [key, given] of entries) {
    const form = (given as string).includes("$t(") ? nested(given as string, 0) : (given as string);
    if (form !== given) entries.set(key, form);
    const [, stem, ordinal = "", category] = SUFFIX.exec(key) ?? [];
    const old = key.endsWith("_plural") ? key.slice(0, -"_plural".length) : undefined;
    if (category)
      groups.set(stem + ordinal, { ...groups.get(stem + ordinal), [category]: [key, form] });
    else if (old && entries.has(old))
      groups.set(old, { one: [old, entries.get(old) as string], other: [key, form] });
  }
  for (const [stem, group] of groups) {
    const forms = Object.fromEntries(
      Object.entries(group).map(([category, [, form]]) => [category, form]),
    );
    const counts = Object.values(forms).some((form) => /\{\{\s*count\b/.test(form));
    const isPlural =
      counts || Object.keys(forms).length > 1 || typeof originals?.get(stem) === "object";
    if (forms.other === undefined || !isPlural) continue;
    // Without a count, "size_one" and "size_other" may as well be two messages, so they stay too.
    if (counts) for (const [key] of Object.values(group)) entries.delete(key);
    entries.set(stem, { forms: withZero(forms), isOrdinal: stem.endsWith("_ordinal") });
  }
}
