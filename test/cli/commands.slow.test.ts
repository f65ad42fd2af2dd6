import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Handler } from "wholly";
import { json, listen, text } from "../support/drivers.ts";
import { ROOT, readFolder, writeFiles } from "../support/folders.ts";
import { project, wholly } from "../support/processes.ts";
import { freePort } from "../support/socket.ts";

const ROUTES = `
const app = new Handler({ basePath: "/docs", locales: ["en", "de"], localeFrom: { path: true } });
app.get("/", { name: "home" }, () => html\`<p>home</p>\`);
app.get("/a b", { name: "spaced" }, () => html\`<p>spaced</p>\`);
app.get("/old", { name: "old" }, (c) => c.redirectTo("home", {}, { status: 301 }));
app.post("/notes/:id", () => "");
const timer = setInterval(() => {}, 1000);
app.onClose(() => console.log("cleaned up"));
`;
const ESM = `import { Handler, html } from "wholly";${ROUTES}export default app;`;
const TYPESCRIPT = `${ESM}\nenum Typed { Yes }\nconst typed: Typed = Typed.Yes;`;
const COMMONJS = `const { Handler, html } = require("wholly");${ROUTES}module.exports = app;`;

test.each([
  ["module", "app.ts", TYPESCRIPT],
  ["module", "app.js", ESM],
  ["module", "app.cjs", COMMONJS],
  ["commonjs", "app.ts", TYPESCRIPT],
  ["commonjs", "app.js", COMMONJS],
  ["commonjs", "app.mjs", ESM],
])(
  "in a %s project, %s is exported, cleaned up, and left although a timer runs",
  async (type, name, source) => {
    const cwd = project({ [name]: source }, type);
    const { code, stdout } = await wholly(["export", name], { cwd }).exited;
    expect(stdout).toMatch(
      /^index.html\n.*cleaned up\nExported 6 pages to dist-export: 9 written, 0 unchanged, 0 removed.\n$/s,
    );
    expect([code, readFolder(join(cwd, "dist-export"))["index.html"]]).toEqual([0, "<p>home</p>"]);
  },
);

test("flags reach the exporter, --json is all that stdout holds, and --check writes nothing", async () => {
  const cwd = project({ "app.js": ESM, "out/index.html": "mine" });
  const flags = [
    "--out",
    "out",
    "--layout",
    "flat",
    "--base-url",
    "https://example.com",
    "--concurrency",
    "1",
    "--json",
  ];
  const run = async (...more) => {
    const { code, stdout } = await wholly(["export", "app.js", ...flags, ...more], { cwd }).exited;
    return { code, ...JSON.parse(stdout) };
  };
  expect(await run()).toMatchObject({ code: 1, ok: false, failures: [{ route: "home" }] });
  expect(await run("--force", "--max-pages", "2")).toMatchObject({
    code: 1,
    failures: [{ message: expect.stringContaining("maxPages") }],
  });
  expect(await run("--force")).toMatchObject({
    code: 0,
    ok: true,
    written: expect.arrayContaining(["a b.html", "sitemap.xml"]),
  });
  expect(await run("--check")).toMatchObject({ code: 0 });
  writeFiles(cwd, { "out/index.html": "edited" });
  expect(await run("--check")).toMatchObject({ code: 1 });
  expect(readFileSync(join(cwd, "out/index.html"), "utf8")).toBe("edited");
});

test.each([
  [
    'app.get("/", { name: "home" }, () => { throw new Error("no database") });',
    /route "home".*no database/,
  ],
  ['app.get("/", { name: "home" }, () => { throw new HttpError(403) });', /route "home".*403/],
  ["", /no pages/],
])("a failing export exits with 1, and names route and cause (%#)", async (routes, message) => {
  const source = `import { Handler, HttpError } from "wholly"; const app = new Handler(); ${routes} export default app;`;
  const cwd = project({ "app.ts": source });
  expect(await wholly(["export", "app.ts"], { cwd }).exited).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
  expect(existsSync(join(cwd, "dist-export"))).toBe(false);
});

test.each([
  [["export", "missing.ts"], 1, "Cannot find the file missing.ts"],
  [["routes", "named.ts"], 1, "has no default export"],
  [["routes", "named.js"], 1, "has no default export"],
  [["serve", "other.ts"], 1, "not a Handler"],
  [["preview"], 1, "Cannot find the folder dist-export"],
  [["export"], 2, "Missing <app>"],
  [["export", "a", "b"], 2, 'Unexpected argument "b"'],
  [["export", "a", "--nope"], 2, "--nope"],
  [["export", "a", "--layout", "deep"], 2, "directory or flat"],
  [["serve", "a", "--port", "http"], 2, "--port takes a whole number"],
  [["probe", "localhost"], 2, "must be like"],
  [["constructor"], 2, "Unknown command"],
])("wholly %j exits with %i and one helpful line", async (args, code, message) => {
  const cwd = project({
    "named.ts": "export const app = 1;",
    "named.js": "export const app = 1;",
    "other.ts": "export default {};",
  });
  const result = await wholly(args, { cwd }).exited;
  expect([result.code, result.stderr.split("\n")]).toEqual([
    code,
    [expect.stringContaining(message), ""],
  ]);
});

test("--help has examples, and --version is the package's", async () => {
  for (const args of [["--help"], ["export", "--help"], ["probe", "-h"]]) {
    expect(await wholly(args).exited).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^Usage.*Example/s),
    });
  }
  const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  expect((await wholly(["--version"]).exited).stdout).toBe(`${version}\n`);
});

test("routes prints a table, and openapi a document", async () => {
  const cwd = project({ "app.js": ESM });
  const { stdout } = await wholly(["routes", "app.js"], { cwd }).exited;
  expect(stdout).toMatch(
    /^METHOD +PATTERN +NAME\nGET +\/docs\/ +home\n.*POST +\/docs\/notes\/:id\n/ms,
  );
  const document = JSON.parse((await wholly(["openapi", "app.js"], { cwd }).exited).stdout);
  expect(document).toMatchObject({
    info: { title: "demo", version: "2.0.0" },
    paths: { "/notes/{id}": { post: {} } },
  });
});

test("routes prints each pattern of a route with paths", async () => {
  const source = `${ESM}app.get("/a", { name: "a", paths: { en: "/b", de: "/c" } }, () => "");`;
  const cwd = project({ "app.js": source });
  const { stdout } = await wholly(["routes", "app.js"], { cwd }).exited;
  expect(stdout).toMatch(/\nGET +\/docs\/b \(en\) +a\nGET +\/docs\/c \(de\) +a\n/);
});

test("serve serves until SIGTERM, and explains a port in use", async () => {
  const cwd = project({ "app.ts": TYPESCRIPT });
  const server = wholly(["serve", "app.ts", "--port", "0", "--host", "127.0.0.1"], { cwd });
  const url = await server.url();
  expect(await text(fetch(`${url}/docs/`))).toBe("<p>home</p>");
  const second = await wholly(
    ["serve", "app.ts", "--port", new URL(url).port, "--host", "127.0.0.1"],
    { cwd },
  ).exited;
  expect(second).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^wholly: Port \d+ is already in use.*\n$/),
  });
  server.child.kill("SIGTERM");
  expect(await server.exited).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("cleaned up"),
  });
});

test.each(["directory", "flat"])(
  "preview serves a %s export as a static host would",
  async (layout) => {
    const cwd = project({ "app.js": ESM });
    await wholly(["export", "app.js", "--layout", layout], { cwd }).exited;
    const url = `${await wholly(["preview", "--port", "0"], { cwd }).url()}/docs`;
    expect(await text(fetch(`${url}/a b`))).toBe("<p>spaced</p>");
    const moved = await fetch(`${url}/de/old`, { redirect: "manual" });
    expect([moved.status, moved.headers.get("location")]).toEqual([301, "/docs/de/"]);
    const missing = await fetch(`${url}/de/nothing`);
    expect([missing.status, await missing.text()]).toEqual([
      404,
      expect.stringContaining("Nicht gefunden"),
    ]);
    expect((await fetch(`${url}/.wholly-manifest.json`)).status).toBe(404);
  },
);

test("probe exits with 0 only for a timely 2xx", async () => {
  const app = new Handler({ logger: false });
  app.health({ checks: { down: () => false } });
  app.get("/hangs", (c) => new Promise((resolve) => c.signal.addEventListener("abort", resolve)));
  const { url } = await listen(app);
  expect(await json(fetch(`${url}/livez`))).toMatchObject({ status: "pass" });
  const probe = async (target) =>
    (await wholly(["probe", target, "--timeout", "1000"]).exited).code;
  const targets = [
    `${url}/livez`,
    `${url}/readyz`,
    `${url}/hangs`,
    `http://127.0.0.1:${await freePort()}/`,
  ];
  expect(await Promise.all(targets.map(probe))).toEqual([0, 1, 1, 1]);
});

test("an interrupted export leaves nothing behind", async () => {
  const hangs = 'app.get("/hangs", { name: "hangs" }, () => new Promise(() => {}));';
  const cwd = project({ "app.js": ESM + hangs });
  const { child, printed, exited } = wholly(["export", "app.js"], { cwd });
  await printed(/index.html/);
  child.kill("SIGINT");
  expect([(await exited).code, existsSync(join(cwd, "dist-export"))]).toEqual([130, false]);
});

test("a TypeScript app can import a CommonJS module's default", async () => {
  const source = `import title from "./title.cjs"; import { Handler } from "wholly";
    const app: Handler = new Handler(); app.get("/" + title(), () => ""); export default app;`;
  const cwd = project({ "app.ts": source, "title.cjs": 'module.exports = () => "found";' });
  expect((await wholly(["routes", "app.ts"], { cwd }).exited).stdout).toContain("/found");
});
