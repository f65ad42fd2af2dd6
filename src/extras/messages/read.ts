import { languageOf } from "../../util/language-tags.js";
import { type Found, localeNamed, peer, textOf } from "./files.js";
import { originalsOf, parsePo, translationsOf } from "./po.js";
import type { MessageSyntax } from "./to-icu.js";
import { type Entries, entriesOf } from "./trees.js";

/** The messages of one locale in one file, still in their own syntax. */
export interface Sheet {
  readonly file: Found;
  /** `undefined` for a template, which has only originals. */
  readonly locale: string | undefined;
  readonly entries: Entries;
  readonly originals?: Entries;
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
    return [{ file, locale: spoken, entries, originals: originalsOf(po), syntax }];
  }
  const tree: unknown = format === "yaml" ? await parseYaml(text) : JSON.parse(text);
  if (typeof tree !== "object" || tree === null) return [];
  if (format === "arb") {
    const spoken = agreed(localeNamed(`${Object(tree)["@@locale"]}`), locale);
    const entries = entriesOf(tree, false);
    // To Flutter, the apostrophes of '{name}' are text.
    for (const [key, message] of entries)
      if (typeof message === "string" && /(?<!')'\{\w+[,}]/.test(message))
        entries.set(key, message.replace(/''?/g, "''"));
    return spoken ? [{ file, locale: spoken, entries, syntax: "icu" }] : [];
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
    }));
  }
  return locale ? [{ file, locale, entries: entriesOf(tree, format === "yaml") }] : [];
}

/** A translator who copies the source's file often leaves its tag inside. The file's name then holds. */
function agreed(inside: string | undefined, named: string | undefined): string | undefined {
  const differs =
    inside !== undefined && named !== undefined && languageOf(inside) !== languageOf(named);
  return differs ? named : (inside ?? named);
}

async function parseYaml(text: string): Promise<unknown> {
  const yaml = await peer<{ parse(text: string, options: object): unknown }>("yaml");
  // Ruby's parser takes a key twice, and merges with <<.
  return yaml.parse(text, { merge: true, uniqueKeys: false, logLevel: "error" });
}
