import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { brotliCompressSync, brotliDecompressSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { html } from "wholly";
import { compress } from "wholly/middleware";
import { files } from "wholly/node";
import { header, onBothDrivers, status, text } from "../support/drivers.ts";
import { exported, names, site } from "../support/export.ts";
import { tempFolder } from "../support/folders.ts";

const SCRIPT = "let a;".repeat(500);
const LARGE = "0123456789".repeat(20_000);

/** The root lies under a dot folder, beside a secret. */
function makeRoot() {
  const folder = tempFolder({
    ".site/secret.txt": "secret",
    ".site/public/hello.txt": "hello, world",
    ".site/public/index.html": "home",
    ".site/public/docs/index.html": "docs",
    ".site/public/résumé 1.pdf": "pdf",
    ".site/public/empty": "",
    ".site/public/large.txt": LARGE,
    ".site/public/app.js": SCRIPT,
    ".site/public/app.js.gz": gzipSync(SCRIPT),
    ".site/public/app.js.br": brotliCompressSync(SCRIPT),
    ".site/public/.env": "secret",
    ".site/public/.git/config": "secret",
    ".site/public/.well-known/x": "known",
  });
  const root = join(folder, ".site/public");
  const links = {
    "out.txt": "../secret.txt",
    up: "..",
    "env.txt": ".env",
    "in.txt": "hello.txt",
    loop: ".",
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name));
  return root;
}

onBothDrivers((startEmpty, driver) => {
  async function start(options) {
    const started = await startEmpty();
    const root = makeRoot();
    started.app.use(compress());
    started.app.get("/s/{*path}", files(root, options));
    const get = (path, headers) => started.request(`/s/${path}`, { headers });
    return { ...started, root, get };
  }

  test.each([
    ["hello.txt", "text/plain; charset=utf-8", "hello, world"],
    ["", "text/html; charset=utf-8", "home"],
    ["docs/", "text/html; charset=utf-8", "docs"],
    ["r%C3%A9sum%C3%A9%201.pdf", "application/pdf", "pdf"],
    ["empty", "application/octet-stream", ""],
    [".well-known/x", "application/octet-stream", "known"],
    ["in.txt", "text/plain; charset=utf-8", "hello, world"],
    ["large.txt", "text/plain; charset=utf-8", LARGE],
  ])("/%s is served as %s", async (path, type, body) => {
    const response = await (await start()).get(path);
    expect([response.headers.get("content-type"), await response.text()]).toEqual([type, body]);
  });

  test.each([
    ...[
      "..%2Fsecret.txt",
      "..%5Csecret.txt",
      "%2e%2e/secret.txt",
      "out.txt",
      "up/secret.txt",
      "env.txt",
    ],
    ...[
      ".env",
      "%2Eenv",
      ".git/config",
      "hello.txt%00",
      "hello.txt/",
      "hello.txt/x",
      "/hello.txt",
      "x".repeat(300),
    ],
  ])("/%s is a 404", async (path) => {
    expect(await status((await start()).get(path))).toBe(404);
  });

  test("HEAD has the length, and a folder gets its slash", async () => {
    const { request, get } = await start();
    const head = (path) =>
      request(path, { method: "HEAD", headers: { "accept-encoding": "identity" } });
    expect(await header(head("/s/hello.txt"), "content-length")).toBe("12");
    expect(await header(head("/s/large.txt"), "content-length")).toBe("200000");
    expect(await header(get("docs?x=1"), "location")).toBe("/s/docs/?x=1");
  });

  test("a 304 keeps ETag, Vary and Cache-Control", async () => {
    const { get } = await start({ cacheControl: "max-age=60" });
    const kept = ({ headers }) =>
      ["etag", "vary", "cache-control"].map((name) => headers.get(name));
    const first = await get("app.js");
    const conditions = [
      { "if-none-match": `"x", W/${first.headers.get("etag")}` },
      { "if-modified-since": first.headers.get("last-modified") },
    ];
    for (const condition of conditions) {
      const again = await get("app.js", condition);
      expect([again.status, ...kept(again)]).toEqual([
        304,
        first.headers.get("etag"),
        "Accept-Encoding",
        "max-age=60",
      ]);
    }
    expect(await status(get("app.js", { "if-none-match": '"other"' }))).toBe(200);
    expect(await status(get("app.js", { "if-match": '"other"' }))).toBe(412);
  });

  test.each([
    ["bytes=0-4", 206, "bytes 0-4/12", "hello"],
    ["bytes=7-", 206, "bytes 7-11/12", "world"],
    ["bytes=7-99", 206, "bytes 7-11/12", "world"],
    ["bytes=-500", 206, "bytes 0-11/12", "hello, world"],
    ["bytes=12-", 416, "bytes */12", "12 bytes"],
    ["bytes=-0", 416, "bytes */12", "12 bytes"],
    ["bytes=0-1,3-4", 200, null, "hello, world"],
    ["bytes=5-1", 200, null, "hello, world"],
    ["lines=1-2", 200, null, "hello, world"],
  ])("Range: %s gives %i", async (range, code, contentRange, body) => {
    const response = await (await start()).get("hello.txt", { range });
    expect([response.status, response.headers.get("content-range")]).toEqual([code, contentRange]);
    expect(await response.text()).toEqual(code === 416 ? expect.stringContaining(body) : body);
  });

  test("a range is never compressed, and If-Range guards it", async () => {
    const { get } = await start();
    const part = await get("app.js", { range: "bytes=0-2399", "accept-encoding": "gzip" });
    expect([part.status, part.headers.get("content-encoding"), await part.text()]).toEqual([
      206,
      null,
      SCRIPT.slice(0, 2400),
    ]);
    const withCondition = (condition) =>
      status(get("app.js", { range: "bytes=0-1", "if-range": condition }));
    const tag = part.headers.get("etag");
    expect(
      await Promise.all(
        [tag, part.headers.get("last-modified"), `W/${tag}`, '"old"'].map(withCondition),
      ),
    ).toEqual([206, 206, 200, 200]);
  });

  test("precompressed files are chosen by Accept-Encoding, each with its own tag", async () => {
    const { get } = await start();
    const responses = await Promise.all(
      ["gzip, br", "br;q=0.5, gzip", "identity"].map((codings) =>
        get("app.js", { "accept-encoding": codings }),
      ),
    );
    expect(responses.map(({ headers }) => headers.get("content-encoding"))).toEqual([
      "br",
      "gzip",
      null,
    ]);
    expect(responses.map(({ headers }) => headers.get("content-type"))).toEqual(
      Array(3).fill("text/javascript; charset=utf-8"),
    );
    expect(
      new Set(responses.map(({ headers }) => headers.get("etag")).filter((tag) => tag[0] === '"'))
        .size,
    ).toBe(3);
  });

  test("the cache policy goes by name, and never to a 404", async () => {
    const { get } = await start({
      cacheControl: (path) => (path.endsWith(".js") ? "immutable" : undefined),
    });
    const policies = await Promise.all(
      ["app.js", "hello.txt", "missing.js"].map((path) => header(get(path), "cache-control")),
    );
    expect(policies).toEqual(["public, max-age=31536000, immutable", "no-cache", "no-store"]);
  });

  test("a single-page app falls back for pages, but not for missing assets", async () => {
    const { get } = await start({ fallback: "index.html", cacheControl: "immutable" });
    const response = await get("users/ada.lovelace");
    expect([await response.text(), response.headers.get("cache-control")]).toEqual([
      "home",
      "no-cache",
    ]);
    expect(await status(get("missing.js"))).toBe(404);
  });

  test.each(["large.txt", "hello.txt", "app.js", "résumé 1.pdf"])(
    "behind compress, the 304 for %s has the ETag and Vary of its 200",
    async (name) => {
      const { get } = await start();
      const kept = ({ headers }) => ["etag", "vary"].map((each) => headers.get(each));
      for (const coding of ["gzip", "identity"]) {
        const first = await get(name, { "accept-encoding": coding });
        await first.arrayBuffer();
        const again = await get(name, {
          "accept-encoding": coding,
          "if-none-match": first.headers.get("etag"),
        });
        expect([again.status, again.headers.get("content-encoding"), ...kept(again)]).toEqual([
          304,
          null,
          ...kept(first),
        ]);
      }
    },
  );

  test("the root of a folder is its path with a slash, also below a folder at the root", async () => {
    const { app, request } = await startEmpty();
    const root = makeRoot();
    app.get("/app{/*path}", files(join(root, "docs"), { fallback: "index.html" }));
    const inner = files(join(root, "docs"));
    app.get("/wrapped{/*path}", (c) => inner(c));
    const seen = async () => [
      await header(request("/app?x"), "location"),
      await text(request("/app/")),
      await text(request("/wrapped")),
    ];
    expect(await seen()).toEqual(["/app/?x", "docs", "docs"]);
    app.get("/{*path}", files(root));
    expect(await seen()).toEqual(["/app/?x", "docs", "docs"]);
    expect(await text(request("/"))).toBe("home");
  });

  test("a folder at the root leaves routes their 308", async () => {
    const { app, request } = await startEmpty();
    app.get("/{*path}", files(makeRoot(), { fallback: "index.html" }));
    app.get("/blog", () => "blog");
    app.get("/shop/", () => "shop");
    app.post("/notes", () => "added");
    const to = (path, method) => header(request(path, { method }), "location");
    expect([await to("/blog/?a"), await to("/shop"), await to("/notes/", "POST")]).toEqual([
      "/blog?a",
      "/shop/",
      "/notes",
    ]);
    expect([
      await text(request("/other/")),
      await status(request("/other/", { method: "POST" })),
    ]).toEqual(["home", 405]);
  });

  test.each(["/index.html", "./index.html"])(
    "the fallback %s is never pinned, and serves a navigation to any path",
    async (fallback) => {
      const { get } = await start({ fallback, cacheControl: "immutable" });
      const response = await get("users/kim@example.com", { accept: "text/html,*/*;q=0.8" });
      expect([
        await response.text(),
        response.headers.get("cache-control"),
        response.headers.get("vary"),
      ]).toEqual(["home", "no-cache", "Accept"]);
      expect(await status(get("missing.js", { accept: "*/*" }))).toBe(404);
    },
  );

  test("a file that stands for an error ignores ranges and conditions", async () => {
    const { app, request, root } = await start();
    app.get("/gone", { status: 404 }, files(join(root, "hello.txt")));
    for (const headers of [
      { range: "bytes=0-1" },
      { range: "bytes=99-" },
      { "if-none-match": "*" },
      { "if-match": '"x"' },
    ]) {
      const response = await request("/gone", { headers });
      expect([response.status, await response.text()]).toEqual([404, "hello, world"]);
    }
  });

  test("a type that is set already stays for a file without an extension", async () => {
    const { app, get } = await start();
    app.use((c, next) => c.res.headers.set("content-type", "application/json") ?? next());
    expect(await header(get(".well-known/x"), "content-type")).toBe("application/json");
    expect(await header(get("hello.txt"), "content-type")).toBe("text/plain; charset=utf-8");
  });

  test("a compressed file by name is a download, unless middleware names its coding", async () => {
    const { app, request, root, get } = await start();
    const unpacked = async (c, next) => {
      await next();
      c.res.headers.set("content-encoding", "br");
      c.res.headers.set("content-type", "text/javascript");
    };
    app.get("/game/*path", { use: [unpacked] }, files(root));
    const download = await get("app.js.br");
    expect(download.headers.get("content-encoding")).toBe(null);
    expect(Buffer.from(await download.arrayBuffer())).toEqual(brotliCompressSync(SCRIPT));
    const script = await request("/game/app.js.br", { headers: { "accept-encoding": "gzip, br" } });
    expect(["content-encoding", "content-type"].map((name) => script.headers.get(name))).toEqual([
      "br",
      "text/javascript",
    ]);
    const body = Buffer.from(await script.arrayBuffer());
    expect(`${driver === "fetch" ? brotliDecompressSync(body) : body}`).toBe(SCRIPT);
    const missing = await request("/game/none.js.br");
    expect([missing.status, missing.headers.get("content-encoding")]).toEqual([404, null]);
  });

  test("a single file can be an attachment", async () => {
    const { app, request, root } = await start();
    app.get("/cv", files(join(root, "résumé 1.pdf"), { disposition: "attachment" }));
    expect(await text(request("/cv"))).toBe("pdf");
    expect(await header(request("/cv"), "content-disposition")).toMatch(
      /^attachment;.*filename\*=UTF-8''r%C3%A9sum%C3%A9%201.pdf$/,
    );
  });
});

test("a root that does not exist fails at start-up", () => {
  expect(() => files(join(tempFolder(), "nowhere"))).toThrow(/nowhere: it does not exist/);
});

test("a named files route is exported with all its files, once for all locales", async () => {
  const home = (c) =>
    html`<a href="${c.build("assets", { path: "hello.txt" })}">.</a><a href="/s/docs">.</a>`;
  const app = site({ "/": home }, { locales: ["en", "de"], localeFrom: { path: true } });
  app.get("/s/*path", { name: "assets" }, files(makeRoot()));
  const output = await exported(app);
  const assets = [
    ".well-known/x",
    "app.js",
    "app.js.br",
    "app.js.gz",
    "docs/index.html",
    "empty",
    "hello.txt",
    "in.txt",
    "index.html",
    "large.txt",
    "résumé 1.pdf",
  ];
  expect(await names(output)).toEqual([
    "404.html",
    "de/404.html",
    "de/index.html",
    "index.html",
    ...assets.map((name) => `s/${name}`),
  ]);
  expect([output["s/app.js"], output["s/large.txt"]]).toEqual([SCRIPT, LARGE]);
});
