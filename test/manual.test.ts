import { mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { json, text } from "./support/drivers.ts";
import { ROOT, writeFiles } from "./support/folders.ts";
import { sample } from "./support/manual.ts";
import { node, project, wholly } from "./support/processes.ts";

// These samples are tests, and register themselves.
describe.each(["Without a server", "Cookies", "Over a socket, with supertest"])(
  "the page on testing: %s",
  async (heading) => {
    await sample("testing.md", heading);
  },
);

test("the manual's template engine gives a page or JSON", async () => {
  const { default: app } = await sample("pages.md", "A template engine");
  expect(await text(app.request("/%3Cb%3E", { headers: { accept: "text/html" } }))).toContain(
    "Hello, &lt;b&gt;",
  );
  expect(await json(app.request("/Ada"))).toEqual({ name: "Ada" });
});

test("the manual's TSX component is a page", async () => {
  const page = readFileSync(join(ROOT, "docs/pages.md"), "utf8");
  const block = (kind) => page.split(`\`\`\`${kind}\n`)[1].split("```")[0];
  const cwd = project({ "tsconfig.json": block("json"), "app.tsx": block("tsx") });
  for (const name of ["preact", "preact-render-to-string"])
    symlinkSync(join(ROOT, "node_modules", name), join(cwd, "node_modules", name), "junction");
  const url = await wholly(["serve", "app.tsx", "--port", "0", "--host", "127.0.0.1"], {
    cwd,
  }).url();
  expect(await text(fetch(`${url}/Ada`))).toBe("<!doctype html><h1>Hello, Ada</h1>");
});

test("the manual's plugin counts visits in the reader's language", async () => {
  const { app } = await sample("plugins.md", "Writing a plugin");
  await app.request("/");
  const answer = app.request("/admin/visits", { headers: { "accept-language": "de" } });
  expect(await json(answer)).toEqual({ count: 1, text: "1 Besuch" });
});

describe("the larger app", async () => {
  const page = readFileSync(join(ROOT, "docs/larger-app.md"), "utf8");
  const blocks = page.matchAll(/^```typescript\n\/\/ (\S+)\n(.*?)^```/gms);
  const files = Object.fromEntries(Array.from(blocks, ([, name, code]) => [name, code]));
  const inFolder = async (use) => {
    // Inside the package, so that "wholly" resolves by its own name.
    const folder = mkdtempSync(join(ROOT, "typecheck-"));
    const tsconfig = '{ "extends": "../examples/tsconfig.json", "include": ["."] }';
    writeFiles(folder, { ...files, "tsconfig.json": tsconfig });
    return use(folder).finally(() => rmSync(folder, { recursive: true }));
  };

  test("type-checks", async () => {
    const check = (folder) => node(["node_modules/typescript/bin/tsc", "-p", folder]).exited;
    expect(await inFolder(check)).toMatchObject({ stdout: "", code: 0 });
  });
  await inFolder((folder) => import(join(folder, "app.test.ts")));
});
