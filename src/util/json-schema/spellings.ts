import type { JsonSchema, OnNative } from "./describe.js";

const DATE = { type: "string", format: "date-time" };

/** How the values that JSON lacks travel. */
const SPELLINGS: Readonly<Record<string, JsonSchema>> = {
  date: DATE,
  "coerced date": DATE,
  bigint: { type: "string", pattern: "^-?\\d+$" },
  file: { type: "string", format: "binary" },
  set: { type: "array", uniqueItems: true },
  map: { type: "object" },
};

export const spellAsJson: OnNative = (native, description) =>
  void Object.assign(description, SPELLINGS[native]);

/** Whether there is a file anywhere in a description that was spelt so. */
export function holdsFile(description: JsonSchema): boolean {
  return JSON.stringify(description).includes('"format":"binary"');
}
