import { expect, test } from "vitest";
import { HttpError, html, raw } from "wholly";
import { exported, names, page, site, typed } from "../support/export.ts";

const image = typed("image/png", "");

test("links of every kind lead to more pages", async () => {
  const app = site({
    "/": raw(`<a href="p/relative">.</a> <A HREF='/p/query?x=1&amp;y#top'>.</A> <a href="/p/slash/">.</a>
      <a href="https://example.com/p/own">.</a> <a href="/p/caf%c3%a9">.</a> <a href="/p/café">.</a>
      <img srcset="/i/a,b.png 1x,/i/c.png 2x, /i/d.png, data:image/png;base64,AA 3x">
      <a href="https://other.example/x">.</a> <a href="mailto:a@b">.</a> <!-- <a href="/no"> -->
      <script>'<a href="/no">'</script>`),
    "/p/:name": (c) => (c.params.name === "relative" ? html`<a href="../sibling">.</a>` : page("")),
    "/i/:name": image,
  });
  expect(await names(exported(app, { baseUrl: "https://example.com" }))).toEqual([
    "404.html",
    "i/a,b.png",
    "i/c.png",
    "i/d.png",
    "index.html",
    ...["café", "own", "query", "relative", "sibling", "slash"].map(
      (name) => `p/${name}/index.html`,
    ),
    "sitemap.xml",
  ]);
});

test.each([
  ["/nowhere", /no file is served at \/nowhere/],
  ["/p/gone", /no file is served at \/p\/gone/],
  ["/unnamed", /no file is served/],
  ["/data", /no file is served at \/data/],
  ["/About", /no file is served/],
  ["team", /no file is served at \/from\/team/],
  ["/about#nothing", /no element with that ID/],
  ["#nothing", /no element with that ID/],
])("a broken link to %s fails, naming the page and the link", async (href, cause) => {
  const app = site({
    "/from": html`<a href="${href}">.</a><a href="/p/here">.</a>`,
    "/about": page(""),
    "/team": page(""),
    "/data": {},
    "/p/:name": (c) => (c.params.name === "here" ? page("") : Promise.reject(new HttpError(404))),
  });
  app.get("/unnamed", () => page(""));
  const { failures } = await exported(app).catch((error) => error);
  expect(failures).toEqual([
    { route: "route /from", url: "/from", message: expect.stringMatching(cause) },
  ]);
  expect(failures[0].message).toContain(`"${href}"`);
});

test("what a static host would serve is no broken link", async () => {
  const hrefs = [
    "/about/",
    "/about/index.html",
    "/data.json",
    "/about#é",
    "/about#%C3%A9",
    "/about#old",
    "#",
    "#own",
    "?q",
  ];
  const app = site({
    "/": html`<p id="own">${hrefs.map((href) => html`<a href="${href}">.</a>`)}`,
    "/about": html`<base href="/"><h2 id="é"><a name="old" href="data.json">.</a></h2>`,
    "/data": {},
  });
  expect(await names(exported(app))).toHaveLength(4);
});

test("the flat layout serves no folder, and a base path serves nothing above it", async () => {
  const pages = { "/": html`<a href="/about/">.</a>`, "/about": page("") };
  await expect(exported(site(pages), { layout: "flat" })).rejects.toThrow(
    /Broken link "\/about\/"/,
  );
  await expect(exported(site(pages, { basePath: "/docs" }))).rejects.toThrow(
    /outside the basePath/,
  );
});

test("a redirect's target is followed and checked", async () => {
  const pages = { "/old": (c) => c.redirect("/p/new"), "/p/:name": page("") };
  expect(await names(exported(site(pages)))).toContain("p/new/index.html");
  await expect(exported(site({ "/old": pages["/old"] }))).rejects.toThrow(
    /\/old.*Broken link "\/p\/new"/,
  );
});

test("links can be ignored, or left alone altogether", async () => {
  const app = site({ "/": html`<a href="/a">.</a><a href="/api/x">.</a><a href="/b.pdf">.</a>` });
  await expect(exported(app, { ignoreLinks: ["/a", "/api/*"] })).rejects.toThrow(/b\.pdf/);
  expect(await names(exported(app, { ignoreLinks: ["/a", "/api/*", /\.pdf$/g] }))).toHaveLength(2);
  expect(await names(exported(app, { links: false }))).toHaveLength(2);
});

test("a page that only one locale links to is exported in all", async () => {
  const pages = { "/": html`<a href="/p/a">.</a>`, "/p/:name": page("") };
  expect(
    await names(exported(site(pages, { locales: ["en", "de"], localeFrom: { path: true } }))),
  ).toContain("de/p/a/index.html");
});

test("maxPages stops an endless crawl and an endless list", async () => {
  const crawl = site({
    "/": html`<a href="/1">.</a>`,
    "/:n": (c) => html`<a href="/${Number(c.params.n) + 1}">.</a>`,
  });
  await expect(exported(crawl, { maxPages: 20 })).rejects.toThrow(
    /\/20 \(route "route \/:n"\).*maxPages \(20\)/,
  );
  const list = site({});
  function* same() {
    while (true) yield { n: 1 };
  }
  list.get("/:n", { name: "n", export: same }, () => page(""));
  await expect(exported(list, { maxPages: 20 })).rejects.toThrow(/maxPages/);
});

test.each([
  '<iframe src="https://example.org/"><a href="/no"></iframe>',
  "<script src=https://example.org/lib/></script>",
  '<xmp class=a><a href="/no"></xmp><noembed a></noembed>',
  '<svg><style type="text/css"/></svg><noscript><b></noscript>',
])("links and IDs are found after %s", async (markup) => {
  const app = site({
    "/": raw(`<a href="/#end">.</a>${markup}<a id="end" href="/p/a">.</a>`),
    "/p/:name": page(""),
  });
  expect(await names(exported(app))).toContain("p/a/index.html");
});

test("nothing that only a style or a meta element leads to fails an export", async () => {
  const app = site({
    "/": raw(
      '<meta property="og:image" content="/og/1"><meta http-equiv=refresh content="9;url=/p/a"><img src="/i/a.png"><p style="background:URL(/i/A.png)">',
    ),
    "/og/:id": (c) => c.redirect("/uploads/1.png"),
    "/p/:name": raw('<a href="/dead">.</a>'),
    "/i/:name": image,
  });
  const { warnings } = await app.export({ write() {} });
  expect(warnings.map(({ message }) => /"(.*)"/.exec(message)[1]).sort()).toEqual([
    "/dead",
    "/i/A.png",
    "/uploads/1.png",
  ]);
});
