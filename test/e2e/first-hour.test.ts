import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { useBrowser } from "../support/browser.ts";
import { packedTarball } from "../support/consumer.ts";
import { status } from "../support/drivers.ts";
import { inTerminal, shell } from "../support/first-hour.ts";
import { ROOT, readFolder, tempFolder, writeFiles } from "../support/folders.ts";
import { project, wholly } from "../support/processes.ts";
import { freePort } from "../support/socket.ts";

const openPage = useBrowser();
const NPM = {
  npm_config_prefer_offline: "true",
  npm_config_engine_strict: "true",
  npm_config_audit: "false",
};
const shows = (page) =>
  expect.poll(() => page.textContent("body").catch(String), { timeout: 20_000 });

test.each([
  // A browser shows the API's JSON as it is, so there the page to watch is that of an error.
  [
    "api",
    "/nowhere",
    "new Handler({",
    'new Handler({ messages: { en: { "status.404": "Edited" } },',
  ],
  ["site", "/", "Hello, world", "Edited"],
])(
  "the %s template installs and runs its scripts, and Chromium shows an edit, an error and the recovery",
  async (template, path, before, after) => {
    const outer = tempFolder();
    const tarball = packedTarball();
    const env = { ...NPM, PORT: "0" };
    await shell(
      `npx --yes --package ${tarball} wholly init made --template ${template} --from ${tarball}`,
      outer,
      env,
    );
    const cwd = join(outer, "made");
    await shell("npm install && npm test && npm run typecheck", cwd, env);
    const built = await inTerminal(
      "npm run build && node dist/server.mjs --host 127.0.0.1",
      cwd,
      env,
    );
    expect(await (await fetch(built.url)).text()).toContain("Hello, world");
    await built.stop();
    const edit = (name, from, to) =>
      writeFiles(cwd, { [name]: readFileSync(join(cwd, name), "utf8").replace(from, to) });
    edit("tsconfig.json", '"strict"', '"paths": { "@/*": ["./src/*"] }, "strict"');
    edit("test/app.test.ts", "../src/", "@/");
    await shell("npm test", cwd, env);

    const dev = await inTerminal("npm run dev", cwd, env);
    const page = await openPage();
    await page.goto(dev.url + path);
    const source = readFileSync(join(cwd, "src/app.ts"), "utf8");
    writeFiles(cwd, { "src/app.ts": source.replace(before, after) });
    await shows(page).toContain("Edited");
    writeFiles(cwd, { "src/app.ts": `const broken = ;\n${source}` });
    await shows(page).toMatch(/app.ts:1\n> 1 \| const broken = ;/);
    await dev.printed(/> 1 \| const broken/);
    writeFiles(cwd, { "src/app.ts": source.replace(before, after.replace("Edited", "Recovered")) });
    await shows(page).toContain("Recovered");
    await dev.stop();

    if (template === "site") {
      await shell("npm run export", cwd, env);
      expect(readFolder(join(cwd, "dist-export"))["index.html"]).toMatch(/Recovered.*<\/html>$/s);
    } else {
      expect(await status(fetch(`${(await inTerminal("npm start", cwd, env)).url}/readyz`))).toBe(
        200,
      );
    }
  },
);

test.each([
  [
    "a header that allows nothing",
    `secureHeaders({ "content-security-policy": "default-src 'none'" })`,
    "",
  ],
  [
    "strict-dynamic",
    `secureHeaders({ "content-security-policy": "script-src 'nonce-a' 'strict-dynamic'" })`,
    "",
  ],
  [
    "a meta tag",
    "etag()",
    `<head><meta http-equiv="Content-Security-Policy" content="default-src 'none'"></head>`,
  ],
])(
  "a page reloads behind compress and a policy with %s, which still holds",
  async (_, middleware, head) => {
    const appOf = (word) => ({
      "app.ts": `import { Handler, raw } from "wholly";
      import { compress, etag, secureHeaders } from "wholly/middleware";
      const app = new Handler().use(compress({ threshold: 1 }), ${middleware});
      app.get("/", () => raw(\`<!doctype html>${head}<p>${word}</p><script>document.body.append("r" + "an")</script>\`));
      export default app;`,
    });
    const cwd = project(appOf("before"));
    const page = await openPage();
    await page.goto(await wholly(["dev", "app.ts", "--port", "0"], { cwd }).url());
    writeFiles(cwd, appOf("after"));
    await shows(page).toContain("after");
    expect(await page.textContent("body")).not.toContain("ran");
  },
);

/** A tutorial's blocks, in order: files to write, lines to run, and requests with their answers. */
test.each(["tutorial.md", "tutorial-site.md"])(
  "every step of %s works as written",
  async (name) => {
    const [tarball, port] = [packedTarball(), await freePort()];
    const text = readFileSync(join(ROOT, "docs", name), "utf8")
      .replaceAll("git+<the URL of this repository>", tarball)
      .replaceAll(":3000", `:${port}`);
    const env = { ...NPM, PORT: port, no_proxy: "127.0.0.1" };
    let cwd = tempFolder();
    let server = null;
    let answers = 0;
    for (const [, kind, block] of text.matchAll(/^```(\w+)\n(.*?)^```/gms)) {
      if (kind === "typescript") {
        const [, path] = /^\/\/ (.*)/.exec(block);
        const reloads = () => server.output.stdout.split("Reloaded").length;
        const before = reloads();
        writeFiles(cwd, { [path]: block });
        if (path === "src/app.ts")
          await expect.poll(reloads, { timeout: 20_000 }).toBeGreaterThan(before);
      }
      for (const line of kind === "sh" ? block.trim().split("\n") : []) {
        const startsServer = /^npm (run dev|run preview|start)$/.test(line);
        if (startsServer || line.startsWith("npm ci")) server = (await server?.stop()) && null;
        if (line.startsWith("cd ")) cwd = join(cwd, line.slice(3));
        else if (startsServer) server = await inTerminal(line, cwd, env);
        else await shell(line, cwd, env);
      }
      for (const [, line, shown] of kind === "console" ? block.matchAll(/^\$ (.*)\n(.*)/gm) : []) {
        const pattern = shown.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&").replaceAll("…", ".*");
        expect(await shell(line, cwd, env)).toMatch(new RegExp(`^${pattern}$`, "s"));
        answers++;
      }
    }
    expect(answers).toBe(text.match(/^\$ curl/gm).length);
  },
);
