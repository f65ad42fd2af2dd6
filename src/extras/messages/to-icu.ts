import { type MessageFormatElement, parse, TYPE } from "@formatjs/icu-messageformat-parser";
import { escapedName, MISSING_FORM, syntaxFaultOf, withElisions } from "../../util/icu.js";
import type { Plural } from "./trees.js";

/** How the placeholders of a catalogue are written. */
export type MessageSyntax = "icu" | "i18next" | "rails" | "gettext";

/** A piece of a message: text in its own syntax, or a choice among such pieces. */
export type Part = string | Choice;

export interface Choice {
  readonly variable: string;
  readonly kind: "plural" | "selectordinal" | "select";
  /** A case without parts is left to the next locale. */
  readonly cases: [selector: string, parts: readonly Part[] | undefined][];
}

const PLACEHOLDERS = {
  i18next: /\{\{-?\s*([^{},\s]+)\s*(?:,\s*([^{}]*?)\s*)?\}\}/g,
  rails: /%%(?=[{<])|%\{(\w+)\}|%<(\w+)>([-+\d.]*[a-z])/g,
  gettext: /%%|%?\{(\w+)\}|%(?:\((\w+)\)|(\d+)\$)?([-+'\d.]*(?:hh?|ll?|[zjt])?[sdiuf@])/g,
};

const ICU_FORM = /\{\s*\w+\s*,\s*(plural|select|selectordinal|number|date|time)\s*[,}]/;

/** The syntax that most of some messages with placeholders are in, if any has some. */
export function syntaxOf(messages: Iterable<string>, otherwise: MessageSyntax): MessageSyntax {
  const votes = { icu: 0, i18next: 0, rails: 0 };
  let [forms, printf] = [0, 0];
  for (const message of messages) {
    if (otherwise === "gettext" && /%[\d$(sd]/.test(message)) printf++;
    if (!message.includes("{") && !message.includes("$t(")) continue;
    // No other syntax has these, whereas ICU has "{{" and "%{" by chance.
    if (ICU_FORM.test(message.replace(PLACEHOLDERS.i18next, "{x}"))) forms++;
    else if (/\{\{|\$t\(/.test(message)) votes.i18next++;
    else if (/%\{\w+\}/.test(message)) votes.rails++;
    else if (/\{\w+\}/.test(message)) votes.icu++;
  }
  if (otherwise === "gettext") return forms > printf ? "icu" : otherwise;
  votes.icu += forms;
  const [[syntax, count]] = Object.entries(votes).sort((a, b) => b[1] - a[1]) as [
    [MessageSyntax, number],
  ];
  return count === 0 ? otherwise : syntax;
}

type Expand<Text> = (text: Text) => Part[] | undefined;

/** `expand` gives the parts of each text, and `standIn` those of a form that is missing. */
export function partsOf(
  message: string | Plural,
  expand: Expand<string> = (text) => [text],
  standIn: Expand<undefined> = () => undefined,
): Part[] {
  if (typeof message === "string") return expand(message) ?? [];
  const { forms, variable = "count", isOrdinal, bare } = message;
  const plural: Choice = {
    variable,
    kind: isOrdinal ? "selectordinal" : "plural",
    cases: Object.entries(forms).map(([selector, form]) => [
      selector,
      form === undefined ? standIn(form) : expand(form),
    ]),
  };
  if (bare === undefined) return [plural];
  const cases: Choice["cases"] = [
    ["undefined", bare === "" ? standIn(undefined) : expand(bare)],
    ["other", [plural]],
  ];
  return [{ variable, kind: "select", cases }];
}

/** `original` is the source's plural, for gettext. */
export function toIcu(parts: readonly Part[], syntax: MessageSyntax, original = ""): string {
  const count = syntax === "gettext" ? countIn(original) : undefined;
  const write = (inner: readonly Part[], isInPlural: boolean): string => {
    let [icu, text] = ["", ""];
    for (const part of inner) {
      if (typeof part === "string") {
        text += part;
        continue;
      }
      const cases = part.cases.map(
        ([selector, each]) =>
          `${selector} {${each ? write(each, part.kind !== "select") : `{${MISSING_FORM}}`}}`,
      );
      icu += `${convert(text, syntax, isInPlural, count)}{${part.variable}, ${part.kind}, ${cases.join(" ")}}`;
      text = "";
    }
    return icu + convert(text, syntax, isInPlural, count);
  };
  return write(parts, false);
}

export function hasPrintf(text: string): boolean {
  return [...text.matchAll(PLACEHOLDERS.gettext)].some((match) => match[4] !== undefined);
}

/** vue-i18n's `{tag-name}` and `{'@'}`, in a message that they alone keep from being ICU. */
function withVuePlaceholders(message: string): string {
  if (!/\{\s*(\w+-|')/.test(message) || ICU_FORM.test(message) || !syntaxFaultOf(message))
    return message;
  let [icu, text] = ["", ""];
  const pieces = message.split(/\{\s*('(?:[^'\\]|\\.)*'|\w[\w-]*)\s*\}/);
  for (const [at, piece] of pieces.entries()) {
    if (at % 2 === 0 && /[{}]/.test(piece)) return message;
    if (at % 2 === 0) text += piece;
    else if (piece[0] === "'") text += piece.slice(1, -1).replace(/\\(['\\])/g, "$1");
    else [icu, text] = [`${icu}${quoted(text, false)}{${escapedName(piece)}}`, ""];
  }
  return icu + quoted(text, false);
}

/** The placeholder that is surely the count: the only whole number, unless its name says otherwise. */
function countIn(original: string): string | undefined {
  let position = 0;
  const numbers = [...original.matchAll(PLACEHOLDERS.gettext)].flatMap(
    ([, braced, named, number, format]) => {
      const name = braced ?? named;
      if (name !== undefined) return /^(n|num|number|count)$/.test(name) ? name : [];
      if (format === undefined) return [];
      const at = number === undefined ? position++ : Number(number) - 1;
      return /[diu]$/.test(format) ? `${at}` : [];
    },
  );
  return new Set(numbers).size === 1 ? numbers[0] : undefined;
}

function convert(
  message: string,
  syntax: MessageSyntax,
  isInPlural: boolean,
  count?: string,
): string {
  if (syntax === "icu") return withElisions(withVuePlaceholders(message));
  if (!/[{}'%#]/.test(message)) return message;
  let icu = "";
  let text = "";
  let from = 0;
  let position = 0;
  for (const match of message.matchAll(PLACEHOLDERS[syntax])) {
    const [whole, first, second, third, fourth] = match;
    text += message.slice(from, match.index);
    from = match.index + whole.length;
    if (whole === "%%") {
      text += "%";
      continue;
    }
    const name = first ?? second ?? `${third === undefined ? position++ : Number(third) - 1}`;
    const argument =
      syntax === "i18next"
        ? formatted(name, second)
        : (name === count ? "count" : name) + skeletonOf(syntax === "rails" ? third : fourth);
    icu += `${quoted(text, isInPlural)}{${argument}}`;
    text = "";
  }
  return icu + quoted(text + message.slice(from), isInPlural);
}

/** The precision and the leading zeros of a printf format. */
function skeletonOf(format = ""): string {
  const [, width = "0", decimals] = /^(?:0(\d)(?=\D*[diu]$)|[-+'\d]*\.(\d)l?f$)/.exec(format) ?? [];
  if (decimals === "0") return ", number, ::precision-integer group-off";
  if (decimals) return `, number, ::.${"0".repeat(Number(decimals))} group-off`;
  return width === "0" ? "" : `, number, ::${"0".repeat(Number(width))} group-off`;
}

/** One of i18next's placeholders, with those of its formats that ICU has too. */
function formatted(path: string, format = ""): string {
  const { kind, options } = intlOptionsOf(format);
  return [variableOf(path), kind ?? [], options || []].flat().join(", ");
}

export function variableOf(path: string): string {
  return path.replace(/[^\p{L}\p{N}_]/gu, "_");
}

/** One of i18next's formats, as ICU's type and a style that lists Intl's options. */
export function intlOptionsOf(format: string): { kind?: "number" | "date"; options: string } {
  const [, kind, given = ""] =
    /^(number|currency|datetime)\b\s*(?:\(([^()]*)\))?/.exec(format) ?? [];
  let options = given.replaceAll(/['"]/g, "").trim();
  if (kind === "currency" && options !== "")
    options = `style: currency; ${options.replace(/^(?=[A-Z]{3}$)/, "currency: ")}`;
  return kind ? { kind: kind === "datetime" ? "date" : "number", options } : { options };
}

/** Text as ICU, in which nothing of it has a meaning. */
export function quoted(text: string, isInPlural: boolean): string {
  return text.replace(isInPlural ? /[{}#][{}#']*|'/g : /[{}][{}']*|'/g, (run) =>
    run === "'" ? "''" : `'${run.replaceAll("'", "''")}'`,
  );
}

/** Lingui lets a `select` go without `other`, and then prints nothing for it. This spells that out. */
export function withOtherCases(message: string): string {
  if (!/,\s*select\s*,/.test(message)) return message;
  const ends: number[] = [];
  const visit = (element: MessageFormatElement): void => {
    if (element.type !== TYPE.plural && element.type !== TYPE.select) return;
    for (const option of Object.values(element.options)) option.value.forEach(visit);
    if (element.type === TYPE.select && !element.options.other)
      ends.unshift((element.location?.end.offset as number) - 1);
  };
  try {
    parse(message, { ignoreTag: true, requiresOtherClause: false, captureLocation: true }).forEach(
      visit,
    );
  } catch {
    return message;
  }
  return ends.reduce((text, at) => `${text.slice(0, at)} other {}${text.slice(at)}`, message);
}
