import fc from "fast-check";
import { createInstance } from "i18next";
import { expect, test } from "vitest";
import { counting, load } from "../support/catalogues.ts";
import { holds } from "../support/property.ts";

/** Asks both libraries, in each locale. To Wholly, an empty entry is always untranslated. */
async function compare(catalogues, calls) {
  const files = Object.entries(catalogues).map(([tag, tree]) => [`${tag}.json`, tree]);
  const { say, logs } = await load(Object.fromEntries(files), { syntax: "i18next" });
  const theirs = createInstance();
  await theirs.init({
    resources: Object.fromEntries(
      Object.entries(catalogues).map(([tag, translation]) => [tag, { translation }]),
    ),
    fallbackLng: "en",
    returnEmptyString: false,
    interpolation: { escapeValue: false },
  });
  for (const lng of Object.keys(catalogues)) {
    const ours = await say(lng, ...calls);
    const labelled = (textOf) =>
      calls.map((call, at) => `${lng} ${JSON.stringify(call)}: ${textOf(call, at)}`);
    await theirs.changeLanguage(lng);
    expect(labelled((_, at) => ours[at])).toEqual(labelled((call) => theirs.t(...[call].flat())));
  }
  expect(logs).toEqual([]);
}

const COUNTS = [0, 1, 2, 5, 21, 1.5, 1_000_000];
const POTS = { pot_one: "{{count}} pot #", pot_other: "{{count}} pots" };

test("$t() takes a fixed count, two counts, and the options of the call around it", () =>
  compare(
    {
      en: {
        ...POTS,
        pan_one: "a pan",
        pan_other: "{{count}} pans",
        many: "{{count, number}}",
        fixed: `# $t(pot, { "count": 2 }) $t(many, { "count": 2000 }), $t(pot, {'count': 1}) or $t(pot_one, {"count": 7})`,
        both: `{$t(pot, {"count": {{a}} })'s} and $t(pan, {"count": {{b}} })`,
        deep: '$t(both, {"a": 1, "b": {{count}} })',
        hi: "Hi {{name}}",
        sir: '$t(hi, {"name": "Mr (Dr) {{last}}"})',
      },
      ru: {
        pot_one: "{{count}} горшок",
        pot_few: "{{count}} горшка",
        pot_many: "{{count}} горшков",
        fixed: '$t(pot, {"count": 2}) $t(pan, {"count": 21})',
        both: '$t(pot, {"count": {{a}} }) и $t(pan, {"count": {{b}} })',
      },
    },
    ["fixed", ["sir", { last: "Lee" }], ...COUNTS.map((n) => ["both", { a: n, b: n }])],
  ));

test("a value completes the key of a $t()", () =>
  compare(
    {
      en: {
        side: { left: "left", "far-right": "far right", other: "elsewhere", "1": "first" },
        size: { big: { a: "A" }, small: { a: "a", b: "b" } },
        go: "Go $t(side.{{s}})!",
        two: "$t(size.{{s}}.{{x}})",
        any: "<$t({{key}})>",
      },
      de: { side: { left: "links", ölig: "ölig" }, go: "Geh $t(side.{{s}})!" },
    },
    [
      ...["left", "far-right", "other", 1].map((s) => ["go", { s }]),
      ["two", { s: "small", x: "b" }],
      ["two", { s: "big", x: "b" }],
      ["two", { s: "constructor", x: "a" }],
      ["any", { key: "size.big.a" }],
    ],
  ));

test("a context chooses a key, in each locale before the next, and inside $t()", () =>
  compare(
    {
      en: {
        friend: "friend",
        friend_male: "boyfriend",
        friend_female_one: "a girlfriend",
        friend_female_other: "{{count}} girlfriends",
        only_male: "he",
        my: "my $t(friend)",
        his: '$t(friend, {"context": "male"}), $t(friend, {"context": "{{g}}"})',
        app: "Shop",
        app_title: '$t(app, {"context": ""}): home',
      },
      de: { friend: "Freund", friend_female_other: "{{count}} Freundinnen", my: "$t(friend)!" },
    },
    [
      ...["friend", "my"].flatMap((key) => [
        key,
        ...["male", "none", ""].map((context) => [key, { context }]),
        ...[1, 2].map((count) => [key, { context: "female", count }]),
      ]),
      ["only", { context: "male" }],
      ["his", { g: "none" }],
      ["his", { g: "male" }],
      "app_title",
    ],
  ));

test("ordinal asks for the ordinal's forms", () =>
  compare(
    {
      en: {
        place_ordinal_one: "{{count}}st",
        place_ordinal_two: "{{count}}nd",
        place_ordinal_few: "{{count}}rd",
        place_ordinal_other: "{{count}}th",
        won: '$t(place, {"count": 3, "ordinal": true})',
      },
      de: { place_ordinal_other: "{{count}}." },
    },
    ["won", ...[0, 1, 2, 11, 23].map((count) => ["place", { count, ordinal: true }])],
  ));

test("an empty form costs only its own counts, and a bare key stands beside zero", () =>
  compare(
    {
      en: { ...POTS, mail: "Mail", mail_zero: "No mail" },
      fr: { pot_one: "un pot", pot_many: "", pot_other: "des pots", mail: "Courrier" },
      de: { mail: "", mail_zero: "Keine Post" },
    },
    ["mail", ...counting("pot", ...COUNTS), ...counting("mail", ...COUNTS)],
  ));

test("whichever forms a translation has, each count gets the one that i18next picks", () => {
  const suffixes = ["", "_zero", "_one", "_two", "_few", "_many", "_other"];
  const keys = ["pot", "pot_big"].flatMap((stem) => suffixes.map((suffix) => stem + suffix));
  const translation = fc
    .array(fc.constantFrom("given", "empty", "absent"), { minLength: 14, maxLength: 14 })
    .map((states) =>
      Object.fromEntries(
        keys.flatMap((key, at) =>
          states[at] === "absent" ? [] : [[key, states[at] === "given" ? `${key} {{count}}` : ""]],
        ),
      ),
    );
  const calls = [...counting("pot", ...COUNTS)].flatMap(([key, values]) => [
    [key, values],
    [key, { ...values, context: "big" }],
  ]);
  return holds(
    [fc.constantFrom("fr", "pl", "ar", "lv", "ja"), translation],
    (tag, tree) => compare({ en: POTS, [tag]: tree }, calls),
    60,
  );
});

test("a $t() that leads in a circle, or doubles without end, is a fault and no hang", async () => {
  const doubling = Array.from({ length: 13 }, (_, at) => [
    `d${at}`,
    `$t(d${at + 1})$t(d${at + 1})`,
  ]);
  const { say, logs } = await load({
    "en.json": { a: "A", d0: "D", hi: "{{x}}" },
    "de.json": { a: "$t(b)", b: "$t(a)", ...Object.fromEntries(doubling), d13: "!" },
  });
  expect(await say("de", "a", "d0")).toEqual(["A", "D"]);
  expect(logs.map(({ message }) => message)).toContainEqual(expect.stringMatching(/"a".*\$t\(\)/));
});

test("context is a value like any other to ICU's catalogues", async () => {
  const { say } = await load({ "en.json": { a: "In {context}", a_b: "Other" } });
  expect(await say("en", ["a", { context: "b" }])).toEqual(["In b"]);
});
