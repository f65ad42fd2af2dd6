import { CATEGORIES, type Entries, type Plural } from "./trees.js";

type Group = Record<string, [key: string, form: string]>;

const SUFFIX = /^(.+?)(_ordinal)?_(zero|one|two|few|many|other|plural|[0-5])$/;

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
export function withPlurals(
  given: Entries,
  locale: string,
  originals: Entries | undefined,
  isSource: boolean,
): Entries {
  const entries = new Map(given);
  const groups = new Map<string, Group>();
  const isPluralInSource = (stem: string): boolean => typeof originals?.get(stem) === "object";
  for (const [key, form] of given) {
    const [, stem, ordinal = "", suffix] = SUFFIX.exec(key) ?? [];
    if (stem === undefined || suffix === undefined) continue;
    if (suffix === "plural" && !given.has(stem)) continue;
    let category: string | undefined = suffix === "plural" ? "other" : suffix;
    if (/\d/.test(suffix))
      category = isPluralInSource(stem) ? categoriesOf(locale)[Number(suffix)] : undefined;
    if (category)
      groups.set(stem + ordinal, {
        ...groups.get(stem + ordinal),
        [category]: [key, form as string],
      });
  }
  for (const [stem, group] of groups) {
    const all = Object.values(group);
    const counts = all.some(([, form]) => /\{\{\s*count\b/.test(form));
    const isPlural =
      counts || given.has(stem) || isPluralInSource(stem) || ("other" in group && all.length > 1);
    if (!isPlural) continue;
    // Without a count, "size_one" and "size_other" may as well be two messages, so they stay too.
    if (counts && (given.has(stem) || !isSource || group.other || group.many || group.few))
      for (const [key] of all) entries.delete(key);
    const plural = pluralOf(stem, group, given, locale, isSource);
    const needsNoCount = Object(originals?.get(stem)).bare !== undefined;
    if (plural) entries.set(stem, needsNoCount ? { ...plural, bare: plural.bare ?? "" } : plural);
  }
  return entries;
}

/** i18next takes the count's own form, else the bare key, else the next locale. The source has no next. */
function pluralOf(
  stem: string,
  group: Group,
  entries: Entries,
  locale: string,
  isSource: boolean,
): Plural | undefined {
  const isOrdinal = stem.endsWith("_ordinal");
  const textOf = (key: string): string | undefined => (entries.get(key) as string) || undefined;
  const formOf = (category: string): string | undefined => group[category]?.[1] || undefined;
  const bare = textOf(stem);
  const last = formOf("other") ?? formOf("many") ?? formOf("few");
  const isOldStyle = group.other?.[0].endsWith("_plural");
  const standInFor = (category: string): string | undefined => {
    if (isOldStyle) return category === "one" ? bare : last;
    const cardinal = stem.replace(/_ordinal$/, "");
    const near = isOrdinal ? (textOf(`${cardinal}_${category}`) ?? textOf(cardinal)) : bare;
    return near ?? (isSource ? last : undefined);
  };
  const spoken = categoriesOf(locale, isOrdinal).map((each) => [
    each,
    formOf(each) ?? standInFor(each),
  ]);
  // A source may mean to say nothing for 0.
  const zero = isOrdinal ? undefined : isSource ? group.zero?.[1] : formOf("zero");
  const forms = Object.fromEntries(zero === undefined ? spoken : [["=0", zero], ...spoken]);
  const isUsable = isSource
    ? forms.other !== undefined
    : Object.values(forms).some((form) => form !== undefined);
  return isUsable ? { forms, isOrdinal, bare } : undefined;
}

const known = new Map<string, string[]>();

function categoriesOf(locale: string, isOrdinal = false): string[] {
  const type = isOrdinal ? "ordinal" : "cardinal";
  const key = `${locale} ${type}`;
  if (!known.has(key)) {
    const spoken: string[] = new Intl.PluralRules(locale, { type }).resolvedOptions()
      .pluralCategories;
    known.set(
      key,
      CATEGORIES.filter((each) => spoken.includes(each)),
    );
  }
  return known.get(key) as string[];
}
