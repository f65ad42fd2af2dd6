import { peer } from "./files.js";
import { selectorsOf } from "./plural-forms.js";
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
      entries.set(key, asFlagged(msgstr[0] ?? "", comments));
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
    keyed(po).map(([key, { msgid, msgid_plural, comments }]) => [
      key,
      msgid_plural === undefined
        ? asFlagged(msgid, comments)
        : { forms: { "=1": msgid, other: msgid_plural }, original: msgid_plural },
    ]),
  );
}

/** A flag such as `no-c-format` says that the percent signs are text. */
function asFlagged(text: string, comments: Entry["comments"]): string {
  return /\bno-[\w-]+-format\b/.test(comments?.flag ?? "") ? text.replaceAll("%", "%%") : text;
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
