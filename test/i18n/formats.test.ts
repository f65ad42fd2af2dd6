import { type } from "arktype";
import * as v from "valibot";
import { expect, test } from "vitest";
import { html } from "wholly";
import { z } from "zod";
import { counting, load, po } from "../support/catalogues.ts";
import { makeApp } from "../support/drivers.ts";

const warningsIn = (logs) => logs.map(({ message }) => message);
const money = (format, optionalParameters?) => ({ type: "double", format, optionalParameters });
const date = (format) => ({ type: "DateTime", format });

test.each([
  [money("currency", { symbol: "$", decimalDigits: 2 }), 1234.5, "$1,234.50", "1.234,50 $"],
  [money("currency", { symbol: "€", decimalDigits: 0 }), -3, "-€3", "-3 €"],
  [money("currency", { symbol: "¤¤" }), 1234.5, "¤¤1,234.50", "1.234,50 ¤¤"],
  [money("currency", { name: "EUR" }), 2, "EUR 2.00", "2,00 EUR"],
  [money("simpleCurrency"), 1234.5, "$1,234.50", "1.234,50 €"],
  [money("simpleCurrency", { name: "JPY" }), 1234, "¥1,234", "1.234 ¥"],
  [money("compact"), 1_234_000, "1.23M", "1,23 Mio."],
  [money("decimalPattern"), 1234.5, "1,234.5", "1.234,5"],
  [money("decimalPercentPattern", { decimalDigits: 1 }), 0.25, "25.0%", "25,0 %"],
  [date("yMMMMd"), "2026-03-04", "March 4, 2026", "4. März 2026"],
  [date("yMd+Hm"), "2026-03-04T09:05", "3/4/2026 09:05", "4.3.2026 09:05"],
])("ARB follows the template's %j", async (placeholder, x, english, german) => {
  const { say, logs } = await load({
    "app_en.arb": { a: "😀 {n, plural, other {{x}}}", "@a": { placeholders: { x: placeholder } } },
    "app_de.arb": { a: "{x}" },
  });
  const textIn = async (tag) => (await say(tag, ["a", { x, n: 2 }]))[0].replace(/\s/g, " ");
  expect(await textIn("en")).toBe(`😀 ${english}`);
  expect(await textIn("de")).toBe(german);
  expect(logs).toEqual([]);
});

test("an ARB format that Intl lacks is a warning", async () => {
  const { say, logs } = await load({
    "en.arb": { a: "{x}", "@a": { placeholders: { x: date("QQQ") } } },
  });
  expect(await say("en", ["a", { x: "2026-03-04" }])).toEqual(["2026-03-04"]);
  expect(warningsIn(logs)).toEqual([expect.stringContaining('without its format "QQQ"')]);
});

test("a Rails symbol is the message or branch that it names, in the reader's locale", async () => {
  const { say, logs } = await load({
    "en.yml": `en:
  blank: Fill in %{what}
  empty: :blank
  void: :"empty"
  quoted: ":blank"
  cats: { one: a cat, other: "%{count} cats" }
  pets: :cats
  form: { send: Send, again: :form.send }
  dialog: :form
  deep: :dialog.again
  lost: :nowhere
  round: :round
`,
    "de.yml": ":de:\n  :blank: Bitte %{what}\n  form:\n    send: Senden\n  quoted: :form.send\n",
  });
  const calls = [["void", { what: "x" }], "quoted", "dialog.again", "deep", ...counting("pets", 2)];
  expect(await say("en", ...calls)).toEqual(["Fill in x", ":blank", "Send", "Send", "2 cats"]);
  expect(await say("de", ...calls)).toEqual(["Bitte x", "Senden", "Senden", "Senden", "2 cats"]);
  expect(warningsIn(logs)).toEqual([
    expect.stringMatching(/"lost" in en names :nowhere/),
    expect.stringMatching(/"round" in en names :round/),
  ]);
});

test.each([
  ["", "Half", "Eine 50%ige Lösung", "Eine 50%ige Lösung"],
  ["", "%s is 100%sure", "%s ist 100%ig", "A ist 100%ig"],
  ["#, python-brace-format", "{0} percent", "{0}%ig", "A%ig"],
  ["#, c-format", "1%s", "1%s", "1A"],
  ["#, no-c-format, python-format", "%s!", "%s?", "A?"],
  ['#, c-format\nmsgid "%d"\nmsgstr "%d"\n', "Date", "%d.%m.", "%d.%m."],
])(
  "gettext takes a percent sign for text in an entry that is no format (%#)",
  async (above, id, text, shown) => {
    const { say } = await load({ "de.po": po([], `${above}\nmsgid "${id}"\nmsgstr "${text}"\n`) });
    expect(await say("de", [id, { 0: "A" }])).toEqual([shown]);
  },
);

test("a PO file of ICU messages keeps its percent signs whatever the flags", async () => {
  const body = '#, no-c-format\nmsgid "a"\nmsgstr "50%ig"\n';
  const { say } = await load({ "de.po": po(["X-Generator: @lingui/cli"], body) });
  expect(await say("de", "a")).toEqual(["50%ig"]);
});

test("vue-i18n's hyphens and literals are read", async () => {
  const { say, logs } = await load({
    "en.json": {
      tag: "It's { tag-name }: {n}{'@'}{'{'}",
      icu: "{n, select, other {e-mail}}",
    },
  });
  expect(await say("en", ["tag", { "tag-name": "a", n: 1 }], ["icu", { n: 1 }])).toEqual([
    "It's a: 1@{",
    "e-mail",
  ]);
  expect(logs).toEqual([]);
});

test("Cantonese and Valencian are locales of their own", async () => {
  const { say, logs } = await load({
    "en.yml": "en:\n  hi: Hi\n",
    "zh-YUE.yml": "zh-YUE:\n  hi: 哈佬\n",
    "ca.po": po([], 'msgid "hi"\nmsgstr "Hola"'),
    "ca@valencia/LC_MESSAGES/app.po": po([], 'msgid "hi"\nmsgstr "Ie"'),
  });
  expect(await say("yue", "hi")).toEqual(["哈佬"]);
  expect(await say("ca", "hi")).toEqual(["Hola"]);
  expect(await say("ca-valencia", "hi")).toEqual(["Ie"]);
  expect(logs).toEqual([]);
});

test("two spellings of a locale, and a name that is passed over, are warnings", async () => {
  const { say, logs } = await load({
    "en/app.json": { a: "A", b: "B" },
    "pt-BR/app.json": { a: "Um" },
    "pt_BR/app.json": { b: "Dois" },
    "en@quot.po": po([], 'msgid "a"\nmsgstr "x"'),
    "en-x-pirate.json": { a: "Arr" },
    "my-config.json": {},
  });
  expect(await say("pt-BR", "a", "b")).toEqual(["Um", "Dois"]);
  expect(warningsIn(logs)).toEqual([
    expect.stringMatching(/^en-x-pirate.json: Its name is no language tag/),
    expect.stringMatching(/^en@quot.po: Its name is no language tag/),
    expect.stringMatching(/^pt_BR: It is for pt-BR, and so is pt-BR/),
  ]);
});

test.each([
  ['{\n  "a": "A",\n}', "line 3, column 1"],
  ['{\r\n  "a": A\r\n}', "line 2, column 8"],
  ['{\n  "a": "x\n"}', "line 2, column 10"],
  ['{ "a": "\\u00e9", "b": tru }', "line 1, column 26"],
  ['{\n  "a": "A"', "line 2, column 11"],
])("broken JSON is named with its line and column (%#)", async (text, place) => {
  const error = await load({ "en.json": text }).catch((thrown) => thrown);
  expect(error.stack).toMatch(new RegExp(`\\nen.json: [^\\n]+ at ${place}\\.$`));
});

test("a lone CR ends a line, and broken YAML is named with its line", async () => {
  const { say, logs } = await load({
    "en.yml": "en:\r  a: A\r  b: |\r    x\r    y\r",
    "de.yml": "de:\n  a: b: c\n",
    "fr.po": po([], '# Note\nmsgid "a"\nmsgstr "Un"\n').replaceAll("\n", "\r"),
  });
  expect(await say("fr", "a", "b")).toEqual(["Un", "x\ny\n"]);
  expect(warningsIn(logs)).toEqual([expect.stringMatching(/^de.yml: .* at line 2, column 6/)]);
});

const refuse = () => false;
test.each([
  [
    "valibot",
    "{input} {received}",
    (fields) => v.object(fields(v.pipe(v.string(), v.check(refuse, "bad")))),
  ],
  [
    "zod",
    "{data}",
    (fields) =>
      z.object(
        fields(
          z
            .string()
            .superRefine((data, { addIssue }) =>
              addIssue({ code: "custom", message: "bad", data }),
            ),
        ),
      ),
  ],
  [
    "arktype",
    "{data}",
    (fields) => type(fields(type("string > 20").configure({ message: "bad" }))),
  ],
])("a message cannot echo a password with %s", async (_, echo, schemaOf) => {
  const { app } = makeApp({ messages: { en: { bad: `No: ${echo}` } } });
  const body = schemaOf((field) => ({ name: field, password: field, pin: field }));
  const form = ({ errors }) =>
    html`<input name="pin" type="password">${errors.name} ${errors.password} ${errors.pin}`;
  app.post("/", { body, form }, () => "ok");
  const send = async (accept) => {
    const sent = new URLSearchParams({ name: "kim", password: "hunter2", pin: "opensesame" });
    return (await app.request("/", { method: "POST", body: sent, headers: { accept } })).text();
  };
  const [page, problem] = [await send("text/html"), await send("application/json")];
  expect(page).toContain("No: kim");
  expect(page).not.toMatch(/hunter2|opensesame/);
  expect(problem).toContain("No: …");
  expect(problem).not.toContain("hunter2");
});
