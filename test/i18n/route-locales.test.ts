import { expect, test } from "vitest";
import { Handler } from "wholly";
import { exported, names } from "../support/export.ts";

function appWith(localeFrom) {
  const app = new Handler({ locales: ["en", "de", "fr"], localeFrom });
  app.get(
    "/",
    { name: "home", locales: ["en"] },
    (c) => `${c.build("imprint")} ${c.build("robots")}`,
  );
  const legal = app.group("", { locales: ["FR", "de"] });
  legal.get("/terms", { name: "terms" }, (c) => `${c.locale} of ${c.route.locales}`);
  legal.get("/imprint", { name: "imprint", locales: ["de"] }, (c) => c.locale);
  app.get("/robots.txt", { name: "robots", locales: false }, () => "robots");
  return app;
}

test.each([
  [true, "/", "/de/imprint /robots.txt"],
  [true, "/de/imprint", "de"],
  [true, "/DE/imprint", "308 /de/imprint"],
  [true, "/imprint", "404"],
  [true, "/fr/imprint", "404"],
  [true, "/de/robots.txt", "404"],
  ["always", "/terms", "302 /fr/terms"],
  ["always", "/en/terms", "404"],
  ["always", "/robots.txt", "robots"],
  [false, "/terms", "fr of de,fr"],
  [false, "/imprint", "de"],
])("with path %s, %s answers %s", async (path, url, expected) => {
  const response = await appWith({ path }).request(url, {
    headers: { "accept-language": "en, fr;q=0.5" },
  });
  const other = [response.status, response.headers.get("location") ?? []].flat().join(" ");
  expect(response.ok ? await response.text() : other).toBe(expected);
});

test("a route is exported only in its locales", async () => {
  const files = await names(exported(appWith({ path: true })));
  expect(files.filter((name) => !name.endsWith("404.html"))).toEqual([
    "de/imprint.txt",
    "de/terms.txt",
    "fr/terms.txt",
    "index.txt",
    "robots.txt",
  ]);
});

test("a mounted app's own locales do not narrow its routes", async () => {
  const inner = new Handler();
  inner.get("/a", (c) => c.locale);
  const app = appWith({ path: true });
  app.mount("/inner", inner);
  expect(await (await app.request("/de/inner/a")).text()).toBe("de");
});

test.each([
  [["es"], /"es" is none of the app's locales/],
  [[], /or false for none/],
])("the locales %j are refused", (locales, message) => {
  expect(() => appWith({}).get("/x", { locales }, () => "")).toThrow(message);
});
