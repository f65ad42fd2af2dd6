import { expect, test } from "vitest";
import { Handler, HttpError } from "wholly";
import { z } from "zod";
import { BUILT_IN } from "../../src/i18n/catalogues/index.ts";
import { sleep } from "../support/async.ts";
import { json, makeApp, post, text } from "../support/drivers.ts";

const speaking = (locale) => ({ headers: { "accept-language": locale } });

test("messages are ICU, and fall back key by key", async () => {
  const app = new Handler({
    locales: ["en", "de-AT"],
    messages: {
      en: { month: "January", only: { english: "<b>English</b>" }, files: "?" },
      de: {
        month: "Januar",
        files:
          "{n, plural, one {# Datei} other {# Dateien}} von {who, select, me {mir} other {dir}}",
      },
      "de-AT": { month: "Jänner" },
    },
  });
  app.get("/", (c) => [
    c.t("month"),
    c.t("files", { n: 1.5, who: "me" }),
    c.t("only.english"),
    c.t("not {a key"),
    c.t("constructor"),
  ]);
  expect(await json(app.request("/", speaking("de-AT")))).toEqual([
    "Jänner",
    "1,5 Dateien von mir",
    "<b>English</b>",
    "not {a key",
    "constructor",
  ]);
});

test.each([
  [{ locales: [] }, /at least one/],
  [{ locales: ["en", "en_US"] }, /"en_US" is not a language tag/],
  [{ locales: ["en", "EN"] }, /"EN" twice/],
  [{ messages: { fr: {} } }, /"fr", which no locale uses/],
  [{ messages: { en: { cart: { count: "{n, plural, one {x}" } } } }, /"cart.count" in en/],
  [{ messages: { en: { count: 1 } } }, /"count" in en.*not a string/],
])("%j fails at start-up", (options, message) => {
  expect(() => new Handler(options)).toThrow(message);
});

test.each(
  "de es fr it pt ru ja ko zh-Hans zh-Hant ar bn ca cs da el fa fi he hi hu id nb nl pl ro sv th tr uk vi".split(
    " ",
  ),
)("%s has its own words for every error, with the same placeholders", async (locale) => {
  const keys = Object.keys(BUILT_IN.de);
  const namesIn = (message) => (message.match(/(?<=\{)\w+/g) ?? []).sort();
  const values = Object.fromEntries(
    keys.flatMap((key) => namesIn(BUILT_IN.en[key])).map((name) => [name, `<${name}>`]),
  );
  const app = new Handler({ locales: ["en", locale] });
  app.get("/", (c) => keys.map((key) => c.t(key, values)));
  const [english, theirs] = [
    await json(app.request("/")),
    await json(app.request("/", speaking(locale))),
  ];
  for (const [at, words] of theirs.entries()) {
    expect(words).not.toBe(english[at]);
    expect(words.match(/<\w+>/g)?.sort()).toEqual(english[at].match(/<\w+>/g)?.sort());
  }
});

test("catalogues apply only to listed locales, reach regional ones, and can be overridden", async () => {
  const app = new Handler({
    locales: ["en", "zh-TW", "de", "sw"],
    messages: { de: { "status.404": "Weg" } },
  });
  app.get("/rare", () => Promise.reject(new HttpError(451)));
  const title = async (locale, path = "/") =>
    (await json(app.request(path, speaking(locale)))).title;
  expect(await Promise.all(["fr", "zh-TW", "de", "sw"].map((locale) => title(locale)))).toEqual([
    "Not Found",
    "找不到",
    "Weg",
    "Not Found",
  ]);
  expect(await title("en", "/rare")).toBe("Unavailable For Legal Reasons");
  expect(
    await text(app.request("/", { headers: { accept: "text/html", "accept-language": "sw" } })),
  ).toContain('lang="en"');
});

test("one shared error is translated for each request, and keeps its class for the resolver", async () => {
  class Gone extends HttpError {}
  const error = new Gone(410, "gone", { values: { days: 2 } });
  const app = new Handler({
    locales: ["en", "de"],
    messages: { en: { gone: "Gone for {days} days" }, de: { gone: "Seit {days} Tagen weg" } },
    resolver: (seen) => sleep(5).then(() => [seen instanceof Gone, seen.detail]),
  });
  app.get("/", () => Promise.reject(error));
  expect(
    await Promise.all(["de", "en"].map((locale) => json(app.request("/", speaking(locale))))),
  ).toEqual([
    [true, "Seit 2 Tagen weg"],
    [true, "Gone for 2 days"],
  ]);
});

test("a message that lacks its values is logged, and an error keeps its status", async () => {
  const { app, logs } = makeApp();
  app.get("/:word", (c) => Promise.reject(new HttpError(404, c.params.word)));
  expect(await json(app.request("/error.badJson"))).toMatchObject({
    status: 404,
    detail: "error.badJson",
  });
  expect(logs[0].err.message).toMatch(/"error.badJson"/);
});

test("issues are translated by key or by zod's locales, under concurrent requests", async () => {
  const zod = { de: z.locales.de(), fr: z.locales.fr() };
  const app = new Handler({
    locales: ["en", "de", "fr"],
    messages: {
      en: { short: "Under {minimum}" },
      de: { short: "Unter {minimum}" },
      fr: { short: "Sous {minimum}" },
    },
    translateIssue: (issue, c, { value }) => zod[c.locale]?.localeError({ ...issue, input: value }),
  });
  const body = z.object({
    name: z
      .string()
      .min(3, "short")
      .refine(() => sleep(Math.random() * 10, true)),
    age: z.number(),
  });
  app.post("/", { body }, () => "");
  const expected = {
    en: /^Invalid input.*received string,Under 3$/,
    de: /^Ungültige Eingabe.*string.*,Unter 3$/,
    fr: /^Entrée invalide.*,Sous 3$/,
  };
  const ask = async (locale) => {
    const { errors } = await json(
      app.request(
        "/",
        post('{"name":"a","age":"x"}', "application/json", { "accept-language": locale }),
      ),
    );
    expect(errors.map((error) => error.message).join()).toMatch(expected[locale]);
  };
  await Promise.all(Array.from({ length: 60 }, (_, at) => ask(["en", "de", "fr"][at % 3])));
});
