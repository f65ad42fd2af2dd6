import { fileURLToPath } from "node:url";
import { describeFault, type MessageFault, NOTES, type Notes } from "../../util/catalogue-notes.js";
import { reasonOf } from "../../util/causes.js";
import { apostropheFaultOf, syntaxFaultOf } from "../../util/icu.js";
import { checkedTag, nearestTag } from "../../util/language-tags.js";
import { checkOptionNames } from "../../util/options.js";
import { type Format, findFiles, MissingParser } from "./files.js";
import { hasPluralSuffixes, joinPlurals, withNested } from "./i18next.js";
import { type Sheet, sheetsOf } from "./read.js";
import { type MessageSyntax, type Plural, syntaxOf, toIcu, withOtherCases } from "./to-icu.js";
import type { Entries } from "./trees.js";

/** The options of `loadMessages`. */
export interface LoadMessagesOptions {
  /** The locale that the others translate. Default `en`. */
  readonly source?: string;
  /** How placeholders are written. Default: as most messages of the source locale write them. */
  readonly syntax?: MessageSyntax;
}

type Flat = Record<string, string>;

const USUAL_SYNTAX: Readonly<Record<Format, MessageSyntax>> = {
  json: "icu",
  arb: "icu",
  po: "gettext",
  yaml: "rails",
};
/** A key without its file's name is looked for in these files first. */
const DEFAULT_NAMESPACE = /^(translation|common|messages|index)$/;

/**
 * Reads translators' files, and gives the `messages` option: ICU messages by locale, the source first.
 *
 * @example
 * const messages = await loadMessages(new URL("locales", import.meta.url));
 * const app = new Handler({ locales: Object.keys(messages), messages });
 */
export async function loadMessages(
  folder: string | URL,
  options: LoadMessagesOptions = {},
): Promise<Record<string, Record<string, string>>> {
  checkOptionNames(options, ["source", "syntax"], "loadMessages");
  const wanted = checkedTag(options.source ?? "en");
  if (
    options.syntax !== undefined &&
    !["icu", "i18next", "rails", "gettext"].includes(options.syntax)
  ) {
    throw new TypeError(`syntax is icu, i18next, rails or gettext, but not "${options.syntax}".`);
  }
  const path = folder instanceof URL ? fileURLToPath(folder) : folder;
  const faults: MessageFault[] = [];
  const sheets = await readAll(path, faults);
  const spoken = [...new Set([...sheets, ...faults].flatMap(({ locale }) => locale ?? []))];
  const source = nearestTag(wanted, spoken) ?? wanted;
  const sources = withOriginals(sheets, source);
  const messages = new Map<string, Flat>(
    [source, ...spoken].map((locale) => [locale, Object.create(null)]),
  );
  const originals = messages.get(source) as Flat;

  const syntaxFor = syntaxChooser(sources, options.syntax);
  const all = [...sources, ...sheets.filter(({ locale }) => locale && locale !== source)];
  for (const sheet of all) {
    const { entries, file, locale } = sheet;
    const twin = sources.find(
      (other) => other !== sheet && other.file.namespace === file.namespace,
    );
    if (syntaxFor(sheet) === "i18next" && file.format === "json")
      joinPlurals(entries, locale as string, twin?.entries);
  }
  for (const sheet of all) {
    const { entries, file } = sheet;
    const locale = sheet.locale as string;
    const syntax = syntaxFor(sheet);
    const catalogue = messages.get(locale) as Flat;
    const find = (key: string): string | Plural | undefined =>
      findNested(all, locale, file.namespace, key) ?? findNested(all, source, file.namespace, key);
    for (const [name, message] of entries) {
      const key = file.namespace === undefined ? name : `${file.namespace}.${name}`;
      const original = locale === source ? undefined : originals[key];
      if (isBlank(message, original)) continue;
      const nests = syntax === "i18next" && formsOf(message).some((form) => form.includes("$t("));
      let icu = toIcu(nests ? withNested(message, find) : message, syntax);
      // Where the original has its `other`, a translation without one has lost it by mistake.
      if (file.format === "po" && (locale === source || original?.includes(" other {}")))
        icu = withOtherCases(icu);
      const reason =
        syntaxFaultOf(icu) ??
        (syntax === "icu" ? apostropheFaultOf(icu, original) : undefined) ??
        (nests && icu.includes("$t(")
          ? "has a $t() that names no message that can take its place."
          : undefined);
      // An original in a translator's file is that file's fault.
      const owner = (file.format === "po" && file.locale) || locale;
      if (reason !== undefined) faults.push({ locale: owner, key, file: file.name, reason });
      // The source has nothing to fall back on, and a swallowed placeholder is still valid ICU.
      if (reason === undefined || (locale === source && !syntaxFaultOf(icu))) catalogue[key] = icu;
    }
  }

  const fatal = faults.filter(
    ({ locale, key }) => locale === source && (key === undefined || !(key in originals)),
  );
  if (fatal.length > 0)
    throw new TypeError(
      `The source locale ${source} has faults.\n${fatal.map(describeFault).join("\n")}`,
    );
  if (sources.length === 0) {
    const found =
      spoken.length > 0
        ? `Set source to one of: ${spoken.join(", ")}.`
        : "Name its files like en.json or en/common.json.";
    throw new Error(`${path} has no catalogue for the source locale ${source}. ${found}`);
  }
  const namespaces = [...new Set(sheets.flatMap(({ file }) => file.namespace ?? []))].sort(
    (a, b) => Number(DEFAULT_NAMESPACE.test(b)) - Number(DEFAULT_NAMESPACE.test(a)),
  );
  for (const [locale, catalogue] of messages) {
    const notes: Notes = {
      isSource: locale === source,
      namespaces,
      faults: faults.filter((each) => each.locale === locale),
    };
    Object.defineProperty(catalogue, NOTES, { value: notes });
  }
  return Object.fromEntries(messages);
}

async function readAll(folder: string, faults: MessageFault[]): Promise<Sheet[]> {
  const sheets: Sheet[] = [];
  for (const file of findFiles(folder)) {
    try {
      sheets.push(...(await sheetsOf(file)));
    } catch (error) {
      const { locale, name } = file;
      if (locale === undefined) continue;
      if (error instanceof MissingParser) throw error;
      faults.push({ locale, file: name, reason: reasonOf(error) });
    }
  }
  return sheets;
}

/** The source's own sheets. Before them stand the originals of PO files, to fill their gaps. */
function withOriginals(sheets: readonly Sheet[], source: string): Sheet[] {
  const own = sheets.filter(({ locale }) => locale === source);
  const complete = sheets.filter(
    ({ locale, originals }) => originals && (locale === source || locale === undefined),
  );
  // A translation may still hold messages that the source has dropped.
  const giving = complete.length > 0 ? complete : sheets.filter(({ originals }) => originals);
  return [
    ...giving.map((sheet) => ({ ...sheet, locale: source, entries: sheet.originals as Entries })),
    ...own,
  ];
}

/** A folder has one syntax for each format, and the source locale shows it best. */
function syntaxChooser(
  sources: readonly Sheet[],
  given: MessageSyntax | undefined,
): (sheet: Sheet) => MessageSyntax {
  const known = new Map<Format, MessageSyntax>();
  return (sheet) => {
    const { format } = sheet.file;
    const chosen = given ?? sheet.syntax ?? known.get(format);
    if (chosen !== undefined) return chosen;
    const alike = sources.filter(({ file }) => file.format === format);
    const all = (alike.length > 0 ? alike : [sheet]).map(({ entries }) => entries);
    const texts = all.flatMap((entries) => [...entries.values()].flatMap(formsOf));
    const syntax = syntaxOf(
      texts,
      format === "json" && all.some(hasPluralSuffixes) ? "i18next" : USUAL_SYNTAX[format],
    );
    known.set(format, syntax);
    return syntax;
  };
}

function formsOf(message: string | Plural): string[] {
  return typeof message === "string" ? [message] : Object.values(message.forms);
}

/** The message that `$t(key)` or `$t(file:key)` names in one locale. */
function findNested(
  sheets: readonly Sheet[],
  locale: string,
  from: string | undefined,
  key: string,
): string | Plural | undefined {
  const [, namespace = from, name = key] = /^([^:]+):(.*)$/.exec(key) ?? [];
  const own = sheets.filter((sheet) => sheet.locale === locale);
  const named = own.find(({ file }) => file.namespace === namespace)?.entries.get(name);
  const found = [named, ...own.map(({ entries }) => entries.get(key.replace(":", ".")))];
  return found.find((message) => message !== undefined && !isBlank(message, undefined));
}

/** A space may be a message, such as the one between thousands, but it is no translation of a text. */
function isBlank(message: string | Plural, original: string | undefined): boolean {
  if (typeof message !== "string")
    return Object.entries(message.forms).some(
      ([name, form]) => form === "" && !/^(zero|=0)$/.test(name),
    );
  return message === "" || (message.trim() === "" && /\p{L}/u.test(original ?? ""));
}
