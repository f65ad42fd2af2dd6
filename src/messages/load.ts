import { statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { reasonOf } from "../errors/causes.js";
import { faultInWords, type MessageFault, NOTES, type Notes } from "../i18n/catalogue.js";
import { apostropheFaultOf, syntaxFaultOf } from "../i18n/icu.js";
import { checkedTag } from "../i18n/locales.js";
import { nearestTag } from "../i18n/tags.js";
import { checkOptionNames } from "../setup/check-options.js";
import { type Format, findFiles, MissingParser } from "./files.js";
import { type Sheet, sheetsOf } from "./read.js";
import { type Plural, type Syntax, syntaxOf, toIcu, withOtherCases } from "./to-icu.js";
import { type Entries, hasPluralSuffixes, resolveI18next } from "./trees.js";

/** The options of `loadMessages`. */
export interface LoadMessagesOptions {
  /** The locale that the others translate. Default `en`. */
  readonly source?: string;
  /** How placeholders are written. Default: as most messages of the source locale write them. */
  readonly syntax?: Syntax;
}

type Flat = Record<string, string>;

const USUAL_SYNTAX: Readonly<Record<Format, Syntax>> = {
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
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) {
    throw new Error(`loadMessages cannot find the folder ${path}.`);
  }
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
  for (const sheet of [...sources, ...sheets.filter(({ locale }) => locale && locale !== source)]) {
    const { entries, file } = sheet;
    const locale = sheet.locale as string;
    const syntax = syntaxFor(sheet);
    const twin = sources.find(
      (other) => other !== sheet && other.file.namespace === file.namespace,
    );
    if (syntax === "i18next" && file.format === "json") resolveI18next(entries, twin?.entries);
    const catalogue = messages.get(locale) as Flat;
    for (const [name, message] of entries) {
      if (isBlank(message)) continue;
      const key = file.namespace === undefined ? name : `${file.namespace}.${name}`;
      let icu = toIcu(message, syntax);
      // Where the original has its `other`, a translation without one has lost it by mistake.
      if (file.format === "po" && (locale === source || originals[key]?.includes(" other {}")))
        icu = withOtherCases(icu);
      const reason =
        syntaxFaultOf(icu) ??
        (syntax === "icu" ? apostropheFaultOf(icu, originals[key]) : undefined);
      if (reason !== undefined) faults.push({ locale, key, file: file.name, reason });
      // The source has nothing to fall back on, and a swallowed placeholder is still valid ICU.
      if (reason === undefined || (locale === source && !syntaxFaultOf(icu))) catalogue[key] = icu;
    }
  }

  const fatal = faults.filter(
    ({ locale, key }) => locale === source && (key === undefined || !(key in originals)),
  );
  if (fatal.length > 0)
    throw new TypeError(
      `The source locale ${source} has faults.\n${fatal.map(faultInWords).join("\n")}`,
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
  given: Syntax | undefined,
): (sheet: Sheet) => Syntax {
  const known = new Map<Format, Syntax>();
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

function isBlank(message: string | Plural): boolean {
  return typeof message === "string" ? message === "" : formsOf(message).includes("");
}
