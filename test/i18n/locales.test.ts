import { expect, test } from "vitest";
import { Handler } from "wholly";
import { header, json, onBothDrivers, text } from "../support/drivers.ts";

const locales = ["en", "de", "pt", "zh-Hans", "zh-Hant"];

onBothDrivers((startEmpty) => {
  async function start(options) {
    const started = await startEmpty({ locales, ...options });
    started.app.get("/", { name: "home" }, (c) => c.locale);
    return started;
  }

  test.each([
    ["*", "en"],
    ["", "en"],
    ["C", "en"],
    ["de_AT", "de"],
    ["de_DE.UTF-8", "de"],
    ["pt-BR", "pt"],
    ["de-DE-u-nu-latn-x-own", "de"],
    ["de-x-yes", "de"],
    ["de-a-true-x-own", "de"],
    ["sv-x-yes, de;q=0.5", "de"],
    ["zh-TW", "zh-Hant"],
    ["zh-CHS", "zh-Hans"],
    ["ja", "en"],
    ["en;q=0.5, DE", "de"],
    ["de;q=0, pt;q=0.1", "pt"],
    ["*, !!, en_, x, de;q=0.1", "de"],
    ["ja,ko,ru,pl,cs,sv,fi,hu,tr,th,vi,el,de", "de"],
    [";;;,,,q=", "en"],
  ])("Accept-Language: %j gives %s", async (language, locale) => {
    const { request } = await start();
    const response = await request("/", { headers: { "accept-language": language } });
    expect([await response.text(), response.headers.get("content-language")]).toEqual([
      locale,
      locale,
    ]);
  });

  test("en_US reads as en-US", async () => {
    const { request } = await start({ locales: ["de", "en-GB", "en-US"] });
    expect(await text(request("/", { headers: { "accept-language": "en_US" } }))).toBe("en-US");
  });

  test.each([
    ["/?lang=de", "locale=pt", "de", null],
    ["/?lang=%FF", "locale=pt", "pt", "Cookie"],
    ["/?lang=ja", "locale=!", "zh-Hans", "Cookie, Accept-Language"],
  ])("%s with the cookie %s gives %s and varies by %s", async (path, cookie, locale, vary) => {
    const { request } = await start({ localeFrom: { query: true, cookie: "locale" } });
    const response = await request(path, { headers: { cookie, "accept-language": "zh" } });
    expect([await response.text(), response.headers.get("vary")]).toEqual([locale, vary]);
  });

  test("a response that did not depend on the language does not say so", async () => {
    const { app, request } = await start();
    app.get("/plain", () => "");
    app.get("/set", (c) => {
      c.locale = "de-CH";
      return c.t("status.404");
    });
    const [plain, set] = [await request("/plain"), await request("/set")];
    expect([plain.headers.get("vary"), plain.headers.get("content-language")]).toEqual([
      null,
      null,
    ]);
    expect([
      await set.text(),
      set.headers.get("vary"),
      set.headers.get("content-language"),
    ]).toEqual(["Nicht gefunden", null, "de"]);
    expect(await header((await start({ locales: ["de"] })).request("/"), "vary")).toBe(null);
  });

  test("with path locales, the prefix alone decides, and links keep it", async () => {
    const { app, request } = await start({ localeFrom: { path: true }, basePath: "/site" });
    app.get("/about", { name: "about" }, (c) => [
      c.path,
      c.build("home"),
      c.build("about", {}, { locale: "en" }),
    ]);
    const first = await request("/site/", { headers: { "accept-language": "de" } });
    expect([await first.text(), first.headers.get("vary")]).toEqual(["en", null]);
    expect([await text(request("/site/de")), await text(request("/site/zh-Hant/"))]).toEqual([
      "de",
      "zh-Hant",
    ]);
    expect(await json(request("/site/de/about"))).toEqual(["/about", "/site/de/", "/site/about"]);
    expect(await header(request("/site/de/about/"), "location")).toBe("/site/de/about");
    expect(await json(request("/site/de/x"))).toMatchObject({
      title: "Nicht gefunden",
      instance: "/site/de/x",
    });
    expect(await header(request("/site/en/about"), "location")).toBe("/site/about");
  });
});

test("a URL is not built for an unknown locale, or where it would be read as one", () => {
  const page = new Handler({ locales, localeFrom: { path: true } }).get("/:page", () => "");
  expect(() => page.url({ page: "a" }, { locale: "ja" })).toThrow(/fits none/);
  expect(() => page.url({ page: "de" })).toThrow(/prefix of a locale/);
  expect(page.url({ page: "de" }, { locale: "de" })).toBe("/de/de");
});
