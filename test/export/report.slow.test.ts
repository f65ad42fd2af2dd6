import { expect, test } from "vitest";
import { project, wholly } from "../support/processes.ts";

test("the command gives one typo in a layout once, with its code, and warnings beside success", async () => {
  const source = (words) => `import { Handler, html } from "wholly";
const layout = (post) => html\`<h1>\${${words}}</h1>\`;
const app = new Handler();
app.get("/:id", { name: "post", export: Array.from({ length: 300 }, (_, id) => ({ id })) }, (c) => layout(c));
export default app;`;
  const cwd = project({
    "typo.js": source("post.titel.trim()"),
    "key.js": source('post.t("titel")'),
  });
  const typo = await wholly(["export", "typo.js"], { cwd }).exited;
  expect(typo.stderr).toMatch(
    /\(300\):\n.*reading 'trim'.*\n.*300 in all.*\n.*typo.js:2\n.*\n +> 2 \| const layout/,
  );
  expect(typo.stderr.split("\n").length).toBeLessThan(20);
  const key = await wholly(["export", "key.js"], { cwd }).exited;
  expect([key.code, key.stderr]).toEqual([
    0,
    expect.stringMatching(/Missing messages \(300\):\n.*"titel".*\n.*300 in all/),
  ]);
  const { stdout } = await wholly(["export", "key.js", "--json"], { cwd }).exited;
  expect(JSON.parse(stdout).warnings).toHaveLength(300);
  expect(
    (await wholly(["export", "key.js", "--missing-messages", "fail"], { cwd }).exited).code,
  ).toBe(1);
});

test("the command lists what has changed, and no more than a screenful", async () => {
  const source = (length, changed) => `import { Handler } from "wholly";
const app = new Handler();
app.get("/:id", { name: "post", export: Array.from({ length: ${length} }, (_, id) => ({ id })) }, (c) => c.params.id === "${changed}" ? "new" : "old");
export default app;`;
  const cwd = project({ "first.js": source(200), "second.js": source(199, 7) });
  const first = await wholly(["export", "first.js"], { cwd }).exited;
  expect(first.stdout).toMatch(/^(.*\n){50}… and 151 more written.*\nExported 200 pages.*\n$/);
  const second = await wholly(["export", "second.js"], { cwd }).exited;
  expect(second.stdout).toMatch(/^7.txt\nRemoved 199.txt\nExported 199 pages.*\n$/);
});

test("an errorPage that throws is reported once, with its code, beside the faults that reached it", async () => {
  const cwd = project({
    "app.js": `import { Handler, HttpError, html } from "wholly";
const app = new Handler({ locales: ["en", "de"], localeFrom: { path: true },
  errorPage: (problem) => problem.titel.trim() });
app.get("/", { name: "home" }, () => html\`<a href="/none/1">.</a>\`);
app.get("/none/:id", { name: "none" }, () => { throw new HttpError(404); });
app.get("/:id", { name: "post", export: Array.from({ length: 100 }, (_, id) => ({ id })) }, () => { throw new Error("No database"); });
export default app;`,
  });
  const { code, stdout, stderr } = await wholly(["export", "app.js"], { cwd }).exited;
  expect(code).toBe(1);
  expect(stderr.match(/reading 'trim'/g)).toHaveLength(1);
  expect(stderr).toMatch(/No database.*The error page failed.*> 3 \|.*Broken link "\/none\/1"/s);
  expect((stdout + stderr).split("\n").length).toBeLessThan(35);
});
