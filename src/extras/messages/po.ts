import { peer } from "./files.js";
import { selectorsOf } from "./plural-forms.js";
import { hasPrintf } from "./to-icu.js";
import type { Entries } from "./trees.js";

interface Entry {
  readonly msgid: string;
  readonly msgid_plural?: string;
  readonly msgstr: readonly string[];
  readonly comments?: { readonly flag?: string };
}

export interface Po {
  readonly headers?: Readonly<Record<string, string | undefined>>;
  readonly translations: Readonly<Record<string, Readonly<Record<string, Entry>>>>;
}

/** Such as `c-format` and `python-format`, but not `no-c-format` or `python-brace-format`. */
const PRINTF_FLAG = /(?:^|[\s,])(?:possible-)?(?!csharp|qt|icu)[a-z]+(?:-printf)?-format\b/;

export async function parsePo(text: string): Promise<Po> {
  const { po } = await peer<{ po: { parse(text: string): Po } }>("gettext-parser");
  return po.parse(text);
}

/** A file's translations, without the fuzzy ones. */
export function translationsOf(po: Po, locale: string): Entries {
  const entries: Entries = new Map();
  let selectors: Map<string, number> | undefined;
  for (const [key, { msgid_plural, msgstr, comments }] of keyed(po)) {
    if (/\bfuzzy\b/.test(comments?.flag ?? "")) continue;
    if (msgid_plural === undefined) {
      entries.set(key, msgstr[0] ?? "");
      continue;
    }
    selectors ??= selectorsOf(po.headers?.["Plural-Forms"], locale);
    const forms = Array.from(selectors, ([selector, at]) => [selector, msgstr[at] ?? ""]);
    entries.set(key, { forms: Object.fromEntries(forms), original: msgid_plural });
  }
  return entries;
}

/** In gettext the keys are the texts of the source locale, which often has no file of its own. */
export function originalsOf(po: Po): Entries {
  return new Map(
    keyed(po).map(([key, { msgid, msgid_plural }]) => [
      key,
      msgid_plural === undefined
        ? msgid
        : { forms: { "=1": msgid, other: msgid_plural }, original: msgid_plural },
    ]),
  );
}

/** Gives a function that doubles the percent signs of an entry which are text and start no placeholder. */
export function percentEscaperOf(po: Po): (key: string, text: string) => string {
  const entries = new Map(keyed(po));
  const flagsFormats = [...entries.values()].some(({ comments }) =>
    PRINTF_FLAG.test(comments?.flag ?? ""),
  );
  return (key, text) => {
    const { msgid, msgid_plural = "", comments } = entries.get(key) as Entry;
    const flags = comments?.flag ?? "";
    if (!text.includes("%") || PRINTF_FLAG.test(flags)) return text;
    if (/\bno-[\w-]+-format\b/.test(flags)) return text.replaceAll("%", "%%");
    // Many tools write no flags. Then the original decides, and a percentage is never a placeholder.
    const spare = (each: string): string => each.replace(/(?<=\d)%(?![%{(]|\d+\$)/g, "%%");
    const isText =
      (flagsFormats || flags.includes("-format")) && !hasPrintf(spare(`${msgid} ${msgid_plural}`));
    return isText ? text.replace(/%(?!\{)/g, "%%") : spare(text);
  };
}

function keyed({ translations }: Po): [key: string, entry: Entry][] {
  return Object.entries(translations).flatMap(([context, entries]) =>
    Object.values(entries)
      .filter(({ msgid }) => msgid !== "")
      .map((entry): [string, Entry] => [
        context === "" ? entry.msgid : `${context}|${entry.msgid}`,
        entry,
      ]),
  );
}
