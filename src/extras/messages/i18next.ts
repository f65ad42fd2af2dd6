import type { Plural } from "./to-icu.js";
import { CATEGORIES, completed, type Entries } from "./trees.js";

type Message = string | Plural;
type Group = Record<string, [key: string, form: string]>;

const SUFFIX = /^(.+?)(_ordinal)?_(zero|one|two|few|many|other|plural|[0-5])$/;
const NESTED = /\$t\(\s*([^,(){}]+?)\s*(?:,\s*(\{.*?\})\s*)?\)/;
const OPTION = /["']?(\w+)["']?\s*:\s*(?:"([^"]*)"|'([^']*)'|(\{\{.*?\}\}|[\w.-]+))/g;
const MAX_NESTINGS = 20;

/** Whether the keys show i18next's plurals, where no placeholder has shown its syntax. */
export function hasPluralSuffixes(entries: Entries): boolean {
  return [...entries.keys()].some(
    (key) => key.endsWith("_other") && entries.has(key.replace(/other$/, "one")),
  );
}

/**
 * Joins `item_one` and `item_other` as `item`. `originals` tell a language with one form from a key
 * that merely ends in `_other`, and the numbered forms of older files from a numbered list.
 */
export function joinPlurals(
  entries: Entries,
  locale: string,
  originals: Entries | undefined,
): void {
  const groups = new Map<string, Group>();
  for (const [key, form] of entries) {
    const [, stem, ordinal = "", suffix] = SUFFIX.exec(key) ?? [];
    if (stem === undefined || suffix === undefined) continue;
    if (suffix === "plural" && !entries.has(stem)) continue;
    let category: string | undefined = suffix === "plural" ? "other" : suffix;
    if (/\d/.test(suffix))
      category =
        typeof originals?.get(stem) === "object" ? categoriesOf(locale)[Number(suffix)] : undefined;
    if (category)
      groups.set(stem + ordinal, {
        ...groups.get(stem + ordinal),
        [category]: [key, form as string],
      });
  }
  for (const [stem, group] of groups) {
    const forms = Object.fromEntries(
      Object.entries(group).map(([category, [, form]]) => [category, form]),
    );
    const counts = Object.values(forms).some((form) => /\{\{\s*count\b/.test(form));
    const isKnown =
      typeof originals?.get(stem) === "object" || group.other?.[0].endsWith("_plural");
    const isPlural = counts || isKnown || ("other" in forms && Object.keys(forms).length > 1);
    if (!isPlural || (forms.other ?? forms.many ?? forms.few) === undefined) continue;
    // Without a count, "size_one" and "size_other" may as well be two messages, so they stay too.
    if (counts) for (const [key] of Object.values(group)) entries.delete(key);
    // i18next takes the bare key for a form that has none of its own.
    const bare = entries.get(stem);
    if (typeof bare === "string") forms.one ??= bare;
    entries.set(stem, { forms: completed(forms), isOrdinal: stem.endsWith("_ordinal") });
  }
}

function categoriesOf(locale: string): string[] {
  const spoken: string[] = new Intl.PluralRules(locale).resolvedOptions().pluralCategories;
  return CATEGORIES.filter((each) => spoken.includes(each));
}

/** Puts what each `$t(key)` names in its place. One that names a plural makes a plural of the whole. */
export function withNested(message: Message, find: (key: string) => Message | undefined): Message {
  let { forms, ...plural } =
    typeof message === "string" ? { forms: { other: message } as Plural["forms"] } : message;
  let isPlural = typeof message !== "string";
  for (let round = 0; round < MAX_NESTINGS; round++) {
    const [call, key, options = ""] =
      Object.values(forms)
        .map((form) => NESTED.exec(form))
        .find(Boolean) ?? [];
    const inner = key === undefined ? undefined : find(key);
    if (call === undefined || inner === undefined) break;
    const given = new Map(
      Array.from(options.matchAll(OPTION), ([, name, ...value]) => [name, value.join("")]),
    );
    const variable = /^\{\{\s*(\w+)\s*\}\}$/.exec(given.get("count") ?? "{{count}}")?.[1];
    if (typeof inner !== "string") {
      if (
        variable === undefined ||
        (isPlural && variable !== ((plural as Plural).variable ?? "count"))
      )
        break;
      plural = { isOrdinal: inner.isOrdinal, ...plural, variable };
      isPlural = true;
    }
    const inners = typeof inner === "string" ? { other: inner } : inner.forms;
    const entries = Object.keys({ ...inners, ...forms }).map((selector) => {
      const words = ((inners[selector] ?? inners.other) as string).replace(
        /(\{\{-?\s*)(\w+)(.*?\}\})/g,
        (whole, _, name) => given.get(name) ?? whole,
      );
      return [selector, ((forms[selector] ?? forms.other) as string).replaceAll(call, () => words)];
    });
    forms = Object.fromEntries(entries);
  }
  return isPlural ? { ...plural, forms } : (forms.other as string);
}
