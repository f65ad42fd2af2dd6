import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ROOT, writeFiles } from "./support/folders.ts";
import { node } from "./support/processes.ts";

const HEAD = `import { Handler, type Middleware } from "wholly";
import { createClient } from "wholly/client";
import { z } from "zod";
const app = new Handler();
const User = z.object({ id: z.int() });
declare const admin: Middleware<object, { user: string }>;
const routes = [app.get("/users/:id", () => 1), app.get("/me", () => 1), app.post("/users", { body: User }, () => 1)];
const client = createClient<typeof routes>({ baseUrl: "" });
`;

/** "§" marks where the compiler should point, and the text is what it should say. */
const MISTAKES = [
  [
    'app.get("/", { response: User }, () => ({ §id: "1" }));',
    "'string' is not assignable to type 'number'",
  ],
  [
    'app.get("/", { response: User }, §async () => { return { id: "1" }; });',
    "Types of property 'id' are incompatible",
  ],
  ['app.get("/", { use: [§admin] }, () => "");', "Property 'user' is missing"],
  [
    'app.get("/", { responses: { 201: User } }, (c) => c.reply(§200, { id: 1 }));',
    "'200' is not assignable to parameter of type '201'",
  ],
  ['client.get(§"/users/7");', '"/users/:id"'],
  ['client.post("/users", { body: { id: 1, §nmae: "" } });', "'nmae' does not exist"],
];

test("the compiler points at the commonest mistakes, and names them in a few lines", async () => {
  const folder = mkdtempSync(join(ROOT, "typecheck-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFiles(folder, {
    "app.ts": HEAD + MISTAKES.map(([code]) => code.replace("§", "")).join("\n"),
    "tsconfig.json": '{ "extends": "../examples/tsconfig.json", "include": ["."] }',
  });
  const { stdout } = await node(["node_modules/typescript/bin/tsc", "-p", folder]).exited;
  const messages = stdout.trim().split(/\n(?=\S)/);
  expect(messages).toHaveLength(MISTAKES.length);
  for (const [at, [code, words]] of MISTAKES.entries()) {
    expect(messages[at]).toContain(words);
    expect(messages[at].split("\n").length).toBeLessThan(8);
    expect(messages[at]).toContain(`(${HEAD.split("\n").length + at},${code.indexOf("§") + 1})`);
  }
});
