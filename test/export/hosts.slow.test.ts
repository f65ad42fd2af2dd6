import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { raw } from "wholly";
import { FileSystemExporter } from "wholly/export";
import { secureHeaders } from "wholly/middleware";
import { files } from "wholly/node";
import {
  exported,
  moved,
  names,
  page,
  previewOf,
  site,
  typed,
  warningsOf,
} from "../support/export.ts";
import { ROOT, readFolder, tempFolder } from "../support/folders.ts";
import { wholly } from "../support/processes.ts";

const TARGETS = [undefined, "cloudflare", "netlify", "github-pages", "s3"];
const LAYOUTS = TARGETS.flatMap((target) =>
  ["directory", "flat"].map((layout) => ({ target, layout })),
).filter(({ target, layout }) => target !== "s3" || layout !== "flat");
const withFiles = (app, given, options) => {
  app.get("/*path", { name: "files" }, files(tempFolder(given), options));
  return app;
};

test.each(LAYOUTS)("no redirect hides a page or loops on %j", async (options) => {
  const app = site({
    "/about": page("about"),
    "/about.html": moved("/about"),
    "/docs": page("docs"),
    "/docs/": moved("/docs"),
    "/team.html": page("team"),
    "/team": moved("/team.html"),
    "/index.html": moved("/"),
    "/": page("home"),
    "/old": moved("about"),
  });
  const ask = await previewOf(app, options);
  const ends = ["/about", "/docs", "/team.html", "/", "/index.html"].map((path) =>
    ask(path, "follow"),
  );
  expect((await Promise.all(ends)).map(({ body }) => body)).toEqual(
    ["about", "docs", "team", "home", "home"].map((word) => `<p>${word}</p>`),
  );
  const old = await ask(
    options.target === "s3" ? "/old/" : "/old",
    options.target === "github-pages" ? "follow" : "manual",
  );
  expect(old).toMatchObject(
    options.target === "github-pages"
      ? { body: expect.stringContaining('url=/about"') }
      : { status: 301, location: "/about" },
  );
});

test.each([
  [
    "cloudflare",
    { ".assetsignore": "/.wholly-manifest.json\n", _redirects: "/old /a 307\n/old/ /a 307\n" },
  ],
  [
    "netlify",
    { _redirects: "/.wholly-manifest.json /404.html 404!\n/old /a 302!\n/de/* /de/404.html 404\n" },
  ],
  ["github-pages", { ".nojekyll": "", "old/index.html": expect.stringContaining("refresh") }],
  ["s3", { ".wholly-redirects.tsv": "old/index.html\t/a\n", "old/index.html": expect.anything() }],
])("%s gets what it needs, and no more", async (target, expected) => {
  const app = site({}, { locales: ["en", "de"], localeFrom: { path: true } });
  app.get("/a", { name: "a", locales: false }, () => page(""));
  app.get("/old", { name: "old", locales: false }, moved("/a", 307));
  const pages = {
    "404.html": expect.anything(),
    "de/404.html": expect.anything(),
    "a/index.html": "<p></p>",
  };
  expect(await exported(app, { target })).toEqual({ ...pages, ...expected });
});

test.each(["cloudflare", "netlify", "github-pages", "s3"])(
  "a base path is served as %s can",
  async (target) => {
    const app = site(
      { "/": raw('<a href="/docs/a">.</a>'), "/a": page("a") },
      { basePath: "/docs" },
    );
    const ask = await previewOf(app, { target, baseUrl: "https://example.com/docs" });
    expect((await ask("/docs/a", "follow")).body).toBe("<p>a</p>");
    expect((await ask("/docs/sitemap.xml")).body).toContain("https://example.com/docs/a/<");
    expect(await ask("/docs/none")).toMatchObject({
      status: 404,
      body: expect.stringContaining("<html"),
    });
    for (const path of [
      "/.wholly-manifest.json",
      "/docs/.wholly-manifest.json",
      "/docs/%2e%2e%2fx",
    ])
      expect((await ask(path)).status).toBe(404);
  },
);

test("the site's own rules are merged, and its sitemap wins", async () => {
  const own = {
    _redirects: "\ufeff/b /theirs 302\r\n/x/* /y/:splat",
    "sitemap.xml": "mine",
    _headers: "/*\n  X-Own: 1",
  };
  const app = withFiles(
    site({
      "/y/1": page(""),
      "/": raw('<a href="/x/1">.</a>'),
      "/a": moved("/"),
      "/b": moved("/"),
    }),
    own,
  );
  app.use(secureHeaders({ "x-own": "2" }));
  const written = await exported(app, { target: "netlify", baseUrl: "https://example.com" });
  expect(written._redirects).toMatch(/!\n\/a \/ 301!\n\/b \/theirs 302\r\n\/x\/\* \/y\/:splat\n$/);
  expect(written._headers).toMatch(/^\/\*\n( {2}.*\n)+$/);
  expect(written._headers).toMatch(/x-frame-options: SAMEORIGIN\n {2}x-own: 1\n/);
  expect(written["sitemap.xml"]).toBe("mine");
});

test("rules and a sitemap that lie in the folder are never overwritten", async () => {
  const mine = { _redirects: "/mine / 301", "sitemap.xml": "mine" };
  const folder = tempFolder(mine);
  const run = (target) =>
    site({ "/": page(""), "/old": moved("/") }).export(new FileSystemExporter(folder), {
      target,
      baseUrl: "https://example.com",
    });
  expect((await run()).warnings).toEqual([
    { kind: "host", message: expect.stringMatching(/_redirects.*merged/) },
  ]);
  await expect(run("cloudflare")).rejects.toThrow(/_redirects.*merged/);
  expect(readFolder(folder)).toMatchObject(mine);
});

test.each([
  [undefined, "<p>here</p>"],
  ["netlify", "<p>here</p>"],
  ["cloudflare", "<p>shell</p>"],
])("preview applies splats and rewrites as %s does", async (target, shadowed) => {
  const app = site({ "/shell/": page("shell"), "/app/here/": page("here") });
  withFiles(app, {
    _redirects: "/news/:year/* /blog/:year-:splat 301\n/out/* /:splat 302\n/app/* /shell/ 200\n",
  });
  const ask = await previewOf(app, { target });
  expect(await ask("/news/2026/a/b?q=1")).toMatchObject({
    status: 301,
    location: "/blog/2026-a/b?q=1",
  });
  expect((await ask("/out//example.com")).location).toBe("/example.com");
  expect(await ask("/app/any")).toMatchObject({ status: 200, body: "<p>shell</p>" });
  expect((await ask("/app/here/")).body).toBe(shadowed);
});

test.each(["cloudflare", "netlify"])(
  "on %s every file has the headers that it was served with",
  async (target) => {
    const app = site({ "/": page(""), "/feed.xml": typed("application/atom+xml", "<feed/>") });
    app.use(secureHeaders());
    const cached = (c) => {
      c.res.headers.set("cache-control", `max-age=${c.params.id === "7" ? 1 : 60}`);
      c.res.headers.append("set-cookie", "never=kept");
      if (c.params.id === "9") c.res.headers.delete("x-frame-options");
      return page("");
    };
    app.get(
      "/posts/:id",
      { name: "post", export: Array.from({ length: 200 }, (_, id) => ({ id })) },
      cached,
    );
    app.get(
      "/assets/*path",
      { name: "assets" },
      files(tempFolder({ "a.css": "", "b c.js": "" }), { cacheControl: "immutable" }),
    );
    const ask = await previewOf(app, { target });
    for (const path of [
      "/",
      "/feed.xml",
      "/posts/1",
      "/posts/7",
      "/posts/9",
      "/assets/b c.js",
      ...(target === "cloudflare" ? ["/none"] : []),
    ]) {
      const [served, hosted] = [
        await app.request(path, { headers: { accept: "text/html" } }),
        await ask(path, "follow"),
      ];
      const chosen = [
        "content-type",
        "x-frame-options",
        "referrer-policy",
        ...(/posts|assets/.test(path) ? ["cache-control"] : []),
      ];
      expect([path, ...chosen.map((name) => hosted.headers.get(name))]).toEqual([
        path,
        ...chosen.map((name) => served.headers.get(name)),
      ]);
    }
    const { _headers } = await exported(app, { target });
    expect(_headers).not.toMatch(/cookie|request-id|etag/);
    if (target === "cloudflare")
      expect(_headers.match(/^\/.*/gm)).toEqual([
        "/*",
        "/assets/a.css",
        "/assets/b%20c.js",
        "/feed.xml",
        "/posts/*",
        "/posts/7/",
        "/posts/9/",
      ]);
  },
);

test("what the host will not take is a warning", async () => {
  const app = site({
    "/big.bin": new Uint8Array(26 * 2 ** 20),
    "/plain": moved("http://example.org/"),
    "/a": moved("/b"),
    "/b": moved("/a"),
  });
  const list = Array.from({ length: 2100 }, (_, id) => ({ id }));
  app.get("/old/:id", { name: "old", export: list }, moved("/plain"));
  withFiles(app, { _redirects: "/x /y 301!" });
  expect((await warningsOf(app, { target: "cloudflare" })).join("\n")).toMatch(
    /passes over "\/x \/y 301!".*2,103 exact redirects.*big.bin is larger.*circle.*no rule for a redirect to http:/s,
  );
});

test("names that hosts and standards fix are kept, and so are chosen dotfiles", async () => {
  const fixed = {
    "/CNAME": "example.com",
    "/_headers": "",
    "/.well-known/apple-app-site-association": {},
  };
  const app = withFiles(
    site(fixed),
    { ".nojekyll": "", ".htaccess": "", ".DS_Store": "" },
    { dotfiles: [".nojekyll"] },
  );
  expect(await names(exported(app))).toEqual([
    ".nojekyll",
    ".well-known/apple-app-site-association",
    "404.html",
    "CNAME",
    "_headers",
  ]);
  expect(await warningsOf(app)).toEqual([
    expect.stringMatching(/^.htaccess was left out.*dotfiles: \[".htaccess"\]/),
  ]);
  expect((await exported(app, { target: "cloudflare" }))._headers).toContain(
    "association\n  content-type: application/json",
  );
});

test("files() tries extensions, and the export makes a second file only where the host does not", async () => {
  const given = { "about.html": "about", "about/team.html": "team", ".hidden.html": "" };
  const app = withFiles(site({ "/": raw('<a href="/about">.</a>') }), given, {
    extensions: ["html"],
  });
  const statuses = ["/about", "/about/team", "/about/", "/.hidden"].map(
    async (path) => (await app.request(path)).status,
  );
  expect(await Promise.all(statuses)).toEqual([200, 200, 404, 404]);
  expect(await names(exported(app))).not.toContain("about/index.html");
  expect((await exported(app, { target: "s3" }))["about/index.html"]).toBe("about");
});

test("a manifest with a target opens, and another target's files are removed", async () => {
  const folder = tempFolder();
  cpSync(join(ROOT, "test/fixtures/stored/export-v1-target"), folder, { recursive: true });
  const { removed } = await site({ "/": page("") }).export(new FileSystemExporter(folder));
  expect(removed).toEqual([".nojekyll"]);
});

test.each([undefined, "github-pages"])(
  "%s keeps a flat site's redirect from a slash",
  async (target) => {
    const app = site({
      "/": raw('<a href="/docs/">.</a>'),
      "/docs": page(""),
      "/docs/": moved("/docs"),
    });
    expect((await exported(app, { target, layout: "flat" }))["docs/index.html"]).toContain(
      'url=/docs"',
    );
  },
);

test("a fixed name that is also a folder keeps its extension, and files keep theirs in any group", async () => {
  const app = site({}, { locales: ["en", "de"], localeFrom: { path: true } });
  for (const path of ["/.well-known/nodeinfo", "/.well-known/nodeinfo/2.0"])
    app.get(path, { name: path, locales: false }, () => ({}));
  const one = join(tempFolder({ "a.html": "" }), "a.html");
  app.group("", { locales: ["de"] }).get("/page.php", { name: "old" }, files(one));
  expect(await names(exported(app))).toEqual([
    ".well-known/nodeinfo.json",
    ".well-known/nodeinfo/2.0",
    "404.html",
    "de/404.html",
    "page.php",
  ]);
});

test.each([
  [
    "netlify",
    { _redirects: "/docs/only\n/docs/y /a 999\n/docs/a /b 302 Country=de" },
    [/docs\/only/, /999/],
  ],
  ["netlify", { _headers: "/docs/über\n  X-Foo bar" }, [/Percent-encode/, /Name: value/]],
  ["cloudflare", { _redirects: "/old /new" }, [/start its path with \/docs/]],
  ["github-pages", { _redirects: "/old /new" }, [/does not read _redirects/]],
])("on %s, the own rules %j get a warning", async (target, own, patterns) => {
  const app = withFiles(site({ "/": page("") }, { basePath: "/docs" }), own);
  expect(await warningsOf(app, { target })).toEqual(
    patterns.map((each) => expect.stringMatching(each)),
  );
});

test("a link through an own rule is checked at its end", async () => {
  const app = withFiles(
    site({ "/": raw('<a href="/blog/a">.</a><a href="/blog/nope">.</a>'), "/posts/a": page("") }),
    {
      _redirects: "/blog/* /posts/:splat 301",
    },
  );
  const { failures } = await exported(app).catch((error) => error);
  expect(failures).toMatchObject([
    { message: expect.stringContaining("no file is served at /posts/nope") },
  ]);
});

test.each(TARGETS.filter(Boolean))(
  "a colon in a name is served, and later removed, on %s",
  async (target) => {
    const folder = tempFolder();
    const app = site({ "/": raw('<a href="/Category:Recipes">.</a>') });
    app.get("/:title", { name: "wiki" }, (c) => page(c.params.title));
    const ask = await previewOf(app, { target }, folder);
    expect((await ask("/Category:Recipes", "follow")).body).toBe("<p>Category:Recipes</p>");
    const { removed } = await site({ "/": page("") }).export(new FileSystemExporter(folder), {
      target,
    });
    expect(removed).toEqual(["Category:Recipes/index.html"]);
  },
);

test.each([
  [{ target: "cloudflare" }, "/", "/a/b/"],
  [{ target: "netlify", layout: "flat" }, "/only", "/a/b/only.html"],
  [{}, "/", "/a/b/"],
])("preview prints a URL that works under a basePath, for %j", async (options, path, printed) => {
  const folder = tempFolder();
  await site({ [path]: page("here") }, { basePath: "/a/b" }).export(
    new FileSystemExporter(folder),
    options,
  );
  const preview = wholly([
    "preview",
    folder,
    "--port",
    "0",
    "--target",
    options.target ?? "cloudflare",
  ]);
  const url = (await preview.url()) + printed;
  expect(preview.output.stdout).toContain(` at ${url}\n`);
  expect(await (await fetch(url)).text()).toBe("<p>here</p>");
});

test.each(["cloudflare", "netlify"])(
  "a missing file beside immutable ones is not cached on %s",
  async (target) => {
    const assets = { "a.css": "", "b.css": "", "c.css": "" };
    const ask = await previewOf(withFiles(site({}), assets, { cacheControl: "immutable" }), {
      target,
    });
    expect((await ask("/a.css")).headers.get("cache-control")).toContain("immutable");
    expect((await ask("/d.css")).headers.get("cache-control")).toContain("max-age=0");
  },
);
