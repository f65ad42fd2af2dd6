import { mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { useBrowser } from "../support/browser.ts";
import { text } from "../support/drivers.ts";
import { writeFiles } from "../support/folders.ts";
import { project, wholly } from "../support/processes.ts";

const openPage = useBrowser();
const eventually = (read) => expect.poll(read, { timeout: 20_000 });
const shows = (page) => eventually(() => page.textContent("body").catch(String));

const appWith = (routes, options = "") => ({
  "src/app.ts": `import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { Handler, HttpError, html, raw } from "wholly";
import { loadMessages } from "wholly/messages";
import { secureHeaders } from "wholly/middleware";
import { files } from "wholly/node";
const app = new Handler({ logger: false, ${options} });
app.get("/run", () => process.pid);
${routes}
export default app;`,
});

async function start(files, { folder = "", ...options } = {}) {
  const cwd = join(project(files), folder);
  const server = wholly(["dev", "src/app.ts", "--port", "0"], { cwd });
  const url = await server.url();
  const page = await openPage(options);
  await page.goto(url);
  const run = () => text(fetch(`${url}/run`));
  return { ...server, cwd, url, page, run, save: (changed) => writeFiles(cwd, changed) };
}

const POSTS = `const posts = () => readdirSync("content", { recursive: true }).filter((name) => name.endsWith(".md"));
app.get("/", () => html\`<!doctype html><p>\${posts().sort().map((name) => readFileSync("content/" + name, "utf8"))}.</p>\`);`;
const picture = (width) => `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="1"/>`;

test("a post that is edited, added or deleted shows, and the app keeps running", async () => {
  const { page, cwd, run, save } = await start({ ...appWith(POSTS), "content/en/a.md": "one" });
  const before = await run();
  save({ "content/en/a.md": "two" });
  await shows(page).toBe("two.");
  save({ "content/fr/new/b.md": "trois" });
  await shows(page).toBe("twotrois.");
  save({ "content/fr/new/b.md": "quatre" });
  await shows(page).toBe("twoquatre.");
  rmSync(join(cwd, "content/fr"), { recursive: true });
  await shows(page).toBe("two.");
  expect(await run()).toBe(before);
});

test("so do a post and its image in a served folder, also when saved by renaming", async () => {
  const { page, cwd, run, save } = await start({
    ...appWith(`app.get("/media/*path", { name: "media" }, files("content", { hash: true }));
app.get("/", (c) => html\`<p>\${readFileSync("content/a.md", "utf8")}</p><img src="\${c.build("media", { path: "a.svg" })}">\`);`),
    "content/a.md": "one",
    "content/a.svg": picture(10),
  });
  const before = await run();
  writeFileSync(join(cwd, "content/sedX1b2"), "two");
  renameSync(join(cwd, "content/sedX1b2"), join(cwd, "content/a.md"));
  await shows(page).toBe("two");
  save({ "content/a.svg": picture(20) });
  await eventually(() => page.$eval("img", (img) => img.naturalWidth).catch(String)).toBe(20);
  const reloaded = page.waitForEvent("load");
  save({ "new/index.md": "" });
  await reloaded;
  await Promise.all([
    page.waitForEvent("load"),
    renameSync(join(cwd, "new"), join(cwd, "content/new")),
  ]);
  expect(await run()).toBe(before);
});

test("a post that kept the app from starting is mended", async () => {
  const { page, save } = await start({
    ...appWith(`${POSTS} JSON.parse(readFileSync("content/a.md", "utf8"));`),
    "content/a.md": "{",
  });
  await shows(page).toContain("The app is not running");
  save({ "content/a.md": "1" });
  await shows(page).toBe("1.");
});

test("what the app writes reloads no page for an upload, and none without end", async () => {
  const { page, url, output } = await start(
    appWith(`let count = 0;
app.get("/", () => html\`<p>form</p>\`);
app.post("/", async () => { writeFileSync("upload.png", ""); await new Promise((done) => setTimeout(done, 200)); });
app.get("/drawn", async () => { writeFileSync("chart.svg", ""); await new Promise((done) => setTimeout(done, 50)); return html\`<p>\${++count}</p>\`; });`),
  );
  await page.evaluate(() => fetch("/", { method: "POST" }).then(() => {}));
  expect(output.stdout).not.toContain("Refreshed");
  await page.goto(`${url}/drawn`, { waitUntil: "commit" });
  const isAtRest = async () => {
    const before = output.stdout;
    await sleep(1500);
    return output.stdout === before;
  };
  await eventually(isAtRest).toBe(true);
  expect(page.url()).toBe(`${url}/drawn`);
});

test("what loadMessages read is watched: an edit, a fault, its repair and a new file", async () => {
  const { page, save } = await start({
    ...appWith(
      `app.get("/", (c) => html\`<p>\${c.t("hello")} \${c.t("more.word")}</p>\`);`,
      'messages: await loadMessages("locales")',
    ),
    "locales/en.json": '{ "hello": "one" }',
  });
  save({ "locales/en.json": '{ "hello": "two" }' });
  await shows(page).toContain("two");
  save({ "locales/en.json": "{" });
  await shows(page).toContain("The app is not running");
  save({ "locales/en.json": '{ "hello": "three" }' });
  await shows(page).toContain("three");
  save({ "locales/en/more.json": '{ "more": { "word": "four" }, "word": "four" }' });
  await shows(page).toBe("three four");
});

test.each([
  ["./new/deep/word.ts", "src/new/deep"],
  ["./new/deep/word", "src/new/deep"],
  ["@/new/word.ts", "src/new"],
  ["../../outside/deep/word.js", "../outside/deep"],
])("the missing import %s is created in a new folder", async (name, folder) => {
  const app = appWith(`import { word } from "${name}"; app.get("/", () => html\`\${word}\`);`);
  const { page, cwd, save } = await start(
    {
      "app/src/app.ts": app["src/app.ts"],
      "app/tsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./src/*"] } } }',
    },
    { folder: "app" },
  );
  await shows(page).toContain("The app is not running");
  const retried = page.waitForEvent("load");
  mkdirSync(join(cwd, folder), { recursive: true });
  await retried;
  save({ [`${folder}/word.ts`]: 'export const word = "found";' });
  await shows(page).toBe("found");
});

test.each([
  ['raw("<!doctype html><textarea>a")', "CSS1Compat"],
  ['raw("\\ufeff<!-- a --><!DOCTYPE html><html lang=en><head><title>a")', "CSS1Compat"],
  ['raw("<p>a<textarea>")', "BackCompat"],
  ['raw("<p>a<!--")', "BackCompat"],
  [`raw('<a href="a>')`, "BackCompat"],
  [
    '(async function* () { yield "<!doc"; await new Promise((done) => setTimeout(done, 50)); yield "type html><style>"; })()',
    "CSS1Compat",
  ],
])("the page %s keeps its mode, and reloads when it is mended", async (body, mode) => {
  const pageOf = (value) =>
    appWith(`app.get("/", (c) => (c.res.headers.set("content-type", "text/html"), ${value}));`);
  const { page, save } = await start(pageOf(body));
  expect(await page.evaluate(() => document.compatMode)).toBe(mode);
  save(pageOf('"mended"'));
  await shows(page).toBe("mended");
});

test("eight visible windows all load and reload", async () => {
  const { page, url, save } = await start(appWith('app.get("/", () => html`one`);'));
  while (page.context().pages().length < 8) await (await page.context().newPage()).goto(url);
  const pages = page.context().pages();
  for (const each of pages) expect(await each.evaluate(() => document.hidden)).toBe(false);
  save(appWith('app.get("/", () => html`two`);'));
  for (const each of pages) await shows(each).toBe("two");
});

test.each([
  ["the built-in page", ""],
  ["an own errorPage", "errorPage: () => html`Sorry`"],
  ["a resolver's page", "resolver: () => html`Sorry`"],
])("with %s, a throw shows its message and line first, and fits a phone", async (name, options) => {
  const { page, url } = await start(
    appWith(
      `app.use(secureHeaders({ "content-security-policy": "default-src 'self'" }));
app.get("/", () => { throw new TypeError("The basket has no owner", { cause: new Error("${"x".repeat(90)}") }); });
app.get("/meant", () => { throw new HttpError(503); });`,
      options,
    ),
    { viewport: { width: 360, height: 640 } },
  );
  expect(await page.innerText("main")).toMatch(
    /^500\s+Internal Server Error\s+TypeError: The basket has no owner\s+\S+app.ts:9\n/,
  );
  const { SCREENSHOTS } = process.env;
  if (SCREENSHOTS) await page.screenshot({ path: join(SCREENSHOTS, `dev, ${name}.png`) });
  await page.locator("summary").first().click();
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  await page.goto(`${url}/meant`);
  expect(await page.textContent("body")).toContain(options ? "Sorry" : "Service Unavailable");
});

test("a save repeats no POST: its page is loaded with GET, or stays if there is none", async () => {
  const formOf = (word) =>
    appWith(`app.get("/", () => html\`${word}<form method="post"><input type="submit" id="here" formaction="/#end"><input type="submit" id="away" formaction="/away"></form>\`);
for (const path of ["/", "/away"]) app.post(path, () => (console.log("posted"), html\`sent\`));`);
  const { page, url, save, output } = await start(formOf("one"));
  const away = await page.context().newPage();
  await away.goto(url);
  await away.click("#away");
  await page.click("#here");
  for (const each of [page, away]) await shows(each).toBe("sent");
  for (const word of ["two", "three"]) {
    save(formOf(word));
    await shows(page).toBe(word);
  }
  expect(await away.textContent("body")).toBe("sent");
  expect(output.stdout.match(/posted/g)).toHaveLength(2);
});

test("Back leads to a form that came back with errors", async () => {
  const { page, url } = await start(
    appWith(`const form = ({ values, errors }) => html\`<form method="post"><input name="a" value="\${values.a}">\${errors.a}</form>\`;
app.get("/", () => form({ values: {}, errors: {} }));
app.post("/", { form }, async (c) => { await c.decode(); throw new HttpError(422, undefined, { errors: [{ in: "body", path: "a", message: "No." }] }); });`),
  );
  await page.fill("input", "typed");
  await page.press("input", "Enter");
  await shows(page).toBe("No.");
  await page.goto(`${url}/run`);
  await page.goBack();
  expect(await page.inputValue("input")).toBe("typed");
  expect(await page.textContent("body")).toBe("No.");
});
