import { XMLParser } from "fast-xml-parser";
import { expect, test } from "vitest";
import { html, raw } from "wholly";
import { exported, page, previewOf, site } from "../support/export.ts";

const baseUrl = "https://example.com";
const IN_PATH = { locales: ["en", "de"], localeFrom: { path: true } };

/** The alternates of each listed path. */
async function sitemapOf(app, options) {
  const text = (await exported(app, { baseUrl, ...options }))["sitemap.xml"].replaceAll(
    baseUrl,
    "",
  );
  const isArray = (name) => ["url", "xhtml:link"].includes(name);
  const { url } = new XMLParser({
    ignoreAttributes: false,
    attributeNamePrefix: "",
    isArray,
  }).parse(text).urlset;
  return Object.fromEntries(
    url.map((each) => [
      each.loc,
      (each["xhtml:link"] ?? []).map(({ hreflang, href }) => `${hreflang} ${href}`),
    ]),
  );
}

test.each([
  {},
  { layout: "flat" },
  { target: "cloudflare" },
  { target: "cloudflare", layout: "flat" },
  { target: "netlify", layout: "flat" },
  { target: "s3" },
])("every listed URL is served at once, and is its page's canonical one: %j", async (options) => {
  const paths = ["/", "/about", "/slash/", "/a.html", "/b/index.html", "/v1.2", "/é & @"];
  const app = site(Object.fromEntries(paths.map((path) => [path, (c) => raw(c.canonical())])));
  const ask = await previewOf(app, { baseUrl, ...options });
  const listed = Object.keys(await sitemapOf(app, options));
  expect(listed).toHaveLength(paths.length);
  for (const path of listed)
    expect(await ask(path)).toMatchObject({ status: 200, body: baseUrl + path });
});

test("when served, the canonical URL is the request's without its query", async () => {
  const app = site({ "/a": (c) => [c.canonical(), c.canonical("/b?x")] });
  expect(await (await app.request("https://example.com/a?q")).json()).toEqual([
    `${baseUrl}/a`,
    `${baseUrl}/b?x`,
  ]);
});

test.each([true, false])("only pages that may be indexed are listed (links: %s)", async (links) => {
  const app = site({
    "/own": raw(
      '<link rel="canonical" href="/own"><meta name="robots" content="max-image-preview:none">',
    ),
    "/copy": raw('<link rel="canonical" href="/own/">'),
    "/guest": raw('<link rel=canonical href="https://other.example/guest">'),
    "/hidden": raw('<META NAME="Robots" CONTENT="follow, NOINDEX">'),
    "/refresh": raw('<meta http-equiv="refresh" content="0; URL=/own">'),
    "/header": (c) => {
      c.res.headers.set("x-robots-tag", "none");
      return page("");
    },
  });
  expect(await sitemapOf(app, { links })).toEqual({ "/own/": [] });
});

test("a page's own hreflang links pair translated slugs", async () => {
  const app = site({}, IN_PATH);
  const words = [
    { en: "gift", de: "geschenk" },
    { en: "poison", de: "gift" },
  ];
  const list = ({ locale }) => words.map((pair) => ({ word: pair[locale] }));
  app.get("/w/:word", { name: "word", export: list }, (c) => {
    const pair = words.find((each) => each[c.locale] === c.params.word);
    const other = c.locale === "en" ? "de" : "en";
    return html`<link rel="alternate" hreflang="${other}" href="${c.build("word", { word: pair[other] }, { locale: other })}">`;
  });
  app.get("/plain/:word", { name: "plain", export: list }, () => page(""));
  expect(await sitemapOf(app)).toMatchObject({
    "/w/gift/": ["en /w/gift/", "de /de/w/geschenk/", "x-default /w/gift/"],
    "/de/w/gift/": ["en /w/poison/", "de /de/w/gift/", "x-default /w/poison/"],
    "/plain/gift/": [],
  });
});
