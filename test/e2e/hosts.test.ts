import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { FileSystemExporter } from "wholly/export";
import { secureHeaders } from "wholly/middleware";
import { files } from "wholly/node";
import example from "../../examples/site/app.ts";
import { ask, moved, page, previewOf, site } from "../support/export.ts";
import { ROOT, readFolder, tempFolder } from "../support/folders.ts";

const tool = createRequire(join(ROOT, "test/toolchain/"));
const baseUrl = "https://example.com";
const COMPARED = [
  "location",
  "content-security-policy",
  "x-frame-options",
  "strict-transport-security",
  "x-own",
];

async function startCloudflare(directory, worker?) {
  const { Miniflare } = tool("miniflare");
  const server = new Miniflare({
    modules: true,
    script: worker || "export default {};",
    compatibilityDate: "2026-01-01",
    cf: false,
    telemetry: { enabled: false },
    assets: {
      directory,
      routerConfig: { has_user_worker: Boolean(worker) },
      assetConfig: { not_found_handling: "404-page" },
    },
  });
  onTestFinished(() => server.dispose());
  return (await server.ready).origin;
}

function awkward() {
  const app = site({
    "/": page("home"),
    "/index.html": moved("/"),
    "/about": page("about"),
    "/about.html": moved("/about"),
    "/docs": page("docs"),
    "/docs/": moved("/docs"),
    "/team.html": page("team"),
    "/team": moved("/team.html"),
    "/é & @": page("escaped"),
    "/été": moved("/about?from=1#top", 308),
    "/.well-known/apple-app-site-association": {},
  });
  app.use(secureHeaders());
  const own = {
    _redirects:
      "/news/:year/* /blog/:year-:splat\n/app/* /team 200\n/spa/* /index.html 200\n/forced / 301!\n/alt-ü /über 301\n",
    _headers:
      "/*\n  X-Own: 1\n/docs*\n  X-Own: 2\n/team\n  ! X-Own\n/é*\n  X-Frame-Options: DENY\n",
    ".assetsignore": "*.map",
    "a.map": "",
  };
  app.get("/*path", { name: "files" }, files(tempFolder(own), { dotfiles: [".assetsignore"] }));
  return app;
}

test.each([
  ["the example", "directory", () => example],
  ["the example", "flat", () => example],
  ["an awkward site", "directory", awkward],
  ["an awkward site", "flat", awkward],
])(
  "Cloudflare's asset server and the preview agree on %s in the %s layout",
  async (_, layout, make) => {
    const folder = tempFolder();
    const preview = await previewOf(make(), { target: "cloudflare", layout, baseUrl }, folder);
    const origin = await startCloudflare(folder);
    const written = readFolder(folder);
    const stems = Object.keys(written).map(
      (file) => `/${encodeURI(file).replace(/(\/?index)?\.html$/, "")}`,
    );
    const sources = written._redirects.match(/^\/[^\s*]*(?= )/gm);
    const paths = new Set([
      ...[...stems, ...sources].flatMap((stem) =>
        ["", "/", ".html", "/index", "/index.html", "?q=1"].map((end) =>
          (stem + end).replace("//", "/"),
        ),
      ),
      ...[
        "/none",
        "/de/none",
        "/de/a/b/",
        "/news/2026/a/b",
        "/app/x",
        "/spa/x",
        "/assets/none.css",
      ],
    ]);
    const seen = new Set();
    const facts = ({ status, headers, body }) => ({
      status,
      ...Object.fromEntries(COMPARED.map((name) => [name, headers.get(name)])),
      ...(body && {
        body,
        // Only the preview names UTF-8 for types such as JSON, and gives unknown bytes a type.
        type:
          headers.get("content-type")?.replace(/; charset=utf-8|application\/octet-stream/, "") ??
          "",
        cache: headers.get("cache-control"),
      }),
    });
    for (const path of paths) {
      const real = await ask(origin + path);
      expect({ path, ...facts(await preview(path)) }).toEqual({ path, ...facts(real) });
      // It would throw for a loop.
      await ask(origin + path, "follow");
      seen.add(real.status);
      for (const [, link] of real.body.matchAll(/(?:href|src)="(\/[^"]*)"/g)) paths.add(link);
    }
    expect([...seen]).toEqual(expect.arrayContaining([200, 301, 307, 404]));
    expect((await ask(`${origin}/.wholly-manifest.json`)).status).toBe(404);
    for (const [, path] of written["sitemap.xml"].matchAll(
      /(?:<loc>|href=")https:\/\/example.com([^<"]*)/g,
    ))
      expect([path, (await ask(origin + path)).status]).toEqual([path, 200]);
  },
);

test("Netlify's parsers take every rule, and no file shadows a redirect", async () => {
  const folder = tempFolder();
  await example.export(new FileSystemExporter(folder), { target: "netlify", baseUrl });
  const load = (name) => import(tool.resolve(`@netlify/${name}-parser`));
  const { redirects, errors } = await (await load("redirect")).parseAllRedirects({
    redirectsFiles: [join(folder, "_redirects")],
    minimal: true,
  });
  expect([
    errors,
    redirects.map(({ from, to, status, force }) => [from, to, status, force]),
  ]).toEqual([
    [],
    [
      ["/.wholly-manifest.json", "/404.html", 404, true],
      ["/blog", "/", 301, true],
      ["/de/blog", "/de/", 301, true],
      ["/de/*", "/de/404.html", 404, false],
    ],
  ]);
  const parsed = await (await load("headers")).parseAllHeaders({
    headersFiles: [join(folder, "_headers")],
    minimal: true,
  });
  expect(parsed).toMatchObject({
    errors: [],
    headers: [
      { for: "/*", values: { "x-frame-options": "SAMEORIGIN" } },
      { for: "/assets/*", values: { "cache-control": "public, max-age=3600" } },
      { for: "/de/feed.xml" },
      { for: "/feed.xml", values: { "content-type": "application/atom+xml; charset=utf-8" } },
    ],
  });
});

function hashedSite(count) {
  const names = Array.from({ length: count }, (_, at) => `part${at % 150}/file${at}.css`);
  const folder = tempFolder(Object.fromEntries(names.map((name) => [name, `/* ${name} */`])));
  const app = site({ "/": page("home") });
  app.use(secureHeaders());
  app.get("/assets/*path", { name: "assets" }, files(folder, { hash: true }));
  return app;
}

test.each([
  [5, false],
  [1000, true],
])(
  "on Cloudflare, %i hashed files are immutable, and a missing one is not",
  async (count, hasWorker) => {
    const folder = tempFolder();
    const exporter = new FileSystemExporter(folder);
    const { written, warnings } = await hashedSite(count).export(exporter, {
      target: "cloudflare",
    });
    expect(warnings).toEqual([]);
    expect(readFileSync(join(folder, "_headers"), "utf8").match(/^\//gm).length).toBeLessThan(10);
    const manual = readFileSync(join(ROOT, "docs/hosting.md"), "utf8");
    const origin = await startCloudflare(folder, hasWorker && /```js\n(.*?)```/s.exec(manual)[1]);
    const cacheOf = async (path) => {
      const { status, headers } = await ask(`${origin}/${path}`);
      return `${status} ${headers.get("cache-control")}`;
    };
    const hashed = written.filter((path) => path.includes(".hashed."));
    expect(hashed).toHaveLength(count);
    for (const path of [hashed[0], hashed.at(-1)])
      expect(await cacheOf(path)).toBe("200 public, max-age=31536000, immutable");
    expect(await cacheOf("assets/part0/file0.css")).toMatch(/^200 .*max-age=0/);
    expect(await cacheOf(hashed[0].replace("file", "gone"))).toMatch(/^404 (no-store|.*max-age=0)/);
  },
);
