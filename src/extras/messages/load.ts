import { describeFault, type MessageFault, NOTES, type Notes } from "../../util/catalogue-notes.js";
import { reasonOf } from "../../util/causes.js";
import { apostropheFaultOf, syntaxFaultOf } from "../../util/icu.js";
import { checkedTag, nearestTag, widerTags } from "../../util/language-tags.js";
import { localPath } from "../../util/local-path.js";
import { checkOptionNames } from "../../util/options.js";
import { withFormats } from "./arb.js";
import { type Format, type Found, findFiles, MissingParser } from "./files.js";
import { hasPluralSuffixes, withPlurals } from "./i18next.js";
import { Nesting } from "./nesting.js";
import { linkedBy } from "./rails.js";
import { type Sheet, sheetsOf } from "./read.js";
import { type MessageSyntax, partsOf, syntaxOf, toIcu, withOtherCases } from "./to-icu.js";
import type { Entries, Plural } from "./trees.js";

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
  const path = localPath(folder);
  const faults: MessageFault[] = [];
  const misnamed: [file: string, reason: string][] = [];
  const files = findFiles(path, (...warning) => misnamed.push(warning));
  const sheets = await readAll(files, faults);
  const spoken = [...new Set([...sheets, ...faults].flatMap(({ locale }) => locale ?? []))];
  const source = nearestTag(wanted, spoken) ?? wanted;
  for (const [file, reason] of misnamed)
    faults.push({ locale: source, file, reason, isMild: true });
  const sources = withOriginals(sheets, source);
  const messages = new Map<string, Flat>(
    [source, ...spoken].map((locale) => [locale, Object.create(null)]),
  );
  const originals = messages.get(source) as Flat;

  const syntaxFor = syntaxChooser(sources, options.syntax);
  const others = sheets.filter(({ locale }) => locale && locale !== source);
  const all = joinPlurals([...sources, ...others], source, syntaxFor);
  for (const sheet of all) {
    const catalogue = messages.get(sheet.locale as string) as Flat;
    convert(sheet, syntaxFor(sheet), { all, source, originals, catalogue, faults });
  }
  const linking = all.filter((sheet) => sheet.links?.size && syntaxFor(sheet) === "rails");
  if (linking.length > 0) followLinks(linking, messages, source, faults);

  const fatal = faults.filter(
    ({ locale, key, isMild }) =>
      locale === source && !isMild && (key === undefined || !(key in originals)),
  );
  if (fatal.length > 0) {
    const lines = fatal.map(describeFault).join("\n");
    const error = new TypeError(`The source locale ${source} has faults.\n${lines}`);
    // A stack would point to the app's code, which is not at fault.
    throw Object.assign(error, { stack: String(error) });
  }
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
      hasSuffixes: all.some((sheet) => sheet.locale === locale && sheet.written !== undefined),
      faults: faults.filter((each) => each.locale === locale),
    };
    Object.defineProperty(catalogue, NOTES, { value: notes });
  }
  return Object.fromEntries(messages);
}

/** The source comes first, because it shows which keys of a translation are plurals. */
function joinPlurals(
  sheets: readonly Sheet[],
  source: string,
  syntaxFor: (sheet: Sheet) => MessageSyntax,
): Sheet[] {
  const joined: Sheet[] = [];
  for (const sheet of sheets) {
    const { entries: written, file, locale = source } = sheet;
    if (syntaxFor(sheet) !== "i18next" || file.format !== "json") {
      joined.push(sheet);
      continue;
    }
    const twin = joined.find(
      (other) => other.locale === source && other.file.namespace === file.namespace,
    );
    const entries = withPlurals(written, locale, twin?.entries, locale === source);
    // Translators pass over such a message, and i18next looks for what it names in the reader's locale.
    const wider = widerTags(locale);
    const isWidest = !sheets.some(
      (other) => other.locale !== locale && wider.includes(other.locale as string),
    );
    for (const [key, message] of isWidest ? (twin?.entries ?? []) : [])
      if (!entries.get(key) && Nesting.isOnlyCalls(message)) entries.set(key, message);
    joined.push({ ...sheet, entries, written });
  }
  return joined;
}

interface Conversion {
  readonly all: readonly Sheet[];
  readonly source: string;
  readonly originals: Flat;
  /** Takes the sheet's messages. */
  readonly catalogue: Flat;
  readonly faults: MessageFault[];
}

function convert(
  sheet: Sheet,
  syntax: MessageSyntax,
  { all, source, originals, catalogue, faults }: Conversion,
): void {
  const { entries, file, locale = source } = sheet;
  const isNear = (other: Sheet): number => Number(other.file.namespace === file.namespace);
  const chain = [...new Set([...widerTags(locale), source])]
    .flatMap((tag) => all.filter((other) => other.locale === tag))
    .sort((a, b) => isNear(b) - isNear(a));
  const nesting = new Nesting(chain, sheet);
  const escapePercents = syntax === "gettext" ? sheet.escapePercents : undefined;
  for (const [name, message] of entries) {
    const key = file.namespace === undefined ? name : `${file.namespace}.${name}`;
    const original = locale === source ? undefined : originals[key];
    if (isBlank(message, original)) continue;
    const nests = syntax === "i18next" && formsOf(message).some((form) => form.includes("$t("));
    const parts = nests
      ? nesting.expand(name, message)
      : partsOf(message, (text) => [escapePercents?.(name, text) ?? text]);
    let icu = toIcu(parts, syntax, typeof message === "string" ? undefined : message.original);
    // Where the original has its `other`, a translation without one has lost it by mistake.
    if (file.format === "po" && (locale === source || original?.includes(" other {}")))
      icu = withOtherCases(icu);
    // Flutter's translations take from the template what they do not describe themselves.
    const described =
      sheet.placeholders && chain.flatMap((each) => each.placeholders?.get(name) ?? []);
    if (described?.length)
      icu = withFormats(icu, Object.assign({}, ...described.reverse()), locale, (reason) =>
        faults.push({ locale, key, file: file.name, reason, isMild: true }),
      );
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

/** Rails follows a `:symbol` in the reader's locale, even where it has found it in a fallback. */
function followLinks(
  sheets: readonly Sheet[],
  messages: ReadonlyMap<string, Flat>,
  source: string,
  faults: MessageFault[],
): void {
  const linksOf = (tag: string): [string, string][] =>
    sheets.flatMap(({ locale, links = [] }) => (locale === tag ? [...links] : []));
  for (const [locale, catalogue] of messages) {
    const own = new Map(linksOf(locale));
    for (const key of own.keys()) delete catalogue[key];
    const links = new Map([...linksOf(source).filter(([key]) => !(key in catalogue)), ...own]);
    const fallback = Object.assign(Object.create(null), messages.get(source));
    for (const key of links.keys()) delete fallback[key];
    for (const [key, target] of links) {
      let found = linkedBy(key, links, catalogue);
      if (found.length === 0 && own.has(key)) found = linkedBy(key, links, fallback);
      for (const [each, message] of found) catalogue[each] ??= message;
      if (found.length > 0 || !own.has(key)) continue;
      faults.push({ locale, key, reason: `names :${target}, which is no message.`, isMild: true });
    }
  }
}

async function readAll(files: readonly Found[], faults: MessageFault[]): Promise<Sheet[]> {
  const sheets: Sheet[] = [];
  for (const file of files) {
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
  return typeof message === "string"
    ? [message]
    : [...Object.values(message.forms), message.bare].flatMap((form) => form ?? []);
}

/** A space may be a message, such as the one between thousands, but it is no translation of a text. */
function isBlank(message: string | Plural, original: string | undefined): boolean {
  if (typeof message !== "string")
    return Object.entries(message.forms).some(
      ([name, form]) => form === "" && !/^(zero|=0)$/.test(name),
    );
  return message === "" || (message.trim() === "" && /\p{L}/u.test(original ?? ""));
}
