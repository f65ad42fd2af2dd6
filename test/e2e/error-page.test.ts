import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Handler } from "wholly";
import { zodIssues } from "wholly/zod";
import { z } from "zod";
import { BUILT_IN } from "../../src/i18n/catalogues/index.ts";
import { useBrowser } from "../support/browser.ts";
import { listen } from "../support/drivers.ts";

const openPage = useBrowser();

/** WCAG's contrast of each text against the card behind it. */
function contrasts() {
  const luminance = (colour) => {
    const linear = colour
      .match(/\d+/g)
      .map((byte) => (byte <= 10 ? byte / 3294 : ((byte / 255 + 0.055) / 1.055) ** 2.4));
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05;
  };
  const card = luminance(getComputedStyle(document.querySelector("main")).backgroundColor);
  const texts = [...document.querySelectorAll("main *")].map((element) =>
    luminance(getComputedStyle(element).color),
  );
  return texts.map((text) => Math.max(text / card, card / text));
}

describe.each([
  ["en", "ltr", "Unprocessable Content"],
  ["de", "ltr", "Inhalt nicht verarbeitbar"],
  ["ja", "ltr", "処理できないコンテンツ"],
  ["ar", "rtl", "تعذّرت معالجة المحتوى"],
  ...[
    ["he", "rtl"],
    ["hi", "ltr"],
    ["th", "ltr"],
  ].map(([tag, direction]) => [tag, direction, BUILT_IN[tag]["status.422"]]),
])("in %s", (locale, direction, title) => {
  test.each([
    [360, "dark"],
    [1100, "light"],
  ])(
    "at %i px and %s, the page fits, can be read, and loads nothing",
    async (width, colorScheme) => {
      const app = new Handler({
        locales: ["en", "de", "ja", "ar", "he", "hi", "th"],
        translateIssue: zodIssues(),
      });
      app.get(
        "/",
        { query: z.object({ email: z.email(), limit: z.coerce.number().max(100) }) },
        () => "",
      );
      const page = await openPage({ locale, colorScheme, viewport: { width, height: 640 } });
      const requests = [];
      page.on("request", (request) => requests.push(request.url()));
      await page.goto(`${(await listen(app)).url}/?email=nobody&limit=500`);

      expect(await page.getByRole("heading", { level: 1 }).textContent()).toBe(`422 ${title}`);
      expect(await page.getByRole("listitem").count()).toBe(2);
      const layout = () => [
        document.documentElement.lang,
        getComputedStyle(document.body).direction,
        document.documentElement.scrollWidth,
      ];
      expect(await page.evaluate(layout)).toEqual([locale, direction, width]);
      expect(Math.min(...(await page.evaluate(contrasts)))).toBeGreaterThan(4.5);
      expect(requests).toHaveLength(1);
      expect(await page.getByRole("link").textContent()).toBe(BUILT_IN[locale]["page.home"]);
      const { SCREENSHOTS } = process.env;
      if (SCREENSHOTS) await page.screenshot({ path: join(SCREENSHOTS, `${locale}-${width}.png`) });
    },
  );
});

test("the link leads home in the reader's language", async () => {
  const app = new Handler({ locales: ["en", "de"], localeFrom: { path: true }, basePath: "/shop" });
  app.get("/", (c) => `home in ${c.locale}`);
  const page = await openPage();
  await page.goto(`${(await listen(app)).url}/shop/de/nothing`);
  await page.getByRole("link", { name: "Zur Startseite" }).click();
  expect(await page.textContent("body")).toBe("home in de");
});
