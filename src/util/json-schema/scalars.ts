import type { Shape } from "./shape.js";

/** An exponent counts only with its sign, as programs write it. `12e4` may well be an ID. */
const DECIMAL = /^[+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[+-]\d+)?$/i;
/** Bounded, because making a bigint takes more than linear time. */
const INTEGER = /^[+-]?\d{1,1000}$/;
const ISO_DATE =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)(Z|[+-]\d\d:?\d\d)?)?$/i;
const YES = /^(true|on|1|yes)$/i;
const NO = /^(false|off|0|no)$/i;

/** The value that a text stands for in a shape, or `undefined` if it stands for none. */
export function scalarOf(text: string, shape: Shape): unknown {
  if (shape.takes("null") && text === "null") return null;
  return (
    (shape.takes("number") ? numberOf(text) : undefined) ??
    (shape.takes("bigint") ? bigintOf(text) : undefined) ??
    (shape.takes("boolean") ? booleanOf(text) : undefined) ??
    (shape.takes("date") ? dateOf(text) : undefined)
  );
}

function numberOf(text: string): number | undefined {
  const number = DECIMAL.test(text) ? Number(text) : Number.NaN;
  const losesDigits = !Number.isSafeInteger(number) && INTEGER.test(text) && `${number}` !== text;
  return Number.isFinite(number) && !losesDigits ? number : undefined;
}

export function bigintOf(text: string): bigint | undefined {
  return INTEGER.test(text) ? BigInt(text) : undefined;
}

export function booleanOf(text: string): boolean | undefined {
  if (YES.test(text)) return true;
  return NO.test(text) ? false : undefined;
}

/** Without an offset it is UTC, so that the server's own zone changes nothing. */
export function dateOf(text: string): Date | undefined {
  const [, day, time = "00:00", offset = "Z"] = ISO_DATE.exec(text) ?? [];
  // Headers spell a date as RFC 9110, 5.6.7 does.
  if (day === undefined)
    return text.length === 29 && new Date(text).toUTCString() === text ? new Date(text) : undefined;
  const date = new Date(`${day}T${time}${offset.toUpperCase()}`);
  // Date would take the 30th of February for a day in March.
  const isRealDay = new Date(day).getUTCDate() === Number(day.slice(-2));
  return isRealDay && !Number.isNaN(date.getTime()) ? date : undefined;
}
