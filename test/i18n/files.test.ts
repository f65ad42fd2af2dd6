import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { join, relative } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { loadMessages } from "wholly/messages";
import { asFiles, counting, load, po } from "../support/catalogues.ts";
import { tempFolder } from "../support/folders.ts";
import { project, wholly } from "../support/processes.ts";
import { holds } from "../support/property.ts";

test("the locale comes from a file or its folder, as tools name them", async () => {
  const hello = (word) => ({ hello: word });
  const { messages, say, logs } = await load(
    {
      "ui/en-US.json": `\ufeff${JSON.stringify(hello("Hello"))}`,
      "nb_NO.json": Buffer.from(`\ufeff${JSON.stringify(hello("Hei"))}`, "utf16le"),
      "app_pt_BR.arb": {
        "@@last_modified": "x",
        hello: "Olá",
        "@hello": { description: "A greeting" },
      },
      "messages.sr@latin.json": hello("Zdravo"),
      "de/nav.json": hello("Hallo"),
      "devise.fr.yml": "fr:\n  hello: Salut\n",
      "percentages.json": { de: 98 },
      "package.json": { name: "x" },
      "crowdin.yml": "files: []",
      "README.md": "",
    },
    {},
    ["en", "nb", "pt", "de", "sr-Latn"],
  );
  expect(Object.keys(messages)).toEqual(["en-US", "pt-BR", "de", "fr", "sr-Latn", "nb-NO"]);
  const words = [];
  for (const locale of ["en", "no", "pt", "sr-Latn"]) words.push(...(await say(locale, "hello")));
  expect([words, await say("de", "nav.hello", "nav:hello"), logs]).toEqual([
    ["Hello", "Hei", "Olá", "Zdravo"],
    ["Hallo", "Hallo"],
    [],
  ]);
});

test("ICU is read flat, nested and as FormatJS extracts it, and a blank falls back", async () => {
  const { say } = await load({
    "en.json": {
      a1: { defaultMessage: "{n, plural, one {# cat} other {{n} cats}}", description: "Pets" },
      form: { message: "Message", description: "Description" },
      tag: "",
    },
    "fr.json": { a1: "", "form.message": "Écrire l'<b>avis</b>" },
  });
  expect(await say("fr", ["a1", { n: 2 }], "form.message", "form.description")).toEqual([
    "2 cats",
    "Écrire l'<b>avis</b>",
    "Description",
  ]);
});

test("i18next keeps its placeholders, plurals, nesting, apostrophes and braces", async () => {
  const { say } = await load({
    "en/common.json": {
      app: "Shop",
      item_zero: "No items",
      item_one: "Item #{{count}}",
      item_other: "{{count}} items",
      size_other: "Other",
      old: "One",
      old_plural: "{{count}} of them",
      place_ordinal_one: "{{count}}st",
      place_ordinal_other: "{{count}}th",
    },
    "pl/common.json": {
      item_one: "{{count}} rzecz",
      item_few: "{{count}} rzeczy",
      item_many: "{{count}} rzeczy!",
      item_other: "?",
      hi: "d'{{ user.name }} {x} '{{- n, number}}' $t(app)",
      old: "Jeden",
      old_plural: "",
    },
  });
  expect(
    await say(
      "en",
      ...counting("item", 0, 1, 2),
      "size_other",
      ...counting("place_ordinal", 1, 11),
    ),
  ).toEqual(["No items", "Item #1", "2 items", "Other", "1st", "11th"]);
  expect(
    await say(
      "pl",
      ...counting("item", 2, 5),
      ["hi", { user_name: "Ola", n: 1.5 }],
      ["old", { count: 2 }],
    ),
  ).toEqual(["2 rzeczy", "5 rzeczy!", "d'Ola {x} '1,5' Shop", "2 of them"]);
});

test("whatever text stands around a placeholder, converting keeps it", async () => {
  const text = fc
    .array(fc.constantFrom(..."'{}#<>|% a"), { maxLength: 6 })
    .map((each) => each.join(""))
    .filter((each) => !/%[{<%]|%$/.test(each));
  await holds(
    [fc.array(fc.tuple(text, text), { minLength: 20, maxLength: 20 })],
    async (pairs) => {
      const forms = pairs.map(([before, after]) => `${before}%{name}${after}`);
      const tree = Object.fromEntries(
        forms.flatMap((form, at) => [
          [`plain${at}`, form],
          [`plural${at}`, { other: form }],
        ]),
      );
      const { say } = await load({ "en.yml": { en: tree } }, { syntax: "rails" });
      const calls = Object.keys(tree).map((key) => [key, { name: "X", count: 1 }]);
      expect(await say("en", ...calls)).toEqual(
        pairs.flatMap((pair) => Array(2).fill(pair.join("X"))),
      );
    },
    30,
  );
});

test("gettext keeps its plural rule, charset and contexts, and needs no file for the source", async () => {
  const body = `msgid "%d file"\nmsgid_plural "%d files"\nmsgstr[0] "%d plik"\nmsgstr[1] "%d pliki"\nmsgstr[2] "%d plik\xf3w"
#, fuzzy\nmsgid "Open"\nmsgstr "Zamknij"\n\nmsgctxt "menu"\nmsgid "Save"\nmsgstr "Zapisz"
msgid "%s by %(who)s, 100%%"\nmsgstr "%(who)s: d'%s, 100%%"\n\n#~ msgid "Old"\n#~ msgstr "Stary"\n`;
  const header = [
    "Content-Type: text/plain; charset=ISO-8859-2",
    "Plural-Forms: nplurals=3; plural=(n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2);",
  ];
  const french = po(
    ["Language: fr", "Plural-Forms: nplurals=2; plural=n != 1;"],
    'msgid "%d file"\nmsgid_plural "%d files"\nmsgstr[0] "un"\nmsgstr[1] "%d fichiers"',
  );
  const { say } = await load({
    "pl/LC_MESSAGES/app.po": Buffer.from(po(header, body), "latin1"),
    "other.po": french,
  });
  expect(
    await say(
      "pl",
      ...counting("%d file", 1, 22, 12),
      "Open",
      "menu|Save",
      ["%s by %(who)s, 100%%", { 0: "a", who: "b" }],
      "Old",
    ),
  ).toEqual(["1 plik", "22 pliki", "12 plików", "Open", "Zapisz", "b: d'a, 100%", "Old"]);
  expect([
    await say("en", ...counting("%d file", 1, 2), "menu|Save"),
    await say("fr", ...counting("%d file", 0, 1)),
  ]).toEqual([
    ["1 file", "2 files", "Save"],
    ["0 fichiers", "un"],
  ]);
});

test("Rails YAML keeps its plurals and lists", async () => {
  const { say } = await load({
    "en.yml":
      "en:\n  days: [~, Mon]\n  precision: 3\n  hours:\n    zero: none\n    one: an hour\n    other: '%{count} hours'\n",
    "no.yml": 'no:\n  hours:\n    one: en time\n    other: "%<count>d timer, l\'%{who}"\n',
  });
  expect(await say("en", "days.1", ...counting("hours", 0, 1, 3))).toEqual([
    "Mon",
    "none",
    "an hour",
    "3 hours",
  ]);
  expect(await say("no", ["hours", { count: 2, who: "a" }])).toEqual(["2 timer, l'a"]);
});

test("a select without other, as Lingui allows, prints nothing for other values", async () => {
  const order = "😀 {by, select, date {{way, select, up {oldest} down {latest}}} name {A to Z}}!";
  const mood = "{mood, select, good {Fine} other {So so}}";
  const file = (...texts) =>
    po(
      ["X-Generator: @lingui/cli"],
      [order, mood].map((id, at) => `msgid "${id}"\nmsgstr "${texts[at]}"\n`).join("\n"),
    );
  const { say, logs } = await load({
    "en.po": file(order, mood),
    "es.po": file("{by, select, name {De A a Z}}!", "{mood, select, good {Bien} otro {Regular}}"),
  });
  const calls = [
    [order, { by: "date", way: "up" }],
    [order, { by: "name", way: "up" }],
    [mood, { mood: "bad" }],
  ];
  expect(await say("en", ...calls)).toEqual(["😀 oldest!", "😀 A to Z!", "So so"]);
  expect(await say("es", ...calls)).toEqual(["!", "De A a Z!", "So so"]);
  expect(logs).toHaveLength(1);
});

test("i18next's formats keep their options, and $t reaches plurals and other files", async () => {
  const { say, logs } = await load({
    "en/common.json": {
      brand: "Shop",
      hi: "Hi {{name}}",
      cat: "a cat",
      cat_other: "{{count}} cats",
    },
    "en/page.json": {
      day: "{{d, datetime(dateStyle: long; timeZone: UTC)}}",
      sums: "{{v, number(minimumFractionDigits: 2)}} {{v, currency(EUR)}} {{l, list}}",
      own: '$t(common:brand): $t(common:hi, {"name": "Bob"}), $t(common:cat, {"count": {{n}} })!',
      lost: "$t(nothing)",
    },
    "ru/common.json": {
      cat_one: "{{count}} кот",
      cat_few: "{{count}} кота",
      cat_many: "{{count}} котов",
    },
    "pl/common.json": { cat_0: "kot", cat_1: "{{count}} koty", cat_2: "{{count}} kotów" },
  });
  const values = { d: "2026-03-04T12:00", v: 1234.5, l: ["a", "b"] };
  expect(
    await say("en", ["day", values], ["sums", values], ["own", { n: 1 }], ["own", { n: 2 }]),
  ).toEqual([
    "March 4, 2026",
    "1,234.50 €1,234.50 a and b",
    "Shop: Hi Bob, a cat!",
    "Shop: Hi Bob, 2 cats!",
  ]);
  expect([
    await say("ru", ...counting("cat", 2, 5)),
    await say("pl", ...counting("cat", 1, 2, 5)),
  ]).toEqual([
    ["2 кота", "5 котов"],
    ["kot", "2 koty", "5 kotów"],
  ]);
  expect(logs.map(({ message }) => message)).toEqual([
    expect.stringMatching(/"page.lost".*\$t\(\)/),
  ]);
});

test("printf keeps its positions, digits and flags", async () => {
  const { say } = await load({
    "de.po": po(
      [],
      `msgid "f"\nmsgid_plural "%1$d files in %2$d folders"\nmsgstr[0] "x"\nmsgstr[1] "In %2$d Ordnern %1$d Dateien"
msgid "u"\nmsgid_plural "%(num)d users"\nmsgstr[0] "x"\nmsgstr[1] "%(num)d Nutzer"
msgid "n"\nmsgstr "%.2f %02d:%02d %zu"\n\n#, no-c-format\nmsgid "d"\nmsgstr "%d.%m.%Y"
msgid "{name, number}"\nmsgstr ""\n`,
    ),
  });
  expect(
    await say(
      "de",
      ["f", { count: 7, 0: 7, 1: 2 }],
      ["u", { count: 2 }],
      ["n", { 0: 1234.567, 1: 9, 2: 5, 3: 4 }],
      "d",
    ),
  ).toEqual(["In 2 Ordnern 7 Dateien", "2 Nutzer", "1234,57 09:05 4", "%d.%m.%Y"]);
});

test("no other file takes the source's place", async () => {
  const { say, messages } = await load({
    "en.yml":
      "en:\n  hi: Hi\n  kind:\n    other: Other\n  n:\n    zero: ''\n    other: '%{count}'\n",
    "fr.yml": "en:\n  hi: Salut\n",
    "app_it.arb": { "@@locale": "en", hi: "Ciao, d'{name} '{name}'" },
    "de.json": { hi: " " },
    "en@shaw.po": po([], 'msgid "hi"\nmsgstr "𐑣𐑲"'),
    "sign_in.json": { hi: "No" },
  });
  expect(Object.keys(messages).sort()).toEqual(["de", "en", "fr", "it"]);
  expect(await say("en", "hi", "kind.other", ...counting("n", 0, 2))).toEqual([
    "Hi",
    "Other",
    "",
    "2",
  ]);
  const words = [
    await say("fr", "hi"),
    await say("de", "hi"),
    await say("it", ["hi", { name: "A" }]),
  ];
  expect(words.flat()).toEqual(["Salut", "Hi", "Ciao, d'A 'A'"]);
});

test.each([
  [{ a: { message: "A", description: "x" }, b: { message: "B" } }],
  [{ a: { translation: "A", notes: "x" }, b: { translation: "B" } }],
  [{ a: { string: "A" }, b: { string: "B" } }],
  [
    {
      smartling: { translate_paths: [{ key: "{*}/message" }] },
      a: { message: "A" },
      b: { message: "B" },
    },
  ],
])("what FormatJS extracts for a translation service is read (%#)", async (file) => {
  expect(await (await load({ "en.json": file })).say("en", "a", "b")).toEqual(["A", "B"]);
});

const FAULTY = {
  "en.json": {
    photo: "Photo of {user}",
    cats: "{n, plural, other {# cats}}",
    bye: "Bye {name}",
    fine: "Fine",
    more: "More",
  },
  "fr.json": {
    photo: "Photo d'{user}",
    cats: "{n, pluriel, other {# chats}}",
    bye: "Salut {nom}",
    fine: "Bien",
    gone: "Parti",
  },
  "de.json": '{ "fine": "Gut", }',
};

test("a translator's mistake costs that message or file, and a warning", async () => {
  const { say, logs } = await load(FAULTY);
  expect(logs.map(({ message }) => message)).toEqual([
    expect.stringMatching(/"photo" in fr.json has an apostrophe/),
    expect.stringMatching(/"cats" in fr.json is not valid ICU/),
    expect.stringMatching(/^de.json: /),
  ]);
  expect(await say("fr", ["photo", { user: "Kim" }], ["cats", { n: 2 }], "fine")).toEqual([
    "Photo of Kim",
    "2 cats",
    "Bien",
  ]);
  expect(await say("de", "fine")).toEqual(["Fine"]);
});

test.each([
  [
    { "en.json": { a: "{", b: "{n, plural}" }, "de.json": {} },
    /"a" in en.json.*\n.*"b" in en.json/,
  ],
  [{ "en.json": "{" }, /source locale en has faults.\nen.json/],
  [{ "de.json": { a: "a" } }, /no catalogue for the source locale en. Set source to one of: de/],
])("a fault in the source stops the app (%#)", (files, message) =>
  expect(load(files)).rejects.toThrow(message),
);

test("wholly messages reports coverage, missing and stale keys, and faults", async () => {
  const app = `import { Handler } from "wholly"; import { loadMessages } from "wholly/messages";
    export default new Handler({ locales: ["en", "fr"], messages: await loadMessages("."), logger: false });`;
  const { "de.json": _, ...files } = FAULTY;
  const run = (given, ...flags) =>
    wholly(["messages", "app.js", ...flags], { cwd: project({ "app.js": app, ...asFiles(given) }) })
      .exited;
  expect(await run(files)).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(
      /^en: 100%.*fr: 40% \(2 of 5\)\n {2}Missing: photo, cats, more\n {2}Stale: gone\n.*apostrophe.*has \{nom\}.*lacks \{name\}/s,
    ),
  });
  const { code, stdout } = await run({ ...files, "fr.json": { fine: "Bien" } }, "--json");
  expect([code, JSON.parse(stdout).locales[1]]).toMatchObject([
    0,
    { locale: "fr", translated: 1, total: 5, faults: [] },
  ]);
});

test("each folder and file is published before it is read, so that a watcher also sees a failure", async () => {
  const folder = tempFolder({ "en/app.json": "{", "README.md": "" });
  const paths = [];
  const note = (path) => paths.push(path);
  subscribe("wholly:read", note);
  onTestFinished(() => void unsubscribe("wholly:read", note));
  await expect(loadMessages(relative(".", folder))).rejects.toThrow("has faults");
  await expect(loadMessages(join(folder, "gone"))).rejects.toThrow("cannot find the folder");
  expect(paths).toEqual(["", "en", "en/app.json", "gone"].map((name) => join(folder, name)));
});
