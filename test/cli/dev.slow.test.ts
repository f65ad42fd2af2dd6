import { mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { json, post, status, text } from "../support/drivers.ts";
import { writeFiles } from "../support/folders.ts";
import { project, wholly } from "../support/processes.ts";

const APP = `import { readFileSync, writeFileSync } from "node:fs";
import { Handler, html } from "wholly";
import { compress } from "wholly/middleware";
import { files } from "wholly/node";
import { word } from "./lib/word.ts";
import { plain } from "./lib/plain.js";
const note = readFileSync("notes/a.txt", "utf8");
const app = new Handler({ logger: false }).use(compress({ threshold: 1 }));
app.get("/", () => [word, plain, note, process.env.GREETING ?? null]);
app.get("/run", () => process.pid);
app.get("/page", () => html\`<p>é</p>\`);
app.post("/slow", (c) => c.text().then((body) => new Promise((done) => setTimeout(done, 200, word + body))));
app.get("/crash", () => void setTimeout(() => { throw new Error("later"); }));
app.get("/bug", () => {
  throw new Error("a bug");
});
app.get("/public/*path", files("public"));
setInterval(() => {}, 1000);
writeFileSync("public/built.css", "");
app.onClose(() => console.log("closed " + word));
export default app;`;

const wordIs = (word) => ({ "lib/word.ts": `export const word: string = "${word}";` });
const eventually = (read) => expect.poll(read, { timeout: 20_000 });

async function start(files = {}, ...flags) {
  const cwd = project({
    "app.ts": APP,
    ...wordIs("one"),
    "lib/plain.js": "export const plain = 1;",
    "notes/a.txt": "a",
    "public/css/a.css": "",
    ...files,
  });
  const server = wholly(["dev", "app.ts", "--port", "0", ...flags], { cwd });
  const url = await server.url();
  const answer = (at) => eventually(async () => (await json(fetch(url)).catch(() => []))[at]);
  return { ...server, cwd, url, answer, save: (changed) => writeFiles(cwd, changed) };
}

test("it serves on loopback, and reloads for whatever the app imports, however it is saved", async () => {
  const { url, cwd, answer, save, output, child, exited } = await start();
  expect(url).toMatch(/^http:\/\/127.0.0.1:/);
  await answer(0).toBe("one");
  for (const word of ["two", "three"]) {
    writeFileSync(join(cwd, "lib/.word.tmp"), wordIs(word)["lib/word.ts"]);
    renameSync(join(cwd, "lib/.word.tmp"), join(cwd, "lib/word.ts"));
    await answer(0).toBe(word);
  }
  save({ "lib/plain.js": "export const plain = 2;" });
  await answer(1).toBe(2);
  renameSync(join(cwd, "lib"), join(cwd, "old"));
  save({ ...wordIs("three"), "lib/plain.js": "export const plain = 3;" });
  await answer(1).toBe(3);
  expect(output.stdout).toMatch(/closed one.*closed two.*closed three/s);
  child.kill("SIGINT");
  expect(await exited).toMatchObject({ code: 0, stdout: expect.stringMatching(/closed three\n$/) });
});

test("it follows .env, --env-file, --watch and served folders, also new ones", async () => {
  const files = { ".env": "\ufeffGREETING=hello\r\n", "more.env": "" };
  const { url, cwd, answer, save } = await start(
    files,
    "--watch",
    "notes",
    "--env-file",
    "more.env",
  );
  await answer(3).toBe("hello");
  for (const greeting of ["hi", "hey"]) {
    save({ "more.env": `GREETING=${greeting}` });
    await answer(3).toBe(greeting);
  }
  save({ "notes/a.txt": "b" });
  await answer(2).toBe("b");
  const reloadsFor = async (change) => {
    const before = await text(fetch(`${url}/run`));
    change();
    await eventually(() => text(fetch(`${url}/run`))).not.toBe(before);
  };
  await reloadsFor(() => mkdirSync(join(cwd, "public/css/new")));
  await reloadsFor(() => save({ "public/css/new/b.css": "" }));
});

test("no request fails while it reloads", async () => {
  const { url, save } = await start();
  const answers = [];
  const client = async () => {
    while (!answers.includes("three!"))
      answers.push(await text(fetch(`${url}/slow`, post("!", "text/plain"))));
  };
  const clients = Promise.all([client(), client(), client()]);
  for (const [before, word] of [
    ["one", "two"],
    ["two", "three"],
  ]) {
    await eventually(() => answers).toContain(`${before}!`);
    save(wordIs(word));
  }
  await clients;
  expect([...new Set(answers)]).toEqual(["one!", "two!", "three!"]);
});

test.each([
  [
    "a syntax error",
    { "lib/word.ts": "\nexport const word: string = ;" },
    /word.ts:2\n.*> 2 \| export const word/s,
  ],
  [
    "one in JavaScript",
    { "lib/plain.js": "\n\nexport const = 1;" },
    /plain.js:3\n.*> 3 \| export const =/s,
  ],
  [
    "a throw at start-up",
    { "lib/word.ts": 'type A = 1;\n\nthrow new Error("no");' },
    /no\n.*word.ts:3\n.*> 3 \| throw/s,
  ],
  [
    "a missing import",
    { "lib/word.ts": '\nexport * from "./gone.ts";' },
    /word.ts:2\n.*> 2 \| export \*/s,
  ],
])(
  "%s shows with its file, line and code, and the next good save recovers",
  async (_, broken, shown) => {
    const { url, answer, save, printed } = await start();
    save(broken);
    await printed(shown);
    const response = await fetch(url);
    expect([response.status, await response.text()]).toEqual([500, expect.stringMatching(shown)]);
    save({ ...wordIs("two"), "lib/plain.js": "export const plain = 1;" });
    await answer(0).toBe("two");
  },
);

test("it recovers from a broken start, a missing file, a load that never ends and a crash", async () => {
  const { url, cwd, answer, save, printed } = await start({
    "lib/word.ts": 'export * from "./new.ts";',
  });
  expect(await status(fetch(url))).toBe(500);
  save({ "lib/new.ts": 'export const word = "new";' });
  await answer(0).toBe("new");
  save({
    "lib/new.ts": 'console.log("hanging"); await new Promise(() => {}); export const word = "";',
  });
  await printed(/hanging/);
  rmSync(join(cwd, "lib/new.ts"));
  save(wordIs("two"));
  await answer(0).toBe("two");
  await fetch(`${url}/crash`);
  await eventually(() => text(fetch(url)).catch(String)).toMatch(/later.*app.ts:13/s);
  save(wordIs("three"));
  await answer(0).toBe("three");
});

test("only pages get the script, and only from dev; the debug page shows the failing line", async () => {
  const { url, cwd } = await start();
  expect(await text(fetch(`${url}/page`))).toMatch(/^<p>é<\/p><script src="[^"]+reload.js/);
  expect(await text(fetch(`${url}/page`, { headers: { "sec-fetch-dest": "empty" } }))).toBe(
    "<p>é</p>",
  );
  expect(await text(fetch(`${url}/bug`, { headers: { accept: "text/html" } }))).toMatch(
    /app.ts:15\n.*&gt; 15 \| +throw new Error\(&quot;a bug/s,
  );
  const served = await wholly(["serve", "app.ts", "--port", "0", "--host", "127.0.0.1"], {
    cwd,
  }).url();
  expect(await text(fetch(`${served}/page`))).toBe("<p>é</p>");
  expect(await text(fetch(`${served}/bug`))).not.toContain("a bug");
});
