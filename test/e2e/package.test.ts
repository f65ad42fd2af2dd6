import { once } from "node:events";
import { cpSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { WebSocket } from "ws";
import { useBrowser } from "../support/browser.ts";
import { consumerProject, packedTarball } from "../support/consumer.ts";
import { json, text } from "../support/drivers.ts";
import { ROOT, readFolder, tempFolder } from "../support/folders.ts";
import { launch, wholly } from "../support/processes.ts";

const APP = `import { Handler, html } from "wholly";
import { defineRoute } from "wholly/client";
import { FileSystemExporter } from "wholly/export";
import { etag } from "wholly/middleware";
import { serve } from "wholly/node";
import { accessLog } from "wholly/observe";
import { openapi } from "wholly/openapi";

export const parts = [FileSystemExporter, serve, accessLog, openapi];
const app = new Handler().use(etag());
app.get("/", { name: "home" }, () => html\`<h1>Home</h1>\`);
app.add(defineRoute({ method: "GET", path: "/hello/:name" }), (c) => ({ hello: c.params.name.toUpperCase() }));
// @ts-expect-error: the types are real
app.get("/:id", (c) => c.params.other);
export const routes = [app.post("/", { status: 201 }, (c) => c.reply(202, 1))];
export default app;
`;

async function run(cwd, command, ...args) {
  const result = await launch(command, args, { cwd }).exited;
  expect(result.code, result.stdout + result.stderr).toBe(0);
}

/** A copy of the work tree, so that building there leaves this checkout's dist alone. */
async function copyOfProject() {
  const folder = tempFolder();
  const { stdout } = await launch("git", [
    "ls-files",
    "-z",
    "--cached",
    "--others",
    "--exclude-standard",
  ]).exited;
  for (const path of stdout.split("\0").filter(Boolean))
    cpSync(join(ROOT, path), join(folder, path));
  return folder;
}

async function gitUrl() {
  const folder = await copyOfProject();
  const author = ["-c", "user.name=test", "-c", "user.email=test@example.com"];
  await run(folder, "git", "init");
  await run(folder, "git", "add", ".");
  await run(folder, "git", ...author, "commit", "-m", "Copy");
  return `git+${pathToFileURL(folder)}`;
}

const installFrom = {
  "a tarball": consumerProject,
  async "a git URL"(files) {
    const cwd = tempFolder(files);
    const flags = ["--engine-strict", "--prefer-offline", "--no-audit"];
    await run(cwd, "npm", "install", ...flags, await gitUrl(), "@types/node@20");
    return cwd;
  },
};

test.each([
  ["a tarball", "module"],
  ["a tarball", "commonjs"],
  ["a git URL", "module"],
])(
  "installed from %s in a %s project, it type-checks, serves and exports",
  async (source, type) => {
    const cwd = await installFrom[source]({
      "package.json": JSON.stringify({ type }),
      "tsconfig.json": JSON.stringify({
        compilerOptions: {
          module: "nodenext",
          strict: true,
          declaration: true,
          noEmit: true,
          types: ["node"],
        },
      }),
      "app.ts": APP,
    });
    expect(readdirSync(join(cwd, "node_modules"))).not.toContain("prom-client");
    await run(cwd, join(ROOT, "node_modules/.bin/tsc"));

    const command = join(cwd, "node_modules/.bin/wholly");
    const url = await launch(command, ["serve", "app.ts", "--port", "0", "--host", "127.0.0.1"], {
      cwd,
    }).url();
    expect(await json(fetch(`${url}/hello/you`))).toEqual({ hello: "YOU" });
    await run(cwd, command, "export", "app.ts");
    expect(readFolder(join(cwd, "dist-export"))["index.html"]).toBe("<h1>Home</h1>");
  },
);

test.each([
  [["en"], false],
  [["en", "de"], true],
])("an installed app with the locales %j loads the locale matcher: %s", async (locales, loads) => {
  const cwd = await consumerProject({
    "main.mjs": `import { Session } from "node:inspector";
      import { Handler } from "wholly";
      const app = new Handler({ locales: ${JSON.stringify(locales)} });
      app.get("/", (c) => ({ locale: c.locale }));
      const headers = { "accept-language": "de-AT" };
      const answer = await app.fetch(new Request("http://localhost/", { headers }));
      let loaded = false;
      const session = new Session();
      session.connect();
      session.on("Debugger.scriptParsed", ({ params }) => (loaded ||= params.url.includes("intl-localematcher")));
      session.post("Debugger.enable");
      console.log(JSON.stringify({ ...(await answer.json()), loaded }));`,
  });
  const { stdout, stderr } = await launch(process.execPath, ["main.mjs"], { cwd }).exited;
  expect(JSON.parse(stdout), stderr).toEqual({ locale: locales.at(-1), loaded: loads });
});

const openPage = useBrowser();
const INSTALL = ["install", "--prefer-offline", "--no-audit", "--ignore-scripts"];

const WITH_PEERS = `import { Handler } from "wholly";
import { loadMessages } from "wholly/messages";
import { tracing } from "wholly/observe/otel";
import { prometheus } from "wholly/observe/prometheus";
import { apiReference } from "wholly/openapi";
import { websocket } from "wholly/websocket";
import { zodIssues } from "wholly/zod";
import { z } from "zod/v4";

const metrics = prometheus();
const messages = await loadMessages("locales");
const observers = [metrics, tracing()];
const app = new Handler({ locales: ["en", "de"], messages, observers, translateIssue: zodIssues() });
app.get("/hello", (c) => c.t("hello"));
app.get("/search", { query: z.object({ q: z.string() }), doc: false }, (c) => c.query);
app.get("/metrics", () => metrics.registry.metrics());
app.get("/echo", { doc: false }, (c) => websocket({ message: (socket, data) => socket.send(data) }));
app.mount("/meta", apiReference(app, { title: "Peers", version: "1" }));
export default app;`;

test.each([0, 1])("the lowest version in each peer's range works (%#)", async (alternative) => {
  const { peerDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const lowest = Object.entries(peerDependencies).map(([name, range]) => {
    const versions = range.match(/\d+\.\d+\.\d+/g);
    return `${name}@${versions[alternative] ?? versions[0]}`;
  });
  const cwd = tempFolder({
    "package.json": '{ "type": "module" }',
    "app.ts": WITH_PEERS,
    "locales/en.yaml": "hello: Hello",
    "locales/de.po": 'msgid "hello"\nmsgstr "Hallo"\n',
  });
  await run(cwd, "npm", ...INSTALL, packedTarball(), ...lowest);
  const flags = ["serve", "app.ts", "--port", "0", "--host", "127.0.0.1"];
  const url = await launch(join(cwd, "node_modules/.bin/wholly"), flags, { cwd }).url();

  const get = (path, locale) => text(fetch(url + path, { headers: { "accept-language": locale } }));
  expect(await get("/hello", "en")).toContain("Hello");
  expect(await get("/hello", "de")).toContain("Hallo");
  expect(await get("/search", "de")).toContain("erwartet string");
  expect(await get("/metrics", "en")).toContain("/hello");
  const socket = new WebSocket(`${url}/echo`).on("open", () => socket.send("back"));
  expect(`${(await once(socket, "message"))[0]}`).toBe("back");
  socket.close();
  const page = await openPage();
  await page.goto(`${url}/meta/docs`);
  await page.waitForSelector('[data-path="/hello"]');
});

test("without the compiler's binary, JavaScript loads, and TypeScript says what is missing", async () => {
  const app = 'import { Handler } from "wholly"; export default new Handler();';
  const cwd = consumerProject({ "app.js": app, "typed.ts": app });
  rmSync(join(cwd, "node_modules/@oxc-transform"), { recursive: true });
  const command = join(cwd, "node_modules/.bin/wholly");
  await run(cwd, command, "routes", "app.js");
  expect(await launch(command, ["routes", "typed.ts"], { cwd }).exited).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^wholly: .*with the optional ones.\n$/),
  });
});

test.each(["yaml@1", "zod@3.24"])("npm refuses %s, and names the range", async (peer) => {
  const cwd = tempFolder({ "package.json": "{}" });
  expect(await launch("npm", [...INSTALL, packedTarball(), peer], { cwd }).exited).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/peerOptional (yaml|zod)@"\^.*" from wholly/),
  });
});

test("a new project installs and passes its checks with pnpm", async () => {
  const outer = tempFolder();
  const cwd = join(outer, "made");
  await wholly(["init", cwd, "--from", packedTarball()]).exited;
  const folders = ["DATA", "CACHE", "STATE"].map((kind) => [`XDG_${kind}_HOME`, outer]);
  const pnpm = join(ROOT, "test/toolchain/node_modules/.bin/pnpm");
  for (const args of [["install"], ["typecheck"], ["exec", "wholly", "routes", "src/app.ts"]]) {
    const result = await launch(pnpm, args, { cwd, env: Object.fromEntries(folders) }).exited;
    expect(result.code, result.stdout + result.stderr).toBe(0);
  }
});
