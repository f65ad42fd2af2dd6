import { type MessageFormatElement, parse, TYPE } from "@formatjs/icu-messageformat-parser";
import { reasonOf } from "./causes.js";

/** Most messages have no more than `{name}`, and need not be parsed to be trusted. */
const SIMPLE = /^[^{}]*(?:\{\w+\}[^{}]*)*$/;
/** Most others are one plural with its forms in the usual order, which also rules out a form twice. */
const FORM = String.raw`\{[^{}']*(?:\{\w+\}[^{}']*)*\}`;
const FORMS = ["=0", "zero", "one", "two", "few", "many"].map((name) => `(?: ${name} ${FORM})?`);
const SIMPLE_PLURAL = new RegExp(
  String.raw`^[^{}']*\{\w+, plural,${FORMS.join("")} other ${FORM}\}[^{}']*$`,
);
const QUOTED = /(.?)'\{\s*(\w+)\s*[,}]/gsu;

/** A placeholder that stands for a plural form which a locale lacks, so that the next one is tried. */
export const MISSING_FORM = "__missing";

/** Any text as the name of a placeholder or a case, escaped as in XML names: `a-b` is `a_x002d_b`. */
export function escapedName(text: string): string {
  const escaped = (char: string): string =>
    `_x${char.charCodeAt(0).toString(16).padStart(4, "0")}_`;
  return text.replace(/\W|_(?=x)/g, escaped);
}

export function unescapedName(name: string): string {
  return name.replace(/_x([\da-f]{4})_/g, (_, hex) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
}

/** Why a message is not valid ICU, if it is not. */
export function syntaxFaultOf(source: string): string | undefined {
  if (!source.includes("{") || SIMPLE.test(source) || SIMPLE_PLURAL.test(source)) return undefined;
  try {
    parse(source, { ignoreTag: true });
    return undefined;
  } catch (error) {
    return `is not valid ICU: ${reasonOf(error)}`;
  }
}

/** The names of the values that a valid message needs. A select with the case `undefined` needs none. */
export function placeholdersOf(source: string): Set<string> {
  const names = new Set<string>();
  const optional = new Set<string>();
  const visit = (element: MessageFormatElement): void => {
    if (element.type === TYPE.literal || element.type === TYPE.pound) return;
    const isChoice = element.type === TYPE.plural || element.type === TYPE.select;
    if (isChoice && element.options.undefined) optional.add(element.value);
    if (isChoice ? !optional.has(element.value) : element.value !== MISSING_FORM)
      names.add(unescapedName(element.value));
    if (isChoice) for (const option of Object.values(element.options)) option.value.forEach(visit);
  };
  parse(source, { ignoreTag: true }).forEach(visit);
  return names;
}

/**
 * In ICU an apostrophe before a brace starts a quotation, so `Photo d'{user}` has no placeholder.
 * That is taken for a mistake after a letter, or where the original has that placeholder.
 */
export function apostropheFaultOf(source: string, original?: string): string | undefined {
  if (!source.includes("'{")) return undefined;
  const used = placeholdersOf(source);
  const wanted =
    original === undefined || syntaxFaultOf(original) ? undefined : placeholdersOf(original);
  for (const [, before = "", name = ""] of source.matchAll(QUOTED)) {
    if (before === "'" || used.has(name) || !(/\p{L}/u.test(before) || wanted?.has(name))) continue;
    return `has an apostrophe that swallows {${name}}. Write two apostrophes there, or ’.`;
  }
  return undefined;
}

/** This parser, unlike others, lets an apostrophe quote a tag, and so would lose that of l'<b>. */
export function withElisions(source: string): string {
  return source.includes("'<") ? source.replace(/(?<=\p{L})'(?=<)/gu, "''") : source;
}
