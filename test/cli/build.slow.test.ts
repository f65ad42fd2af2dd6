import {
  cpSync,
  existsSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
} from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { BUILT_IN } from "../../src/i18n/catalogues/index.ts";
import { json, text } from "../support/drivers.ts";
import { ROOT, readFolder, tempFolder, writeFiles } from "../support/folders.ts";
import { node, project, wholly } from "../support/processes.ts";

const MANUAL = readFileSync(join(ROOT, "docs/deploying.md"), "utf8");
const LOCAL = ["--host", "127.0.0.1", "--port", "0"];
const app = (code, options = "") => `import { Handler, html } from "wholly";
const app = new Handler(${options});
${code}
export default app;`;
const HELLO = app('app.get("/", () => ({ hello: "world" }));');
const pages = (code) => `import { html, raw } from "wholly"; export default (site) => { ${code} };`;
const HOME = 'site.get("/", { name: "home" }, () => html`<p>Home</p>`);';
const REGISTER = 'import pages from "./pages.static.ts"; app.register(pages);';

const build = (cwd, target = "node", ...flags) =>
  wholly(["build", "app.ts", "--target", target, ...flags], { cwd }).exited;

async function built(files, target, ...flags) {
  const cwd = typeof files === "string" ? files : project(files);
  const result = await build(cwd, target, ...flags);
  expect(result.code, result.stderr).toBe(0);
  return { cwd, dist: join(cwd, "dist"), ...result };
}

/** Runs the server in another place, once its project is gone. */
function runAlone({ cwd, dist }, ...flags) {
  const folder = tempFolder();
  renameSync(dist, join(folder, "out"));
  rmSync(cwd, { recursive: true });
  return node([join(folder, "out/server.mjs"), ...LOCAL, ...flags], { cwd: folder });
}

describe("the function", () => {
  test.each([
    ["node", "server.mjs"],
    ["lambda", "index.mjs"],
    ["cloudflare", "worker/index.js"],
  ])("of a hello world for %s is one file of at most 200 kB", async (target, entry) => {
    const { dist } = await built({ "app.ts": HELLO }, target);
    expect(statSync(join(dist, entry)).size).toBeLessThanOrEqual(200_000);
    const imported = readFileSync(join(dist, entry), "utf8").match(/(?<=from\s*")\.[^"]*/g) ?? [];
    expect(imported.filter((path) => statSync(join(dist, entry, "..", path)).size > 1000)).toEqual(
      [],
    );
  });

  test("of a Worker without messages words every built-in error as the library does", async () => {
    const locales = JSON.stringify(Object.keys(BUILT_IN));
    const source = app(
      `import { HttpError } from "wholly";
      app.get("/:key", (c) => { throw new HttpError(400, c.params.key, { values: new Proxy({}, { has: () => true, get: () => 1234 }) }); });`,
      `{ locales: ${locales}, logger: false }`,
    );
    const { cwd, dist } = await built({ "app.ts": source, "app.js": source }, "cloudflare");
    const apps = await Promise.all(
      [join(cwd, "app.js"), join(dist, "worker/index.js")].map(
        (file) =>
          node([
            "--input-type=module",
            "-e",
            `const { default: app } = await import("${pathToFileURL(file)}");
          const { en } = await import("${pathToFileURL(join(ROOT, "dist/modules/i18n/catalogues/en.js"))}");
          for (const locale of ${locales}) for (const key of Object.keys(en)) {
            const response = await app.fetch(new Request("http://localhost/" + key, { headers: { "accept-language": locale } }));
            console.log((await response.json()).detail);
          }`,
          ]).exited,
      ),
    );
    expect(apps[0].stdout).toContain("die erlaubten 1234 Felder");
    expect(apps[1].stdout).toBe(apps[0].stdout);
  });

  test("is built without running the app, and reads --env-file before it does", async () => {
    const source = app('const name = process.env.NAME.trim(); app.get("/", () => name);');
    const env = join(tempFolder({ env: "NAME=Ada" }), "env");
    const server = runAlone(await built({ "app.ts": source }), "--env-file", env);
    expect(await text(fetch(await server.url()))).toBe("Ada");
    server.child.kill("SIGTERM");
    expect(await server.exited).toMatchObject({ code: 0 });
  });

  test("refuses a wrong flag", async () => {
    const { code, stderr } = await runAlone(await built({ "app.ts": HELLO }), "--max-lag", "soon")
      .exited;
    expect(code).toBe(2);
    expect(stderr).toContain("--max-lag takes a whole number");
  });

  test("takes TypeScript as serve does, and keeps the names of classes", async () => {
    const compilerOptions = {
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
      paths: { "@/*": ["./lib/*"] },
    };
    const server = runAlone(
      await built({
        "tsconfig.json": JSON.stringify({ compilerOptions }),
        "lib/meta.ts":
          "export const types = []; Reflect.metadata = (_, type) => () => void types.push(type.name); export const column = () => {};",
        "lib/user.ts":
          'import { column } from "./meta.js"; export class User { @column name: string; static all = () => [new User()]; }\nexport type Id = 1;',
        "lib/index.ts": 'export { User, Id } from "./user"; export { types } from "./meta.ts";',
        "old.cjs": 'module.exports = { folder: require("node:path").basename(__filename) };',
        "app.ts": app(
          'import { User, types } from "@/index"; import old from "./old.cjs"; const Gone = class extends Error {}; app.get("/", () => [User.name, ...types, old.folder, Gone.name]);',
        ),
      }),
    );
    expect(await json(fetch(await server.url()))).toEqual(["User", "String", "old.cjs", "Gone"]);
  });

  test("may be CommonJS", async () => {
    const source =
      'const { Handler } = require("wholly"); const app = new Handler(); app.get("/", () => "ok"); module.exports = app;';
    const result = await built(project({ "app.ts": source }, "commonjs"));
    expect(result.stdout).not.toContain("All built-in languages");
    expect(await text(fetch(await runAlone(result).url()))).toBe("ok");
  });

  test.each([
    ['{ locales: [...base, "ja"] }', false],
    ['{ ...JSON.parse(process.env.MORE ?? "{}"), locales: ["en", "ja"] }', false],
    [
      '{ locales: ["en"], ...JSON.parse(process.env.MORE ?? \'{ "locales": ["en", "ja"] }\') }',
      true,
    ],
    ['{ locales: (process.env.LOCALES ?? "en,ja").split(",") }', true],
  ])("has the languages of %s", async (options, keepsAll) => {
    const result = await built({
      "base.ts": 'export const base = ["en"];',
      "app.ts": app('import { base } from "./base.ts";', options),
    });
    expect(readFileSync(join(result.dist, "server.mjs"), "utf8").includes("Nicht gefunden")).toBe(
      keepsAll,
    );
    expect(result.stdout.includes("All built-in languages are kept")).toBe(keepsAll);
    const answer = fetch(await runAlone(result).url(), { headers: { "accept-language": "ja" } });
    expect((await json(answer)).title).toContain("見つかりません");
  });

  test.each([
    'const options = {}; options.locales = ["en", "ja"];',
    'const options = { locales: ["en"] }; options.locales.push("ja");',
    'const options = {}; Object.assign(options, { locales: ["en", "ja"] });',
  ])("does not trust a constant that changes: %s", async (code) => {
    const url = await runAlone(await built({ "app.ts": code + app("", "options") })).url();
    expect((await json(fetch(url, { headers: { "accept-language": "ja" } }))).title).toContain(
      "見つかりません",
    );
  });

  test("does not start with a locale that it was not built for", async () => {
    const source = `const locales = ["en"]; ((list) => list.push("de"))(locales);\n${app("", "{ locales }")}`;
    const { code, stderr } = await runAlone(await built({ "app.ts": source })).exited;
    expect(code).toBe(1);
    expect(stderr).toContain("has the locale de, but was built for en");
  });

  test("keeps a locale of zod that the app names", async () => {
    const cwd = project({
      "app.ts": app(
        'import { z } from "zod"; z.config(z.locales.fr()); app.get("/", () => z.string().safeParse(1).error.issues[0].message);',
      ),
    });
    symlinkSync(join(ROOT, "node_modules/zod"), join(cwd, "node_modules/zod"));
    expect(await text(fetch(await runAlone(await built(cwd)).url()))).toContain("invalide");
  });
});

describe("copies", () => {
  test("a folder that the app writes to, or that the environment names, is the real one", async () => {
    const { cwd } = await built({
      "app.ts":
        app(`import { writeFileSync } from "node:fs"; import { join } from "node:path"; import { files } from "wholly/node";
        const UPLOADS = "uploads";
        app.put("/uploads/:name", (c) => writeFileSync(join(UPLOADS, c.params.name), "new"));
        app.get("/uploads/*path", files(UPLOADS));
        app.get("/media/*path", files(process.env.MEDIA ?? "media"));`),
      ...{ "uploads/old.txt": "", "media/a.txt": "old" },
    });
    writeFiles(cwd, { "media/a.txt": "new" });
    const url = await node(["dist/server.mjs", ...LOCAL], {
      cwd,
      env: { MEDIA: join(cwd, "media") },
    }).url();
    await fetch(`${url}/uploads/a.txt`, { method: "PUT" });
    for (const folder of ["uploads", "media"])
      expect(await text(fetch(`${url}/${folder}/a.txt`))).toBe("new");
  });

  test("a dependency that a copied package loads by a name goes along", async () => {
    const cwd = project({
      "package.json":
        '{ "type": "module", "dependencies": { "logger": "1", "transport": "1", "driver": "1" } }',
      "app.ts": app('import load from "logger"; app.get("/", () => load("transport"));'),
    });
    writeFiles(join(cwd, "node_modules"), {
      "logger/package.json": '{ "peerDependenciesMeta": { "driver": { "optional": true } } }',
      "logger/index.js":
        'module.exports = (name) => [name, "driver"].map((each) => require(require.resolve(each)))',
      ...{ "transport/package.json": "{}", "transport/index.js": "module.exports = 1" },
      ...{ "driver/package.json": "{}", "driver/index.js": "module.exports = 2" },
    });
    expect(await json(fetch(await runAlone(await built(cwd)).url()))).toEqual([1, 2]);
  });

  test("what createRequire loads goes along", async () => {
    const cwd = project({
      "app.ts": app(
        'import { createRequire } from "node:module"; const require = createRequire(import.meta.url); app.get("/", () => [require("one"), require("./two.json")]);',
      ),
      "two.json": "2",
    });
    writeFiles(cwd, {
      "node_modules/one/package.json": "{}",
      "node_modules/one/index.js": "module.exports = 1",
    });
    expect(await json(fetch(await runAlone(await built(cwd)).url()))).toEqual([1, 2]);
  });

  test("what may be missing, or too much, is a warning with its line", async () => {
    const cases = [
      ['new Worker(new URL("w.js", import.meta.url))', "cannot follow this Worker"],
      ["import(process.env.PLUGIN)", "cannot follow this import"],
      ['({ views: new URL("views", import.meta.url) })', "add --include views"],
      ['({ migrationsFolder: "./drizzle" })', "--include drizzle. Such a path starts from"],
      ['fs.readFileSync("parts/a.ts")', "reads parts/a.ts in the working folder"],
      ["fs.readFileSync(new URL(process.env.FILE, import.meta.url))", "which file readFileSync"],
      ["fs.readdirSync(import.meta.dirname)", "reads the whole project"],
      ['files("parts", { include: () => false })', "All of parts is copied"],
    ];
    const imports =
      'import fs from "node:fs"; import { Worker } from "node:worker_threads"; import { files } from "wholly/node";';
    const code = cases.map(([each], at) => `app.get("/${at}", () => ${each});`).join("\n");
    const { stderr, dist } = await built({
      "app.ts": app(
        `${imports + code} app.get("/part", () => import("./parts/" + process.env.PART + ".js"));`,
      ),
      "parts/a.ts": "",
      "tls.key": "",
      "views/a.eta": "",
      "drizzle/0.sql": "",
    });
    for (const [at, [, warning]] of cases.entries())
      expect(stderr).toMatch(new RegExp(`app.ts:${at + 3}: .*${warning}`));
    expect(stderr).toContain("app.ts: The bundler cannot follow this import");
    expect(existsSync(join(dist, "tls.key"))).toBe(false);
  });

  test("folders, catalogues and files go along, however the source names them", async () => {
    const cwd = project({
      "app.ts": app(
        `import { readFileSync } from "node:fs";
        import { dirname, join } from "node:path";
        import { fileURLToPath } from "node:url";
        import { loadMessages } from "wholly/messages";
        import { files } from "wholly/node";
        import plugin from "plugin";
        const __dirname = dirname(fileURLToPath(import.meta.url));
        app.addMessages(await loadMessages("locales"));
        app.register((api) => { const folder = new URL("a", import.meta.url); api.get("/a/*path", files(folder, { dotfiles: [".open"] })); });
        app.get("/b/*path", files(join(__dirname, "b")));
        app.get("/c/*path", files(process.env.FOLDER ?? "./c"));
        app.get("/d/*path", files(join(process.cwd(), "größe d")));
        app.get("/e/*path", files(["e"].join()));
        app.get("/empty/*path", files("empty"));
        app.get("/read", () => readFileSync(new URL("read.txt", import.meta.url), "utf8"));
        app.get("/message", (c) => c.t("hi"));
        app.register(plugin);`,
      ),
      ...Object.fromEntries(
        ["a", "b", "c", "größe d", "e"].map((name) => [`${name}/x.txt`, name.at(-1)]),
      ),
      ...{ "a/.open": "open", "a/.env": "SECRET", "secret.txt": "SECRET", "empty/.gitkeep": "" },
      ...{ "read.txt": "read", "locales/en.yml": "en:\n  hi: Hello" },
    });
    writeFiles(join(cwd, "node_modules/plugin"), {
      "package.json":
        '{ "type": "module", "main": "index.js", "peerDependencies": { "wholly": "*" } }',
      "index.js":
        'import { files } from "wholly/node"; export default (api) => api.get("/p/*path", files(new URL("p", import.meta.url)));',
      "p/x.txt": "p",
    });
    symlinkSync("../secret.txt", join(cwd, "a/link.txt"));
    expect((await built(cwd)).stderr).toMatch(
      /app\.ts:\d+: The source does not show which folder files\(\) gets.* --include/,
    );
    const result = await built(cwd, "node", "--include", "e");
    expect(Object.values(readFolder(result.dist))).not.toContain("SECRET");
    const url = await runAlone(result).url();
    for (const name of "abcdep") expect(await text(fetch(`${url}/${name}/x.txt`))).toBe(name);
    for (const [path, body] of [
      ["a/.open", "open"],
      ["read", "read"],
      ["message", "Hello"],
    ])
      expect(await text(fetch(`${url}/${path}`))).toBe(body);
  });

  test("a folder above the project goes along, and a volume does not", async () => {
    const volume = tempFolder({ "x.txt": "old" });
    const outer = project({
      "shared/x.txt": "shared",
      "api/app.ts": app(`import { files } from "wholly/node";
        app.get("/shared/*path", files(new URL("../shared", import.meta.url)));
        app.get("/volume/*path", files(${JSON.stringify(volume)}));`),
    });
    const url = await runAlone({ ...(await built(join(outer, "api"))), cwd: outer }).url();
    writeFiles(volume, { "x.txt": "new" });
    expect(await text(fetch(`${url}/shared/x.txt`))).toBe("shared");
    expect(await text(fetch(`${url}/volume/x.txt`))).toBe("new");
  });

  test("packages that stay outside get the versions that they had", async () => {
    const cwd = project({
      "app.ts": app(
        'import one from "one"; import two from "two"; app.get("/", () => [one, two]);',
      ),
    });
    const packages = {
      one: [
        'module.exports = require("shared") + require("fs").readFileSync(__dirname + "/data")',
        { shared: "1" },
      ],
      two: [
        'module.exports = require(["shared"][0]) + require(["one"][0])',
        { shared: "2", one: "1" },
      ],
      shared: ['module.exports = "1"'],
      "two/node_modules/shared": ['module.exports = "2"'],
    };
    for (const [name, [code, dependencies]] of Object.entries(packages))
      writeFiles(join(cwd, "node_modules", name), {
        "package.json": JSON.stringify({ dependencies }),
        "index.js": code,
        data: "!",
      });
    const result = await built(cwd, "node", "--external", "two");
    expect(result.stdout).toContain("node_modules (one, two)");
    expect(await json(fetch(await runAlone(result).url()))).toEqual(["1!", "21!"]);
  });
});

describe("a build fails, and says what to do", () => {
  const withPages = (code, more = "", options = "") => ({
    "pages.static.ts": pages(code),
    "app.ts": app(more + REGISTER, options),
  });
  const guard = (code) =>
    withPages(
      HOME,
      `import * as m from "wholly/middleware"; import { HttpError } from "wholly"; app.use(${code});`,
    );
  test.each([
    [
      "a declared guard",
      guard('m.basicAuth({ users: { a: "b" } })'),
      /GET \/.* is static, but stands behind basicAuth.*no middleware protects it/s,
    ],
    [
      "a guard that refuses",
      guard("() => { throw new HttpError(403); }"),
      /A guard seems to protect it/,
    ],
    [
      "a guard that leads to a login",
      guard('(c, next) => (c.cookies.user ? next() : c.redirect("https://login.example/"))'),
      /A guard seems to protect it/,
    ],
    [
      "a guard whose secret is not there yet",
      guard('(c, next) => (c.header("x-api-key") === process.env.KEY ? next() : c.reply(401))'),
      /the header x-api-key is read for it/,
    ],
    [
      "a guard that shows a login",
      guard("(c, next) => (c.cookies.user ? next() : html`<p>Log in</p>`)"),
      /gets a 200 in its place/,
    ],
    [
      "a page that asks the session itself",
      withPages(
        'site.get("/", { name: "home" }, (c) => c.state.session.user ?? c.redirect("https://login.example/"))',
        'import { session } from "wholly/middleware"; app.use(session({ secret: () => "" }));',
      ),
      /gets a 303 in its place/,
    ],
    [
      "a folder in the output",
      {
        "app.ts": app(
          'import { files } from "wholly/node"; app.get("/*path", files("dist/client"));',
        ),
      },
      /dist\/client, which lies in the output/,
    ],
    [
      "a static POST",
      withPages('site.post("/a", () => 1)'),
      /pages\.static\.ts adds POST \/a, which is no GET route/,
    ],
    [
      "a static route without a name",
      withPages('site.group("/g").get("/a", () => 1)'),
      /adds GET \/g\/a, which has no name/,
    ],
    [
      "a static onStart",
      withPages("site.register((inner) => inner.onStart(() => {}))"),
      /calls onStart\(\)/,
    ],
    [
      "a plugin that is not registered",
      {
        ...withPages(HOME),
        "app.ts": app('import pages from "./pages.static.ts"; console.log(pages);'),
      },
      /never registers/,
    ],
    [
      "a plugin that gets the app",
      { ...withPages(HOME), "app.ts": app('import pages from "./pages.static.ts"; pages(app);') },
      /must be given to register/,
    ],
    [
      "an export that is no data",
      {
        "a.static.js": "export const menu = [{ at: new Date() }];",
        "app.ts": app('import "./a.static.js";'),
      },
      /a\.static\.js exports menu\[0\]\.at, which is a Date/,
    ],
    [
      "a static module that throws",
      { "a.static.ts": '\nthrow new Error("Broken");', "app.ts": app('import "./a.static.ts";') },
      /Broken.*a\.static\.ts:2/s,
    ],
    [
      "a broken link",
      withPages(
        'site.get("/", { name: "home" }, () => html`<a href="/gone">a</a><a href="/live">b</a>`)',
        'app.get("/live", () => 1);',
      ),
      /Broken links \(1\).*\/gone/s,
    ],
    [
      "a link to a file that a live folder lacks",
      {
        ...withPages(
          'site.get("/", { name: "home" }, () => html`<img src="/a/gone.png"><img src="/a/x.png">`)',
          'import { files } from "wholly/node"; app.get("/a/*path", files("a"));',
        ),
        "a/x.png": "",
      },
      /Broken links \(1\).*gone\.png/s,
    ],
    [
      "a form without a route",
      withPages(
        'site.get("/", { name: "home" }, () => html`<form method="post" action="/live"></form>`)',
        'app.get("/live", () => 1);',
      ),
      /POST \/live, which no live route answers/,
    ],
    ["no default export", { "app.ts": "export const app = 1;" }, /has no default export/],
    [
      "a missing package",
      { "app.ts": app('import "absent";') },
      /app\.ts: Could not resolve "absent".*npm install absent/,
    ],
    ["a syntax error", { "app.ts": "\nconst = 1;" }, /app\.ts:2/],
  ])("for %s", async (_, files, message) => {
    const cwd = project(files);
    const { code, stderr } = await build(cwd);
    expect(stderr).toMatch(message);
    expect(code).toBe(1);
    expect(existsSync(join(cwd, "dist"))).toBe(false);
  });

  test.each([
    [
      'import { read } from "./lib.ts"; app.get("/", read);',
      /app\.ts → lib\.ts → node_modules\/reader\/index\.js → node:fs\n.*static module/s,
    ],
    [
      'import { files } from "wholly/node"; app.get("/*path", files("."));',
      /app\.ts → wholly\/node → node:fs\n.*app\.ts:3 calls files\(\)/s,
    ],
  ])("on Cloudflare for %s", async (code, message) => {
    const cwd = project({ "app.ts": app(code), "lib.ts": 'export { read } from "reader";' });
    writeFiles(cwd, {
      "node_modules/reader/package.json": "{}",
      "node_modules/reader/index.js": 'exports.read = () => require("fs").readFileSync("a");',
    });
    expect(await build(cwd, "cloudflare")).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(message),
    });
    expect(await build(cwd, "cloudflare", "--external", "node:fs")).toMatchObject({ code: 0 });
  });

  test.each([
    [{ "app.ts": HELLO, "wrangler.toml": 'name = "mine"' }, "Write its settings as wrangler.jsonc"],
    [
      withPages(HOME, 'import { env } from "cloudflare:workers"; console.log(env);'),
      "Read bindings from c.env",
    ],
  ])("on Cloudflare for what it cannot read (%#)", async (files, advice) => {
    expect(await build(project(files), "cloudflare")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(advice),
    });
  });

  test.each([
    [["--target", "vercel"], /--target takes node, lambda or cloudflare/],
    [[], /Missing --target/],
    [["--target", "node", "--out", "."], /holds the app/],
  ])("for the flags %j", async (flags, message) => {
    const result = wholly(["build", "app.ts", ...flags], { cwd: project({ "app.ts": HELLO }) });
    expect(await result.exited).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  });
});

describe("the output", () => {
  test("stays as it was after a failure, and keeps what no build wrote", async () => {
    const files = {
      "pages.static.ts": pages(HOME),
      "app.ts": app(REGISTER),
      "dist/mine.txt": "mine",
    };
    const { cwd, dist } = await built(files, "cloudflare");
    const before = readFolder(dist);
    expect(await build(cwd, "cloudflare", "--check")).toMatchObject({ code: 0 });
    writeFiles(cwd, {
      "pages.static.ts": pages(HOME.replace("Home", "New")),
      "app.ts": app(`${REGISTER} import fs from "fs"; app.get("/a", () => fs);`),
    });
    expect(await build(cwd, "cloudflare")).toMatchObject({ code: 1 });
    expect(readFolder(dist)).toEqual(before);
    await built(cwd, "node");
    expect(Object.keys(readFolder(dist)).filter((path) => !path.startsWith("_wholly"))).toEqual([
      ".wholly-manifest.json",
      "mine.txt",
      "server.mjs",
      "server.mjs.LEGAL.txt",
      "server.mjs.map",
    ]);
  });

  test("does not replace somebody's file", async () => {
    const cwd = project({ "app.ts": HELLO, "dist/server.mjs": "mine" });
    expect((await build(cwd)).stderr).toContain("server.mjs exists, and no build wrote it");
    expect(readFolder(join(cwd, "dist"))).toEqual({ "server.mjs": "mine" });
  });

  test("has the project's settings for Cloudflare, and rules within its limits", async () => {
    const list = "Array.from({ length: 120 }, (_, id) => ({ id }))";
    const { dist } = await built(
      {
        "wrangler.jsonc":
          '// Mine\n{ "name": "mine", "main": "app.ts", "vars": { "A": "1", }, "d1_databases": [{}] }',
        "pages.static.ts": pages(
          `${HOME} site.get("/posts/:id", { name: "post", export: ${list} }, () => html\`a\`);`,
        ),
        "app.ts": app(`${REGISTER} app.post("/posts/:id", () => 1);`),
      },
      "cloudflare",
    );
    expect(JSON.parse(readFileSync(join(dist, "wrangler.json"), "utf8"))).toMatchObject({
      name: "mine",
      main: "worker/index.js",
      vars: { A: "1" },
      d1_databases: [{ migrations_dir: "../migrations" }],
      assets: { run_worker_first: ["/", "/posts/*"] },
    });
  });

  test("is described by --json", async () => {
    const { stdout } = await built(
      {
        "pages.static.ts": pages(HOME),
        "app.ts": app(`${REGISTER} console.log("noise"); app.post("/", () => 1);`),
      },
      "lambda",
      "--json",
    );
    expect(JSON.parse(stdout)).toMatchObject({
      ok: true,
      routes: [
        { pattern: "/", kind: "static", files: 1, bytes: 11 },
        { method: "POST", kind: "live" },
      ],
      parts: expect.arrayContaining([{ path: "index.mjs", bytes: expect.any(Number) }]),
    });
  });
});

describe.each(["node", "lambda", "cloudflare"])("preview of a build for %s", (target) => {
  test("runs the manual's site whole", async () => {
    const blocks = MANUAL.matchAll(/^```typescript\n\/\/ (\S+)\n(.*?)^```/gms);
    const { cwd } = await built(
      {
        ...Object.fromEntries(Array.from(blocks, ([, name, code]) => [name, code])),
        ...{
          "locales/en.json": '{ "welcome": "Welcome" }',
          "locales/de.json": '{ "welcome": "Willkommen" }',
          "public/a.css": "a {}",
        },
      },
      target,
    );
    const preview = wholly(["preview", ...LOCAL], { cwd });
    const url = await preview.url();
    expect(await text(fetch(url, { headers: { "accept-language": "de" } }))).toContain(
      "Willkommen",
    );
    expect(
      await text(
        fetch(`${url}/de/contact`, {
          method: "POST",
          body: new URLSearchParams({ text: "Grüße" }),
        }),
      ),
    ).toContain("Willkommen");
    await preview.printed(/Grüße/);
    expect(await text(fetch(`${url}/assets/a.css`))).toBe("a {}");
    expect(await json(fetch(`${url}/de/nirgends`))).toMatchObject({ title: "Nicht gefunden" });
  });

  test("finds a folder's pages as a host does, unless a live route has their path", async () => {
    const names = [
      "about.html",
      "account.html",
      "docs/index.html",
      "team/index.html",
      "index.html",
    ];
    const { cwd } = await built(
      {
        ...Object.fromEntries(names.map((name) => [`public/${name}`, name])),
        "pages.static.ts": `import { files } from "wholly/node";\n${pages('site.get("/{*path}", { name: "all" }, files("public", { extensions: ["html"] }));')}`,
        "app.ts": app(
          `${REGISTER} for (const path of ["/account", "/team/"]) app.get(path, () => "live");`,
        ),
      },
      target,
    );
    const url = await wholly(["preview", ...LOCAL], { cwd }).url();
    const expected = {
      "/": "index.html",
      "/about": "about.html",
      "/docs": "docs/index.html",
      "/account": "live",
      "/team/": "live",
    };
    for (const [path, body] of Object.entries(expected))
      expect(await text(fetch(url + path)), path).toBe(body);
  });

  test("follows basePath, a locale's cookie, a mount and a single-page app", async () => {
    const { cwd } = await built(
      {
        "spa/index.html": "spa",
        "pages.static.ts": `import { files } from "wholly/node";\n${pages('site.get("/", { name: "home" }, (c) => raw(c.locale)); site.get("/app{/*path}", { name: "spa" }, files("spa", { fallback: "index.html" }));')}`,
        "app.ts": app(
          `import pages from "./pages.static.ts"; import { csrf } from "wholly/middleware";
          const inner = new Handler({ locales: ["en", "de"] }); inner.register(pages); app.mount("/", inner);
          app.post("/", { use: [csrf()] }, (c) => c.ip);`,
          '{ basePath: "/base", locales: ["en", "de"], localeFrom: { path: true, cookie: true } }',
        ),
      },
      target,
    );
    const origin = await wholly(["preview", "dist", ...LOCAL], { cwd }).url();
    const ask = (path, init) => text(fetch(`${origin}/base${path}`, init));
    const german = { headers: { cookie: "lang=de" } };
    expect(await ask("/")).toBe("en");
    expect(await ask("/", german)).toBe("de");
    expect(await ask("/en/", german)).toBe("en");
    expect(await ask("/app/users/7", { redirect: "manual" })).toBe("spa");
    expect(await ask("/app/missing.js")).toContain('"status":404');
    expect(await ask("/", { method: "POST", headers: { origin } })).toBe("127.0.0.1");
  });
});

test("preview knows a build by format 1, and refuses a later one", async () => {
  const cwd = tempFolder({
    "index.mjs": 'export const handler = async () => ({ statusCode: 200, body: "stored" });',
  });
  cpSync(join(ROOT, "test/fixtures/stored/build-v1"), cwd, { recursive: true });
  expect(await text(fetch(await wholly(["preview", cwd, ...LOCAL]).url()))).toBe("stored");
  writeFiles(cwd, { "_wholly/build.json": '{ "version": 2, "target": "lambda" }' });
  expect((await wholly(["preview", cwd]).exited).stderr).toContain("from a later release");
});

describe("the manual's cluster", () => {
  const start = async (code) => {
    const recipe = /^```js\n(import cluster.*?)^```/ms.exec(MANUAL)[1];
    const { cwd } = await built({ "cluster.mjs": recipe, "app.ts": app(code) });
    return node(["cluster.mjs", ...LOCAL], { cwd, env: { WORKERS: "2" }, isGroup: true });
  };

  test("uses every worker, replaces one that dies, and drains", async () => {
    const cluster = await start(`app.get("/", () => process.pid);
      app.get("/slow", async () => { console.log("begun"); await new Promise((done) => process.once("SIGTERM", () => setTimeout(done, 200))); return "whole"; });
      app.onClose(() => console.log("closed"));`);
    const url = await cluster.url();
    const pids = new Set();
    const seen = async () =>
      pids.add(
        await json(
          fetch(url, { headers: { connection: "close" }, signal: AbortSignal.timeout(5000) }),
        ),
      ).size;
    await expect.poll(seen, { timeout: 30_000 }).toBe(2);
    process.kill([...pids][0], "SIGKILL");
    await expect.poll(seen, { timeout: 30_000 }).toBe(3);
    const slow = text(fetch(`${url}/slow`));
    await cluster.printed(/begun/);
    cluster.child.kill("SIGTERM");
    expect(await slow).toBe("whole");
    const { code, stdout } = await cluster.exited;
    expect(code).toBe(0);
    expect(stdout.match(/closed/g)).toHaveLength(2);
  });

  test("ends if the app cannot start", async () => {
    const cluster = await start('app.onStart(() => { throw new Error("No database"); });');
    expect(await cluster.exited).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("No database"),
    });
  });
});
