import { languageOf } from "../../util/language-tags.js";
import { type Placeholders, placeholdersIn } from "./arb.js";
import { type Found, localeNamed, textOf } from "./files.js";
import { parseJson } from "./json.js";
import { originalsOf, parsePo, percentEscaperOf, translationsOf } from "./po.js";
import { type Links, linksIn, parseYaml } from "./rails.js";
import type { MessageSyntax } from "./to-icu.js";
import { type Entries, entriesOf } from "./trees.js";

/** The messages of one locale in one file, still in their own syntax. */
export interface Sheet {
  readonly file: Found;
  /** `undefined` for a template, which has only originals. */
  readonly locale: string | undefined;
  readonly entries: Entries;
  /** gettext: the texts of the source locale, and how to keep a percent sign as text. */
  readonly originals?: Entries;
  readonly escapePercents?: (key: string, text: string) => string;
  /** i18next: the entries before their plurals were joined. */
  readonly written?: Entries;
  /** ARB: the descriptions of each message's placeholders. */
  readonly placeholders?: ReadonlyMap<string, Placeholders>;
  readonly links?: Links;
  /** Set where the file itself leaves no doubt. */
  readonly syntax?: MessageSyntax | undefined;
}

/** Reads a file. One that is no catalogue gives nothing. */
export async function sheetsOf(file: Found): Promise<Sheet[]> {
  const { format, locale } = file;
  if (format === "json" && locale === undefined) return [];
  const text = await textOf(file);
  if (text.trim() === "") return [];
  if (format === "po") {
    const po = await parsePo(text);
    const spoken = file.name.endsWith(".pot")
      ? undefined
      : (locale ?? localeNamed(po.headers?.Language ?? ""));
    const entries = spoken === undefined ? new Map() : translationsOf(po, spoken);
    const syntax = po.headers?.["X-Generator"]?.includes("lingui") ? "icu" : undefined;
    return [
      {
        file,
        locale: spoken,
        entries,
        originals: originalsOf(po),
        syntax,
        escapePercents: percentEscaperOf(po),
      },
    ];
  }
  const [tree, linked] = format === "yaml" ? await parseYaml(text) : [parseJson(text)];
  if (typeof tree !== "object" || tree === null) return [];
  if (format === "arb") {
    const spoken = agreed(localeNamed(`${Object(tree)["@@locale"]}`), locale);
    const entries = entriesOf(tree, false);
    // To Flutter, the apostrophes of '{name}' are text.
    for (const [key, message] of entries)
      if (typeof message === "string" && /(?<!')'\{\w+[,}]/.test(message))
        entries.set(key, message.replace(/''?/g, "''"));
    return spoken
      ? [{ file, locale: spoken, entries, syntax: "icu", placeholders: placeholdersIn(tree) }]
      : [];
  }
  // Rails puts everything under the locale's tag. But "no" or "id" may also be a key like any other.
  const roots = format === "yaml" ? Object.entries(tree) : [];
  const isRooted =
    roots.length > 0 &&
    roots.every(([name, inner]) => localeNamed(name) && typeof inner === "object");
  if (isRooted) {
    return roots.map(([name, inner]) => ({
      file,
      locale: agreed(localeNamed(name), roots.length === 1 ? locale : undefined),
      entries: entriesOf(inner ?? {}, true),
      links: linksIn(Object(linked)[name]),
    }));
  }
  return locale
    ? [{ file, locale, entries: entriesOf(tree, format === "yaml"), links: linksIn(linked) }]
    : [];
}

/** A translator who copies the source's file often leaves its tag inside. The file's name then holds. */
function agreed(inside: string | undefined, named: string | undefined): string | undefined {
  const differs =
    inside !== undefined && named !== undefined && languageOf(inside) !== languageOf(named);
  return differs ? named : (inside ?? named);
}
