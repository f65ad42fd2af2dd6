import { type MessageFormatElement, parse, TYPE } from "@formatjs/icu-messageformat-parser";
import { syntaxFaultOf } from "../../util/icu.js";
import { quoted } from "./to-icu.js";

/** What an ARB file says of a placeholder. */
interface Placeholder {
  readonly type?: string;
  readonly format?: string;
  readonly optionalParameters?: {
    readonly name?: string;
    readonly symbol?: string;
    readonly decimalDigits?: number;
  };
}

export type Placeholders = Readonly<Record<string, Placeholder | undefined>>;

const COMPACT = "notation: compact; maximumSignificantDigits: 3";
/** The constructors of Dart's NumberFormat, as Intl's options. */
const NUMBERS = new Map([
  ["compact", COMPACT],
  ["compactLong", `${COMPACT}; compactDisplay: long`],
  ["decimalPattern", "style: decimal"],
  ["decimalPatternDigits", "style: decimal"],
  ["percentPattern", "style: percent"],
  ["decimalPercentPattern", "style: percent"],
  ["scientificPattern", "notation: scientific; maximumFractionDigits: 0"],
]);

/** Dart takes the locale's currency where none is named, and Intl does not know it. */
const CURRENCIES =
  "US:USD GB:GBP CA:CAD AU:AUD NZ:NZD CH:CHF JP:JPY CN:CNY TW:TWD HK:HKD KR:KRW IN:INR ID:IDR TH:THB VN:VND BR:BRL MX:MXN RU:RUB UA:UAH PL:PLN CZ:CZK HU:HUF RO:RON SE:SEK NO:NOK DK:DKK TR:TRY IL:ILS EG:EGP ZA:ZAR";
const EURO_REGIONS = /^(AT|BE|CY|DE|EE|ES|FI|FR|GR|HR|IE|IT|LT|LU|LV|MT|NL|PT|SI|SK)$/;

/** The letters of a date's skeleton, with the value of Intl's option for each length. */
const MONTH = ["month", "numeric", "2-digit", "short", "long", "narrow"];
const FIELDS: Readonly<Record<string, readonly string[]>> = {
  y: ["year", "numeric", "2-digit", "numeric"],
  M: MONTH,
  L: MONTH,
  d: ["day", "numeric", "2-digit"],
  E: ["weekday", "short", "short", "short", "long", "narrow"],
  j: ["hour", "numeric", "2-digit"],
  h: ["hourCycle: h12; hour", "numeric", "2-digit"],
  H: ["hourCycle: h23; hour", "2-digit"],
  m: ["minute", "2-digit"],
  s: ["second", "2-digit"],
  z: ["timeZoneName", "short"],
  v: ["timeZoneName", "shortGeneric"],
};

/** The descriptions of each message's placeholders. */
export function placeholdersIn(tree: object): Map<string, Placeholders> {
  return new Map(
    Object.entries(tree)
      .filter(([key, notes]) => key[0] === "@" && notes?.placeholders)
      .map(([key, notes]) => [key.slice(1), notes.placeholders]),
  );
}

/** Gives each plain placeholder its format. `warn` hears of those that cannot be followed. */
export function withFormats(
  message: string,
  placeholders: Placeholders,
  locale: string,
  warn: (reason: string) => void,
): string {
  if (syntaxFaultOf(message)) return message;
  let [icu, from] = ["", 0];
  const visit = (element: MessageFormatElement): void => {
    if (element.type === TYPE.plural || element.type === TYPE.select) {
      const options = Object.values(element.options).flatMap(({ value }) => value);
      const startOf = ({ location }: MessageFormatElement): number => location?.start.offset ?? 0;
      options.sort((a, b) => startOf(a) - startOf(b)).forEach(visit);
    }
    if (element.type !== TYPE.argument || element.location === undefined) return;
    const { value: name, location } = element;
    const placeholder = placeholders[name];
    if (typeof placeholder?.format !== "string") return;
    const formatted =
      placeholder.type === "DateTime"
        ? asDate(name, placeholder.format)
        : asNumber(name, placeholder, locale);
    if (formatted === undefined) {
      const advice = /currency/i.test(placeholder.format) ? " Give the currency a name." : "";
      warn(`shows {${name}} without its format "${placeholder.format}".${advice}`);
      return;
    }
    icu += message.slice(from, location.start.offset) + formatted;
    from = location.end.offset;
  };
  parse(message, { ignoreTag: true, captureLocation: true }).forEach(visit);
  return icu + message.slice(from);
}

function asDate(name: string, format: string): string | undefined {
  const dates = format.split("+").map((skeleton) => {
    const runs = skeleton.replace(/'[^']*'|a/g, "").match(/([A-Za-z])\1*/g) ?? [];
    const options = runs.map((run) => {
      const [option, ...values] = FIELDS[run[0] as string] ?? [];
      return option && `${option}: ${values[run.length - 1] ?? values.at(-1)}`;
    });
    return runs.length > 0 && options.every(Boolean) && `{${name}, date, ${options.join("; ")}}`;
  });
  return dates.every(Boolean) ? dates.join(" ") : undefined;
}

function asNumber(
  name: string,
  { format = "", optionalParameters }: Placeholder,
  locale: string,
): string | undefined {
  const { name: code, symbol, decimalDigits: digits } = optionalParameters ?? {};
  const isCompact = format.startsWith("compact");
  const precisionOf = (count: number | undefined): string[] =>
    Number.isInteger(count) && !isCompact
      ? [`minimumFractionDigits: ${count}`, `maximumFractionDigits: ${count}`]
      : [];
  const number = (...options: (string | string[])[]): string =>
    `{${name}, number, ${options.flat().join("; ")}}`;
  if (!/^(currency|simpleCurrency|compact(Simple)?Currency)$/.test(format)) {
    const options = NUMBERS.get(format);
    return options && number(options, precisionOf(digits));
  }
  const notation = isCompact ? COMPACT : [];
  const named = /^[A-Z]{3}$/.test(code ?? "") ? code : undefined;
  const money = (currency: string, display: string, count = digits): string =>
    number(
      `style: currency; currency: ${currency}; currencyDisplay: ${display}`,
      notation,
      precisionOf(count),
    );
  const currency = named ?? currencyOf(locale);
  if (typeof symbol !== "string")
    return currency && money(currency, /simple/i.test(format) ? "narrowSymbol" : "code");
  const sample = (each: string): Intl.NumberFormat =>
    new Intl.NumberFormat(locale, {
      style: "currency",
      currency: each,
      currencyDisplay: "narrowSymbol",
    });
  const count = digits ?? sample(currency ?? "USD").resolvedOptions().maximumFractionDigits;
  // Intl takes no symbol, so a currency that has this one stands in, and places the sign rightly.
  const alike = [currency ?? "USD", "USD", "EUR", "GBP", "JPY", "INR"].find((each) =>
    sample(each)
      .formatToParts(1)
      .some(({ value }) => value === symbol),
  );
  if (alike !== undefined) return money(alike, "narrowSymbol", count);
  const parts = sample("USD").formatToParts(1);
  const textOf = ({ type, value }: Intl.NumberFormatPart): string => {
    if (type === "integer") return number("style: decimal", notation, precisionOf(count));
    return type === "currency" ? quoted(symbol, false) : type === "literal" ? value : "";
  };
  return parts.map(textOf).join("");
}

function currencyOf(locale: string): string | undefined {
  const { region = "" } = new Intl.Locale(locale).maximize();
  return EURO_REGIONS.test(region)
    ? "EUR"
    : new RegExp(`\\b${region}:(\\w+)`).exec(CURRENCIES)?.[1];
}
