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
