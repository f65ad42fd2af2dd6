import { XMLParser } from "fast-xml-parser";
import { expect, test } from "vitest";
import { html } from "wholly";
import { sleep } from "../support/async.ts";
import { exported, names, page, site, typed } from "../support/export.ts";

test.each([
  ["/", page(""), "index.html", "index.html"],
  ["/about", page(""), "about/index.html", "about.html"],
  ["/about/", page(""), "about/index.html", "about/index.html"],
  ["/a.html", page(""), "a.html", "a.html"],
  ["/v1.2", page(""), "v1.2/index.html", "v1.2.html"],
  ["/tags/node.js", page(""), "tags/node.js/index.html", "tags/node.js.html"],
  ["/tag/red fox", page(""), "tag/red fox/index.html", "tag/red fox.html"],
  ["/api/notes", [], "api/notes.json", "api/notes.json"],
  ["/api/v1.2", [], "api/v1.2.json", "api/v1.2.json"],
  ["/site.webmanifest", {}, "site.webmanifest", "site.webmanifest"],
  ["/robots.txt", "text", "robots.txt", "robots.txt"],
  ["/feed.xml", typed("application/rss+xml", "<rss/>"), "feed.xml", "feed.xml"],
  ["/a.js", typed("application/javascript", ""), "a.js", "a.js"],
  ["/a.jpeg", typed("image/jpeg", ""), "a.jpeg", "a.jpeg"],
  ["/a.dat", new Uint8Array(1), "a.dat", "a.dat"],
])("%s is written to its file (%#)", async (path, value, directory, flat) => {
  const app = site({ [path]: value });
  expect(await names(exported(app))).toEqual(["404.html", directory].sort());
  expect(await names(exported(app, { layout: "flat" }))).toEqual(["404.html", flat].sort());
});

test("pages go through the whole lifecycle, HTML preferred; others are left out", async () => {
  const commits = [];
  const app = site({}, { observers: [{ commit: (_, { status }) => commits.push(status) }] });
  app.use((c, next) => next().then(() => c.res.write("<!-- after -->")));
  app.get("/", { name: "home", template: (view) => page(view.word) }, () => ({ word: "hello" }));
  app.get("/unnamed", () => "");
  app.get("/private", { name: "private", export: false }, () => "");
  app.post("/write", { name: "write" }, () => "");
  const files = await exported(app);
  expect([await names(files), files["index.html"], commits]).toEqual([
    ["404.html", "index.html"],
    "<p>hello</p><!-- after -->",
    [200, 404],
  ]);
});

test("binary, pooled and streamed bodies stay exact", async () => {
  const bytes = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  const app = site({
    "/a.bin": (c) => c.res.write(bytes),
    "/b.bin": (c) => c.res.write(bytes.toReversed()),
    "/c.bin": () => new Blob([bytes, bytes]).stream(),
  });
  const files = [];
  await app.export({ write: (file) => files.push(file) }, { concurrency: 1 });
  expect(files.slice(0, 3).map(({ body }) => [...body])).toEqual([
    [...bytes],
    [...bytes].reverse(),
    [...bytes, ...bytes],
  ]);
});

test("a list is read lazily, within the concurrency", async () => {
  const counts = { listed: 0, written: 0, ahead: 0 };
  const app = site({});
  async function* list() {
    while (counts.listed < 100) yield { id: ++counts.listed };
  }
  app.get("/:id", { name: "item", export: list }, (c) => sleep(1, page(c.params.id)));
  const write = () => {
    counts.ahead = Math.max(counts.ahead, counts.listed - counts.written++);
  };
  expect(await app.export({ write }, { concurrency: 4 })).toMatchObject({ pages: 100 });
  expect(counts.ahead).toBe(4);
});

test("every page and a 404 are exported in every locale, with a sitemap", async () => {
  const options = { locales: ["en", "de"], localeFrom: { path: true }, basePath: "/docs" };
  const app = site({ "/": (c) => page(c.locale), "/a&b": page(""), "/data": {} }, options);
  const files = await exported(app, { baseUrl: "https://example.com/docs/" });
  const perLocale = ["404.html", "a&b/index.html", "data.json", "index.html"];
  expect(await names(files)).toEqual(
    [...perLocale, ...perLocale.map((name) => `de/${name}`), "sitemap.xml"].sort(),
  );
  expect(files["de/index.html"]).toBe("<p>de</p>");
  expect(files["de/404.html"]).toContain("Nicht gefunden");
  const { url } = new XMLParser({ ignoreAttributes: false, attributeNamePrefix: "" }).parse(
    files["sitemap.xml"],
  ).urlset;
  expect(url.map(({ loc }) => loc)).toEqual(
    ["/", "/a&b/", "/de/", "/de/a&b/"].map((path) => `https://example.com/docs${path}`),
  );
  expect(url[1]["xhtml:link"]).toEqual([
    { rel: "alternate", hreflang: "en", href: "https://example.com/docs/a&b/" },
    { rel: "alternate", hreflang: "de", href: "https://example.com/docs/de/a&b/" },
    { rel: "alternate", hreflang: "x-default", href: "https://example.com/docs/a&b/" },
  ]);
});

test("the sitemap is split at 50,000 URLs", async () => {
  const app = site({});
  app.get(
    "/:id",
    { name: "item", export: Array.from({ length: 50_001 }, (_, id) => ({ id })) },
    () => html``,
  );
  const files = await exported(app, { baseUrl: "https://example.com", links: false });
  expect(
    ["sitemap-1.xml", "sitemap-2.xml"].map((name) => files[name].split("<url>").length - 1),
  ).toEqual([50_000, 1]);
  expect(files["sitemap.xml"]).toMatch(
    /<sitemapindex.*example.com\/sitemap-1.xml.*example.com\/sitemap-2.xml/s,
  );
});

test.each([(c) => c.redirect("/new", 301), (c) => c.redirectTo("route /new", {}, { status: 301 })])(
  "a redirect is a page and a rule, prefixed once",
  async (old) => {
    const files = await exported(site({ "/old": old, "/new": page("") }, { basePath: "/docs" }));
    expect(files._redirects).toBe("/docs/old /docs/new 301\n");
    expect(files["old/index.html"]).toContain('content="0; url=/docs/new"');
  },
);

test("the same app gives the same bytes, whatever order pages finish in", async () => {
  const late = (make) => (c) => sleep(Math.random() * 10).then(() => make(c));
  const moved = late((c) => c.redirect("/"));
  const app = site({
    "/": late((c) => page([c.id, c.sequence])),
    "/a": moved,
    "/b": moved,
    "/c": late(page),
  });
  const options = { baseUrl: "https://example.com" };
  expect(await exported(app, options)).toEqual(await exported(app, options));
});

test("a catch-all route does not pass for the not-found page", async () => {
  const app = site({});
  app.get("/*path", { name: "any", export: [{ path: "a" }] }, () => page("any"));
  expect((await exported(app))["404.html"]).toContain("Not Found");
});
