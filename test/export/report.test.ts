import { join } from "node:path";
import { build } from "vite";
import { expect, test } from "vitest";
import { HttpError, html, raw } from "wholly";
import { FileSystemExporter } from "wholly/export";
import { exported, names, page, site, typed, warningsOf } from "../support/export.ts";
import { tempFolder } from "../support/folders.ts";
import { sample } from "../support/manual.ts";

test.each([
  ["brokenLinks", "/none"],
  ["brokenFragments", "/p/a#none"],
])("%s can fail, warn or be ignored, and linked pages stay", async (kind, href) => {
  const app = site({
    "/": html`<a href="${href}">.</a><a href="/p/a">.</a>`,
    "/p/:name": page(""),
  });
  await expect(exported(app)).rejects.toThrow(href);
  const { warnings, written } = await app.export({ write() {} }, { [kind]: "warn" });
  expect(warnings).toEqual([
    { kind, route: "route /", url: "/", message: expect.stringContaining(href) },
  ]);
  expect(written).toContain("p/a/index.html");
  expect(await warningsOf(app, { [kind]: "ignore" })).toEqual([]);
  await expect(exported(app, { [kind]: "off" })).rejects.toThrow(/"fail", "warn" or "ignore"/);
});

test("a page that fell back or shows a key is reported, and a region's fallback is not", async () => {
  const messages = { en: { hi: "Hi", bye: "Bye" }, de: { hi: "Hallo" } };
  const app = site(
    { "/": (c) => html`${c.t("hi")} ${c.rich("bye")} ${c.locale === "en" && c.t("hii")}` },
    { locales: ["en", "en-GB", "de"], localeFrom: { path: true }, messages },
  );
  app.use((c, next) =>
    c.path === "/404" ? Promise.reject(new HttpError(404, "Nothing here.")) : next(),
  );
  expect(await warningsOf(app)).toEqual([
    'There is no message for "hii", so the page shows that key.',
    '"bye" has no message in de, so the page shows it in en.',
  ]);
  await expect(exported(app, { missingMessages: "fail" })).rejects.toThrow(/\/de\/ .*"bye"/);
});

test("what exports but is not as it was meant is a warning", async () => {
  const app = site({
    "/": raw('<a href="/list?page=2">.</a><a href="/list?utm=x">.</a><a href="/?v=1">.</a>'),
    "/list": (c) => page(c.query.page ?? 1),
    "/text": "<!DOCTYPE html><p>",
    "/a": page("one"),
    "/a.html": page("two"),
  });
  expect(await warningsOf(app)).toEqual([
    expect.stringMatching(/a.html hides a\/index.html/),
    expect.stringMatching(/\/list\?page=2 is another page.*in the path/),
    expect.stringContaining("raw()"),
  ]);
});

test("a broken link says what its route lacks", async () => {
  const app = site({ "/": raw('<a href="/unnamed">.</a><a href="/private">.</a>') });
  app.get("/unnamed", () => "");
  app.get("/private", { name: "private", export: false }, () => "");
  await expect(exported(app)).rejects.toThrow(/has export: false.*GET \/unnamed needs a name/s);
});

test("whatever styles and meta elements refer to is exported, and a dead one is a warning", async () => {
  const css = `@import"b.css";@import url(/i/c.png) screen;/* url(/no) */a{content:"url(/no)";background:URL( '../i/a\\ b.png?v#x' ),url(data:,x);fill:url(#id)}b{background:image-set("/i/set.png" 1x)}i{src:url(dead.woff),url(/fails/1)}`;
  const app = site({
    "/": raw(`<link rel=stylesheet href=/css/a.css><style>p{background:url(/i/style.png)}</style>
      <svg><title/></svg><p title="a > b" style="background:url(&quot;/i/attribute.png&quot;)">
      <textarea><img src="/no"></textarea><meta property="og:image" content="/i/shared.png">`),
    "/css/:name": (c) => typed("text/css", c.params.name === "a.css" ? css : "")(c),
    "/i/:name": typed("image/png", ""),
    "/fails/:id": () => Promise.reject(new Error("no")),
  });
  app.use((c, next) => (c.path.endsWith(".woff") ? Promise.reject(new HttpError(404)) : next()));
  const images = ["a b", "attribute", "c", "set", "shared", "style"].map((name) => `i/${name}.png`);
  expect(await names(exported(app))).toEqual([
    "404.html",
    "css/a.css",
    "css/b.css",
    ...images,
    "index.html",
  ]);
  expect(await warningsOf(app)).toEqual([
    expect.stringContaining("/fails/1"),
    expect.stringContaining("dead.woff"),
  ]);
});

test("without links, an export says which pages that cost", async () => {
  const app = site({ "/": raw('<a href="/p/a">.</a>'), "/p{/:name}": page("") });
  const folder = tempFolder();
  await app.export(new FileSystemExporter(folder));
  const { warnings } = await app.export(new FileSystemExporter(folder), { links: false });
  expect(warnings).toEqual([
    {
      kind: "removed",
      message: expect.stringMatching(/^p\/a\/index.html was removed.*only links/),
    },
  ]);
});

test("the worst comes first, and no kind crowds out another", async () => {
  const stale = Array.from({ length: 324 }, (_, at) => html`<a href="#s${at}">.</a>`);
  const twins = [..."abcdefghi"].flatMap((name) =>
    [`/${name}`, `/${name.toUpperCase()}`].map((path) => [path, page("")]),
  );
  const { message, failures } = await exported(
    site({ "/": html`${stale}`, ...Object.fromEntries(twins) }),
  ).catch((error) => error);
  expect(failures).toHaveLength(333);
  expect(message).toMatch(
    /written \(9\):\n(.*letter case.*\n){9}.*\n\nBroken fragments \(324\):\n(.*\n){10}.*314 more. --json/,
  );
});

test("the manual's app serves and exports a Vite build", async () => {
  const root = tempFolder({
    "main.js": 'import "./style.css"; import("./lazy.js");',
    "lazy.js": "console.log(1);",
    "style.css": "p { background: url(./dot.png) }",
    "dot.png": Buffer.alloc(10_000),
  });
  await build({
    root,
    configFile: false,
    logLevel: "silent",
    build: { manifest: true, rollupOptions: { input: join(root, "main.js") } },
  });
  const app = (await sample("export.md", "Assets from Vite")).siteWith(join(root, "dist"));
  const { written, warnings } = await app.export({ write() {} }, { target: "cloudflare" });
  const assets = written.filter((path) => path.startsWith("assets/"));
  expect([assets.map((path) => path.replace(/-.{8}\./, ".")).sort(), warnings]).toEqual([
    ["assets/dot.png", "assets/lazy.js", "assets/main.css", "assets/main.js"],
    [],
  ]);
  expect((await app.request(`/${assets[0]}`)).headers.get("cache-control")).toContain("immutable");
  expect((await exported(app, { target: "cloudflare" }))._headers).toMatch(
    /^(\/assets\/[^*\n]+\n.*immutable\n){4}$/,
  );
});
