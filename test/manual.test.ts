import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { json, text } from "./support/drivers.ts";
import { ROOT } from "./support/folders.ts";
import { sample } from "./support/manual.ts";
import { project, wholly } from "./support/processes.ts";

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
