import { parse } from "@formatjs/icu-messageformat-parser";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Handler } from "wholly";
import { holds } from "../support/property.ts";

const words = fc
  .array(
    fc.oneof(
      { weight: 12, arbitrary: fc.constantFrom("cats", " ", "#", "{name}", "{0}", "<b>", "\n") },
      fc.constantFrom("'", "''", "{", "}", "{}", "{a b}", "{n, number}"),
    ),
    { maxLength: 3 },
  )
  .map((parts) => parts.join(""));

const SELECTORS = ["=0", "zero", "one", "two", "few", "many", "other"];
const selectors = fc.oneof(
  fc.subarray(SELECTORS),
  fc.array(fc.constantFrom(...SELECTORS, "=x", ""), { maxLength: 4 }),
);

function succeeds(run) {
  try {
    run();
    return true;
  } catch {
    return false;
  }
}

test("a plural is accepted exactly when ICU's parser accepts it", async () => {
  const seen = new Set();
  await holds(
    [words, selectors, fc.array(words, { minLength: 7, maxLength: 7 }), words],
    async (before, names, texts, after) => {
      const forms = names.map((name, at) => ` ${name} {${texts[at]}}`).join("");
      const message = `${before}{count, plural,${forms}}${after}`;
      const isValid = succeeds(() => parse(message, { ignoreTag: true }));
      const options = { messages: { en: { message } }, logger: { warn() {}, error() {} } };
      expect(succeeds(() => new Handler(options))).toBe(isValid);
      seen.add(isValid);
    },
    3000,
  );
  expect(seen.size).toBe(2);
});
