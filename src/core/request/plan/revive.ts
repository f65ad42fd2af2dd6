import { bigintOf, dateOf } from "../../../util/json-schema/scalars.js";
import type { Shape } from "../../../util/json-schema/shape.js";
import { valueAt } from "../../../util/schema.js";

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.eE+-]*)/g;

/**
 * Gives a shape the dates, big integers, sets and maps that JSON cannot hold, and changes nothing else.
 * `source` gives the JSON text, from which a number that was rounded gets its digits back.
 */
export function revive(value: unknown, shape: Shape, source?: () => string): unknown {
  const keys: (string | number)[] = [];
  let asText: unknown;
  const digitsOf = (number: number): string | undefined => {
    if (Number.isSafeInteger(number)) return `${number}`;
    if (source === undefined) return undefined;
    asText ??= JSON.parse(
      source().replace(STRING_OR_NUMBER, (token, digits) => (digits ? `"${digits}"` : token)),
    );
    return valueAt(asText, keys) as string;
  };

  const visit = (sent: unknown, place: Shape): unknown => {
    if (place.isUnknown) return sent;
    if (typeof sent === "string") return reviveText(sent, place);
    if (
      typeof sent === "number" &&
      place.takes("bigint") &&
      Math.abs(sent) > Number.MAX_SAFE_INTEGER
    ) {
      const exact = bigintOf(digitsOf(sent) ?? "");
      if (exact !== undefined) return exact;
    }
    if (typeof sent === "number" && !place.takes("number")) {
      if (place.takes("coerced text") && Math.abs(sent) > Number.MAX_SAFE_INTEGER) {
        return digitsOf(sent) ?? sent;
      }
      // Text is refused even by a schema that coerces, where the rounded number would pass.
      if (place.takes("bigint")) return bigintOf(digitsOf(sent) ?? "") ?? sent.toExponential();
    }
    if (Array.isArray(sent)) {
      const items = sent.map((item, at) => visitAt(at, item, place.item(at)));
      return place.takesOnly("set") ? new Set(items) : items;
    }
    if (!isRecord(sent)) return sent;
    const object = place.narrowedBy((key) => sent[key]);
    const entries = Object.entries(sent).map(
      ([key, member]) => [key, visitAt(key, member, object.member(key))] as const,
    );
    return place.takesOnly("map") ? new Map(entries) : Object.fromEntries(entries);
  };
  const visitAt = (key: string | number, sent: unknown, place: Shape): unknown => {
    keys.push(key);
    const revived = visit(sent, place);
    keys.pop();
    return revived;
  };
  return visit(value, shape);
}

function reviveText(text: string, shape: Shape): unknown {
  const date = shape.takes("date") ? dateOf(text) : undefined;
  const value = date ?? (shape.takes("bigint") ? bigintOf(text) : undefined);
  return value === undefined || shape.takesText(text) ? text : value;
}

/** Whether a value is plain data with keys, and not a file, a date or the like. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || prototype === Object.prototype;
}
