import { type MessageFormatElement, parse, TYPE } from "@formatjs/icu-messageformat-parser";

/** How the placeholders of a catalogue are written. */
export type Syntax = "icu" | "i18next" | "rails" | "gettext";

/** The forms of a plural by ICU's selectors, such as `one` and `=0`. */
export interface Plural {
  readonly forms: Readonly<Record<string, string>>;
  readonly isOrdinal?: boolean;
}

const PLACEHOLDERS = {
  i18next: /\{\{-?\s*([^{},\s]+)\s*(?:,\s*([^{}]*?)\s*)?\}\}/g,
  rails: /%%(?=[{<])|%\{(\w+)\}|%<(\w+)>[-+\d.]*[a-z]/g,
  gettext: /%%|%?\{(\w+)\}|%\((\w+)\)[-+\d.]*[a-z]|%(?:(\d+)\$)?[-+\d.]*l{0,2}([sdiuf@])/g,
};

const ICU_FORM = /\{\s*\w+\s*,\s*(plural|select|selectordinal|number|date|time)\s*[,}]/;

/** The syntax that most of some messages with placeholders are in, if any has some. */
export function syntaxOf(messages: Iterable<string>, otherwise: Syntax): Syntax {
  const votes = { icu: 0, i18next: 0, rails: 0 };
  for (const message of messages) {
    if (!message.includes("{") && !message.includes("$t(")) continue;
    // No other syntax has these, whereas ICU has "{{" and "%{" by chance.
    if (ICU_FORM.test(message.replace(PLACEHOLDERS.i18next, "{x}"))) return "icu";
    if (/\{\{|\$t\(/.test(message)) votes.i18next++;
    else if (/%\{\w+\}/.test(message)) votes.rails++;
    else if (/\{\w+\}/.test(message)) votes.icu++;
  }
  const [[syntax, count]] = Object.entries(votes).sort((a, b) => b[1] - a[1]) as [[Syntax, number]];
  return count === 0 || otherwise === "gettext" ? otherwise : syntax;
}

export function toIcu(message: string | Plural, syntax: Syntax): string {
  if (typeof message === "string") return convert(message, syntax, false);
  const forms = Object.entries(message.forms).map(
    ([selector, form]) => `${selector} {${convert(form, syntax, true)}}`,
  );
  return `{count, ${message.isOrdinal ? "selectordinal" : "plural"}, ${forms.join(" ")}}`;
}

function convert(message: string, syntax: Syntax, isInPlural: boolean): string {
  // This parser, unlike others, lets an apostrophe quote a tag, and so would lose that of l'<b>.
  if (syntax === "icu")
    return message.includes("'<") ? message.replace(/(?<=\p{L})'(?=<)/gu, "''") : message;
  if (!/[{}'%#]/.test(message)) return message;
  let icu = "";
  let text = "";
  let from = 0;
  let position = 0;
  let hasCount = !isInPlural;
  for (const { 0: whole, 1: first, 2: second, 3: number, 4: kind, index } of message.matchAll(
    PLACEHOLDERS[syntax],
  )) {
    text += message.slice(from, index);
    from = index + whole.length;
    if (whole === "%%") {
      text += "%";
      continue;
    }
    let argument = syntax === "i18next" ? formatted(first as string, second) : (first ?? second);
    if (argument === undefined) {
      const at = number === undefined ? position++ : Number(number) - 1;
      const isCount = !hasCount && /[diu]/.test(kind as string);
      hasCount ||= isCount;
      argument = isCount ? "count" : `${at}`;
    }
    icu += `${quoted(text, isInPlural)}{${argument}}`;
    text = "";
  }
  return icu + quoted(text + message.slice(from), isInPlural);
}

/** One of i18next's placeholders, with those of its formats that ICU has too. */
function formatted(path: string, format = ""): string {
  const name = path.replace(/[^\p{L}\p{N}_]/gu, "_");
  const currency = /^currency\((?:currency:\s*)?([A-Z]{3})\b/.exec(format)?.[1];
  if (currency) return `${name}, number, ::currency/${currency}`;
  if (/^number\b/.test(format)) return `${name}, number`;
  return /^datetime\b/.test(format) ? `${name}, date` : name;
}

/** Text as ICU, in which nothing of it has a meaning. */
function quoted(text: string, isInPlural: boolean): string {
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
