import { expect, test } from "vitest";
import { HttpError, html } from "wholly";
import { files } from "wholly/node";
import { exported, names, page, site, typed } from "../support/export.ts";
import { tempFolder } from "../support/folders.ts";

const baseUrl = "https://example.com";
const IN_PATH = { locales: ["en", "de"], localeFrom: { path: true } };
const canonical = (c) => html`<link rel="canonical" href="${c.canonical()}">`;

async function answer(app, url, init) {
  const response = await app.request(url, init);
  const other = `${response.status} ${response.headers.get("location") ?? ""}`.trim();
  return response.ok ? response.text() : other;
}

test("a folder without locales holds files under a locale's prefix", async () => {
  const app = site({ "/about": page("About") }, IN_PATH);
  const tree = { "terms.txt": "en", "only.txt": "", "de/terms.txt": "de", "de/index.html": "home" };
  app.get("/*path", { name: "public", locales: false }, files(tempFolder(tree)));
  expect(await answer(app, "/de/terms.txt")).toBe("de");
  expect(await answer(app, "/de/only.txt")).toBe("404");
  expect(await answer(app, "/de/")).toBe("home");
  expect(await answer(app, "/de/about/")).toBe("308 /de/about");
  expect(app.build("public", { path: "de/terms.txt" })).toBe("/de/terms.txt");
  expect(() => app.build("public", { path: "de/about" })).toThrow(/prefix of a locale/);
  expect(await exported(app)).toMatchObject({ "terms.txt": "en", "de/terms.txt": "de" });
});

test("without that option, the export says what to do", async () => {
  const app = site({}, IN_PATH);
  app.get("/*path", { name: "public" }, files(tempFolder({ "de/terms.txt": "" })));
  await expect(exported(app)).rejects.toThrow(/set locales: false/);
});

test.each([
  ["a list", { export: [{ slug: "a/b" }] }],
  ["only links", {}],
])("a wildcard's page with a canonical link exports, and is served: %s", async (_, options) => {
  const app = site({ "/": html`<a href="/docs/a/b">.</a>` });
  app.get("/docs/*slug", { name: "doc", ...options }, (c) => {
    if (c.params.slug.join("/") !== "a/b") throw new HttpError(404);
    return canonical(c);
  });
  const made = await exported(app, { baseUrl });
  expect(made["docs/a/b/index.html"]).toContain(`"${baseUrl}/docs/a/b/"`);
  expect(made["sitemap.xml"]).toContain(`<loc>${baseUrl}/docs/a/b/</loc>`);
  expect(await answer(app, "/docs/a/b/?q")).toBe("308 /docs/a/b?q");
});

test.each([
  ["sets 404", (c) => c.reply(404, "no")],
  ["fails", () => Promise.reject(new Error("ENOENT"))],
])("a wildcard that %s for the slash leads to the page, if there is one", async (_, miss) => {
  const app = site({ "/w/*path": (c) => (c.params.path.join() === "a" ? "page" : miss(c)) });
  expect(await answer(app, "/w/a/")).toBe("308 /w/a");
  expect(await answer(app, "/w/b/")).toBe(await answer(app, "/w/b"));
});

test("a wildcard that wants the slash keeps it", async () => {
  const app = site({
    "/": html`<a href="/tree/a/">.</a>`,
    "/tree/*path": (c) => (c.path.endsWith("/") ? page("folder") : c.redirect(`${c.path}/`)),
  });
  app.get("/*rest", (c) => c.params.rest.join());
  expect(await answer(app, "/tree/a/")).toBe("<p>folder</p>");
  expect(await answer(app, "/other/")).toBe("other,");
  expect((await exported(app))["tree/a/index.html"]).toBe("<p>folder</p>");
});

test("a folder at the root does not hide a page from its URL on the host", async () => {
  const app = site({ "/e/*path/edit": page(""), "/a.html": page("") });
  app.get("/*path", files(tempFolder({ "a.txt": "" })));
  expect(await answer(app, "/e/1/edit/")).toBe("308 /e/1/edit");
  expect(await answer(app, "/a")).toBe("308 /a.html");
});

test("no redirect to a page leads to another site", async () => {
  const app = site({ "/*path.html": page(""), "/*path/edit": page("") });
  expect(await answer(app, "/a/b")).toBe("308 /a/b.html");
  expect(await answer(app, "//other.example/b")).toBe("404");
  expect(await answer(app, "//other.example/edit/")).toBe("404");
});

test("a file keeps its URL and a page gets the host's, whatever their dots suggest", async () => {
  const paths = ["/feed.xml", "/data.custom", "/LICENSE", "/tags/node.js", "/v1.2"];
  const urls = (c) => paths.map((path) => c.canonical(path)).join(" ");
  const app = site({
    "/": (c) => html`${urls(c)}`,
    "/feed.xml": (c) => typed("application/xml", urls(c))(c),
    "/data.custom": () => new Uint8Array(1),
    "/v1.2": page(""),
  });
  app.get("/tags/:tag", { name: "tag", export: [{ tag: "node.js" }] }, (c) => html`${urls(c)}`);
  app.get("/*path", { name: "public" }, files(tempFolder({ LICENSE: "" })));
  const made = await exported(app);
  for (const name of ["index.html", "feed.xml", "tags/node.js/index.html"])
    expect(made[name]).toBe("/feed.xml /data.custom /LICENSE /tags/node.js/ /v1.2/");
});

test.each([
  ["https://cdn.example.org/a.png", "https://cdn.example.org/a.png"],
  ["//cdn.example.org/a.png", "//cdn.example.org/a.png"],
  ["/sitemap.xml", `${baseUrl}/docs/sitemap.xml`],
  ["/docs/sitemap.xml?a#b", `${baseUrl}/docs/sitemap.xml?a#b`],
  ["img/a.png", `${baseUrl}/docs/img/a.png`],
  ["#top", `${baseUrl}/docs/#top`],
])("under a basePath, c.canonical(%j) is %s", async (given, expected) => {
  const app = site({ "/": (c) => html`${c.canonical(given)}` }, { basePath: "/docs" });
  app.get("/:slug", { name: "any", export: [] }, () => page(""));
  expect(await answer(app, `${baseUrl}/docs/`)).toBe(expected);
  expect((await exported(app, { baseUrl }))["index.html"]).toBe(expected);
});

test("a request's own path never names another site", async () => {
  const app = site({}, { resolver: (_, c) => [c.canonical(), c.canonical(c.originalUrl)] });
  const url = `${baseUrl}//other.example/a`;
  expect(await (await app.request(url)).json()).toEqual([url, url]);
});

test.each([
  ["/de", "/de/"],
  ["/en/tags/a@b", "/tags/a%40b"],
])("served at %s, the canonical path is %s", async (asked, expected) => {
  const show = (c) => c.canonical();
  const localeFrom = { path: true, cookie: true };
  const app = site({ "/": show, "/tags/:tag": show }, { ...IN_PATH, localeFrom });
  expect(await answer(app, baseUrl + asked)).toBe(baseUrl + expected);
});

test.each([
  [{}, "/de/404.html"],
  [{ target: "cloudflare" }, "/de/404"],
])("the error page can share a layout with a canonical link: %j", async (options, path) => {
  const app = site({}, { ...IN_PATH, errorPage: (_, c) => canonical(c) });
  app.get("/:slug", { name: "any", export: [{ slug: "a" }] }, canonical);
  const made = await exported(app, { baseUrl, ...options });
  expect(made["de/404.html"]).toContain(`"${baseUrl}${path}"`);
  expect((await names(made)).filter((name) => name.includes("404"))).toHaveLength(2);
});

test.each([
  ["Sun, 01 Mar 2026 10:20:30 GMT", "<lastmod>2026-03-01T10:20:30Z</lastmod>"],
  ["2026-03-01", "<lastmod>2026-03-01T00:00:00Z</lastmod>"],
  ["Invalid Date", ""],
  ["1", ""],
])("Last-Modified: %s gives the sitemap %j", async (header, expected) => {
  const app = site({
    "/": (c) => c.reply(200, page(""), { headers: { "last-modified": header } }),
  });
  app.get("/f/*path", { name: "files" }, files(tempFolder({ "a.html": "" })));
  const sitemap = (await exported(app, { baseUrl }))["sitemap.xml"];
  expect(sitemap).toContain(`<url><loc>${baseUrl}/</loc>${expected}</url>`);
  expect(sitemap).toContain(`<url><loc>${baseUrl}/f/a.html</loc></url>`);
});

test("the sitemap pairs translated paths, and not two routes that share one", async () => {
  const app = site({}, IN_PATH);
  app.get("/about", { name: "about", paths: { de: "/wir" } }, () => page(""));
  for (const locale of IN_PATH.locales)
    app.get("/gift", { name: locale, locales: [locale] }, () => page(""));
  const sitemap = (await exported(app, { baseUrl }))["sitemap.xml"];
  expect(sitemap).toMatch(/about\/<\/loc>.*hreflang="de" href="[^"]*\/de\/wir\/"/);
  expect(sitemap).toContain(`<url><loc>${baseUrl}/gift/</loc></url>`);
});

test("a wildcard keeps the slash where another route has no page without it", async () => {
  const app = site({
    "/repo/:name": (c) => {
      if (c.params.name === "gone") throw new HttpError(404);
      return c.params.name === "page" ? page("") : c.redirect(`${c.path}/`);
    },
  });
  app.get("/repo/*path", () => "listing");
  expect(await answer(app, "/repo/folder/")).toBe("listing");
  expect(await answer(app, "/repo/gone/")).toBe("listing");
  expect(await answer(app, "/repo/page/")).toBe("308 /repo/page");
});

test("a single-page app keeps a path to which its old .html name redirects", async () => {
  const app = site({ "/old.html": (c) => c.redirect("/old"), "/page.html": page("") });
  app.get("/*path", files(tempFolder({ "index.html": "app" }), { fallback: "index.html" }));
  expect(await answer(app, "/old")).toBe("app");
  expect(await answer(app, "/page")).toBe("308 /page.html");
});

test.each([401, 429, 503])("a wildcard that answers %i for the slash runs once", async (status) => {
  let runs = 0;
  const app = site({
    "/w/*path": () => (runs++ === 0 ? Promise.reject(new HttpError(status)) : "page"),
  });
  expect(await answer(app, "/w/a/")).toBe(`${status}`);
  expect(runs).toBe(1);
});
