import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { text } from "../support/drivers.ts";
import { ROOT, readFolder, tempFolder, writeFiles } from "../support/folders.ts";
import { CLI, node, project, wholly } from "../support/processes.ts";
import { freePort } from "../support/socket.ts";

const tsconfig = (compilerOptions, more) => JSON.stringify({ compilerOptions, ...more });
const appOf = (head, page) => `import { Handler, raw } from "wholly";\n${head}
const app = new Handler();
app.get("/", { name: "home" }, () => raw(String(${page})));
export default app;`;

async function exported(files, ...flags) {
  const cwd = project(files);
  for (const name of ["preact", "preact-render-to-string", "react", "react-dom", "hono"])
    symlinkSync(join(ROOT, "node_modules", name), join(cwd, "node_modules", name), "junction");
  const entry = Object.keys(files).find((name) => name.includes("app."));
  const { code, stderr } = await wholly(["export", entry, ...flags], { cwd }).exited;
  return code === 0 ? readFolder(join(cwd, "dist-export"))["index.html"] : stderr;
}

const COMPONENT = "const Hello = ({ name }: { name: string }) => <><b>{name}</b></>;";
const PREACT = 'import { render } from "preact-render-to-string";';

test.each([
  ["Preact", { jsx: "react-jsx", jsxImportSource: "preact" }, PREACT],
  [
    "Preact, classic",
    { jsx: "react", jsxFactory: "h", jsxFragmentFactory: "Fragment" },
    `${PREACT} import { Fragment, h } from "preact";`,
  ],
  [
    "React",
    { jsx: "react-jsx" },
    'import { renderToStaticMarkup as render } from "react-dom/server";',
  ],
  ["hono/jsx", { jsx: "preserve", jsxImportSource: "hono/jsx" }, "const render = String;"],
])("TSX follows the tsconfig that another extends: %s", async (_, options, head) => {
  const files = {
    "src/app.tsx": appOf(`${head}\n${COMPONENT}`, 'render(<Hello name="<a>" />)'),
    "tsconfig.json": '\ufeff{ // a comment\n "extends": "./config/base.json", }',
    "config/base.json": tsconfig(options),
  };
  expect(await exported(files)).toMatch(/^<b>&lt;a(>|&gt;)<\/b>$/);
});

test("paths lead to their files, in any spelling of the extension", async () => {
  const files = {
    "app.ts": appOf(
      'import { a } from "@/a"; import { b } from "@/b.js"; import { c } from "~c";',
      "a + b + c",
    ),
    "tsconfig.json": tsconfig({ paths: { "@/*": ["./lib/*"], "~c": ["./lib/c.tsx"] } }),
    "lib/a.ts": 'export const a = "a";',
    "lib/b.ts": 'export const b = "b";',
    "lib/c.tsx": 'export const c = "c";',
  };
  expect(await exported(files)).toBe("abc");
});

test.each([
  [{}, "object"],
  [{ experimentalDecorators: true }, "string"],
])("decorators are of the kind that the tsconfig says (%j)", async (options, second) => {
  const head = `let seen = "";
    function mark(_: unknown, given: unknown): void { seen = typeof given; }
    class Marked { @mark method() {} }`;
  expect(
    await exported({ "app.ts": appOf(head, "seen"), "tsconfig.json": tsconfig(options) }),
  ).toBe(second);
});

test.each([
  [
    "app.tsx",
    'interface A {\n  a: 1;\n}\n\nconst a = () => <p />;\nthrow new Error("here");',
    /app.tsx:7\n.*> 7 \| throw/s,
  ],
  ["app.tsx", "const a = <p>;", /SyntaxError.*app.tsx:\d+\n/s],
  ["app.ts", "const a = ;", /SyntaxError: Unexpected token.*app.ts:2\n.*> 2 \| const a = ;/s],
])("a fault in %s is shown at its own line (%#)", async (name, head, shown) => {
  expect(await exported({ [name]: appOf(head, "1") })).toMatch(shown);
});

test("--env-file takes files as editors save them, and the last one wins", async () => {
  const files = {
    "app.ts": appOf("", "process.env.A + process.env.B"),
    "a.env": Buffer.from("\ufeffA=é\r\n", "utf16le"),
    "b.env": "B=first",
    "c.env": 'B="last" # why',
  };
  expect(await exported(files, ...["a", "b", "c"].map((name) => `--env-file=${name}.env`))).toBe(
    "élast",
  );
});

test("a module that serves itself is told what to change", async () => {
  const source = `import { Handler } from "wholly"; import { serve } from "wholly/node";
    await serve(new Handler(), { port: 0, host: "127.0.0.1" });`;
  expect(await exported({ "app.ts": source })).toMatch(
    /^wholly: app.ts calls serve\(\) itself.*export default app;\n$/,
  );
});

test("node --watch restarts wholly serve when a TypeScript file changes", async () => {
  const cwd = project({ "app.ts": appOf("", '"one"') });
  const port = await freePort();
  const flags = ["--watch", CLI, "serve", "app.ts", "--port", `${port}`, "--host", "127.0.0.1"];
  const url = await node(flags, { cwd, killSignal: "SIGTERM" }).url();
  const saveAndAsk = () => {
    if (!readFileSync(join(cwd, "app.ts"), "utf8").includes("two"))
      writeFiles(cwd, { "app.ts": appOf("", '"two"') });
    return text(fetch(url)).catch(String);
  };
  await expect.poll(saveAndAsk, { timeout: 20_000, interval: 200 }).toBe("two");
});

test.each([
  ["git+https://example.com/wholly.git#main", "git+https://example.com/wholly.git#main"],
  ["https://example.com/wholly.git", "git+https://example.com/wholly.git"],
  ["given.tgz", "file:vendor/given.tgz"],
])("init depends on %s, and never on the bare name", async (from, dependency) => {
  const cwd = tempFolder({ "given.tgz": "bytes", "Mein Café/notes.txt": "mine" });
  expect(await wholly(["init", "Mein Café", "--from", from], { cwd }).exited).toMatchObject({
    code: 0,
  });
  const written = readFolder(join(cwd, "Mein Café"));
  expect(JSON.parse(written["package.json"])).toMatchObject({
    name: "mein-cafe",
    dependencies: { wholly: dependency },
  });
  expect([written["notes.txt"], written[".gitignore"]]).toEqual([
    "mine",
    expect.stringContaining(".env"),
  ]);
});

test("init writes nothing if one of its files exists, or if it is called wrongly", async () => {
  const cwd = tempFolder({ "app/tsconfig.json": "mine" });
  const init = (...args) => wholly(["init", ...args], { cwd }).exited;
  expect(await init("app", "--from", "github:a/b")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("tsconfig.json already"),
  });
  expect(readFolder(join(cwd, "app"))).toEqual({ "tsconfig.json": "mine" });
  for (const flags of [
    ["--from", "wholly"],
    ["--template", "shop"],
  ])
    expect((await init("new", ...flags)).code).toBe(2);
  expect(existsSync(join(cwd, "new"))).toBe(false);
});

test("init works in a fresh clone, and adds to its .gitignore", async () => {
  const kept = {
    ".git/HEAD": "ref: refs/heads/main\n",
    "README.md": "mine",
    "pnpm-workspace.yaml": "packages: []",
  };
  const cwd = tempFolder({ ...kept, ".gitignore": "# é\r\n!.env\r\nnode_modules/\r\n*.tgz" });
  expect((await wholly(["init", ".", "--from", "github:a/b"], { cwd }).exited).code).toBe(0);
  expect(readFolder(cwd)).toMatchObject({
    ...kept,
    ".gitignore":
      "# é\r\n!.env\r\nnode_modules/\r\n*.tgz\r\ndist/\r\ndist-export/\r\n!vendor/*.tgz\r\n",
    "src/app.ts": expect.stringContaining("Handler"),
  });
});

test("the file that is named runs, also with its source beside it", async () => {
  const files = { "app.js": appOf("", '"built"'), "app.ts": appOf("", '"source"') };
  expect(await exported(files)).toBe("built");
});
