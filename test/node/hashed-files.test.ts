import { symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { Handler, html } from "wholly";
import { files } from "wholly/node";
import { header, onBothDrivers, status, text } from "../support/drivers.ts";
import { exported, names, site } from "../support/export.ts";
import { tempFolder } from "../support/folders.ts";

const IMMUTABLE = "public, max-age=31536000, immutable";
const ASSETS = { "css/a b.min.css": "p{background:url(dot.png)}", "css/dot.png": "dot" };

onBothDrivers((start) => {
  async function serving(options, contents = ASSETS) {
    const root = tempFolder(contents);
    const made = await start();
    made.app.get("/assets/*path", { name: "asset" }, files(root, options));
    made.app.get("/link", (c) => c.build("asset", { path: c.query.to.split("/") }));
    return { ...made, root, link: (to) => text(made.request(`/link?to=${to}`)) };
  }

  test("a hashed name is immutable, and its plain neighbours work beside it", async () => {
    const { request, link, app } = await serving({ hash: true });
    const url = await link("css/a b.min.css");
    expect(url).toMatch(/^\/assets\/css\/a%20b\.min\..+\.css$/);
    expect(app.build("asset", { path: "css/a b.min.css" })).toBe(url);
    const answer = await request(url);
    expect([
      await answer.text(),
      ...["cache-control", "content-type"].map((name) => answer.headers.get(name)),
    ]).toEqual([ASSETS["css/a b.min.css"], IMMUTABLE, "text/css; charset=utf-8"]);
    const neighbour = new URL("dot.png", `http://a${url}`).pathname;
    expect(await header(request(neighbour), "cache-control")).toBe("no-cache");
  });

  test("the hash follows the content alone, and an outdated one is not served", async () => {
    const { request, link, root } = await serving({ hash: true });
    const put = (content) => {
      writeFileSync(join(root, "css/dot.png"), content);
      utimesSync(join(root, "css/dot.png"), 0, 0);
      return link("css/dot.png");
    };
    const [first, second] = [await put("one"), await put("two")];
    const stale = await request(first);
    expect([stale.status, stale.headers.get("cache-control")]).toEqual([404, "no-store"]);
    expect([await text(request(second)), await put("one")]).toEqual(["two", first]);
  });

  test.each([
    ["gzip", "a.css.gz", gzipSync("old"), null],
    ["gzip", "a.css.gz", "damaged", null],
    ["br", "a.css.br", brotliCompressSync("old"), null],
    ["br", "a.css.br", brotliCompressSync("new"), "br"],
  ])(
    "a hashed name sends a %s copy only of its own content (%#)",
    async (coding, name, copy, sent) => {
      const { request, link } = await serving({ hash: true }, { "a.css": "new", [name]: copy });
      const answer = request(await link("a.css"), { headers: { "accept-encoding": coding } });
      expect(await header(answer, "content-encoding")).toBe(sent);
    },
  );

  test.each([
    ["private, no-cache", "private, max-age=31536000, immutable"],
    ["no-store", "no-store"],
    ["max-age=60", IMMUTABLE],
  ])("with cacheControl %s, a hashed name has %s", async (cacheControl, expected) => {
    const { request, link } = await serving({ hash: true, cacheControl });
    expect(await header(request(await link("css/dot.png")), "cache-control")).toBe(expected);
  });

  test("pages, bare names and what is not served keep their names", async () => {
    const contents = { "a.html": "", CNAME: "", ".env.local": "", "a.md": "" };
    const { link } = await serving({ hash: true, include: (path) => path !== "a.md" }, contents);
    for (const name of [...Object.keys(contents), "missing.css"])
      expect(await link(name)).toBe(`/assets/${name}`);
  });

  test("include hides other files under every name, and keeps compressed copies", async () => {
    const contents = {
      "a.png": "png",
      "a.png.gz": gzipSync("png"),
      "a.md": "draft",
      "index.html": "",
    };
    const include = (path) => path.endsWith(".png");
    const { request, root, link } = await serving(
      { include, hash: true, extensions: ["md"] },
      contents,
    );
    symlinkSync("a.md", join(root, "b.png"));
    for (const path of ["a.md", "a", "b.png", "a.png.gz", "index.html"])
      expect([path, await status(request(`/assets/${path}`))]).toEqual([path, 404]);
    const packed = request(await link("a.png"), { headers: { "accept-encoding": "gzip" } });
    expect(await header(packed, "content-encoding")).toBe("gzip");
  });

  test("an include that gives a promise serves nothing", async () => {
    const { request, logs } = await serving({ include: async () => false });
    expect(await status(request("/assets/css/dot.png"))).toBe(500);
    expect(logs[0].err.message).toContain("no promise");
  });
});

test("an export has both names of each included file, also of a mounted app", async () => {
  const root = tempFolder({ ...ASSETS, "draft.md": "", ".notes.md": "" });
  const inner = new Handler();
  const include = (path) => !path.endsWith(".md");
  const asset = inner.get("/*path", { name: "asset" }, files(root, { hash: true, include }));
  const href = (name) => asset.url({ path: ["css", name] });
  const app = site({ "/": () => html`<link rel="stylesheet" href="${href("a b.min.css")}">` });
  app.mount("/assets", inner);
  const hashed = ["a b.min.css", "dot.png"].map((name) => decodeURI(href(name)).slice(1));
  const plain = Object.keys(ASSETS).map((name) => `assets/${name}`);
  expect(await names(exported(app, { links: false }))).toEqual(
    ["404.html", "index.html", ...plain, ...hashed].sort(),
  );
  expect(await app.export({ write() {} })).toMatchObject({ warnings: [] });
});

test("hash and include are refused for a single file", () => {
  const file = join(tempFolder({ "a.css": "" }), "a.css");
  expect(() => files(file, { hash: true })).toThrow("need a folder");
});
