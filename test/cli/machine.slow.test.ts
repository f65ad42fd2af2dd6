import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { text } from "../support/drivers.ts";
import { readFolder, tempFolder, writeFiles } from "../support/folders.ts";
import { CLI, launch, node, project, wholly } from "../support/processes.ts";

const APP = `import { Handler } from "wholly";
const app: Handler = new Handler();
for (let at = 0; at < 200; at++) app.get("/route/" + at, () => "one");
export default app;`;

const HOG = `import { openSync } from "node:fs";
try { for (;;) openSync(import.meta.filename, "r"); } catch {}`;

/** Runs a shell line in which `wholly` is the command. A limit on files' sizes acts as a full disk. */
const sh = (line, cwd) =>
  launch("bash", ["-c", line.replace("wholly", 'exec "$0" "$1"'), process.execPath, CLI], { cwd });
const oneLine = (words) => expect.stringMatching(new RegExp(`^wholly: .*${words}.*\n$`));

test("an app loads where nothing can be written", async () => {
  const cwd = project({ "app.ts": APP });
  expect(await sh("ulimit -f 0; wholly routes app.ts", cwd).exited).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("/route/199"),
  });
});

test.each(["./next.ts", "./next.js", "./next.json", "wholly/xml"])(
  "without descriptors, the import of %s is not blamed",
  async (name) => {
    const cwd = project({
      "app.ts": `import "./hog.ts"; import "${name}";`,
      "hog.ts": HOG,
      ...Object.fromEntries(["ts", "js", "json"].map((ending) => [`next.${ending}`, "1"])),
    });
    expect(await sh("ulimit -n 256; wholly routes app.ts", cwd).exited).toMatchObject({
      code: 1,
      stderr: oneLine("No file descriptors are left"),
    });
  },
);

test.each([
  ["routes app.ts >/dev/full", "The disk is full"],
  ["messages app.ts >/dev/full", "The disk is full"],
  ["openapi app.ts >/dev/full", "The disk is full"],
  ["openapi app.ts >cut.json", "size is reached"],
  ["openapi app.ts --out old.json", "Cannot write old.json.*size is reached"],
  ["openapi app.ts --out none/new.json", "folder does not exist"],
])("wholly %s fails in one line, and keeps the old file", async (line, words) => {
  const cwd = project({ "app.ts": APP, "old.json": "old" });
  expect(await sh(`ulimit -f 1; wholly ${line}`, cwd).exited).toMatchObject({
    code: 1,
    stderr: oneLine(words),
  });
  expect(readFileSync(join(cwd, "old.json"), "utf8")).toBe("old");
  expect(readdirSync(cwd).filter((name) => name.startsWith("."))).toEqual([]);
});

test("openapi --out follows a link, and keeps the file's mode", async () => {
  const cwd = project({ "app.ts": APP, "real.json": "old" });
  const [real, link] = [join(cwd, "real.json"), join(cwd, "link.json")];
  chmodSync(real, 0o600);
  symlinkSync("real.json", link);
  await wholly(["openapi", "app.ts", "--out", "link.json"], { cwd }).exited;
  expect(JSON.parse(readFileSync(real, "utf8"))).toHaveProperty("paths");
  expect([lstatSync(link).isSymbolicLink(), statSync(real).mode & 0o777]).toEqual([true, 0o600]);
});

test("a reader that leaves is no failure", async () => {
  const { child, exited } = wholly(["routes", "app.ts"], { cwd: project({ "app.ts": APP }) });
  child.stdout.destroy();
  expect(await exited).toMatchObject({ code: 0, stderr: oneLine("its reader has left") });
});

test("an init that cannot finish leaves the folder as it was", async () => {
  const files = { "app/.gitignore": "mine\n", "given.tgz": "x".repeat(20_000) };
  const cwd = tempFolder(files);
  for (const folder of ["app", "new/app"]) {
    expect(
      await sh(`ulimit -f 10; wholly init ${folder} --from given.tgz`, cwd).exited,
    ).toMatchObject({ code: 1, stderr: oneLine("Cannot write a project.*size is reached") });
  }
  expect(readFolder(cwd)).toEqual(files);
  expect(readdirSync(cwd, { recursive: true })).toHaveLength(3);
});

test("dev outlives a lack of descriptors and its closed output", async () => {
  const cwd = project({ "app.ts": `import "./hog.ts"; ${APP}`, "hog.ts": "" });
  const { child, url, printed } = sh("ulimit -n 256; wholly dev app.ts --port 0", cwd);
  const address = `${await url()}/route/1`;
  child.stdout.destroy();
  writeFiles(cwd, { "hog.ts": `${HOG} await import("./next.ts");`, "next.ts": "" });
  await printed(/No file descriptors are left.*\nWaiting for a change/);
  writeFiles(cwd, { "hog.ts": "" });
  await printed(/Cannot write the output/);
  expect(await text(fetch(address))).toBe("one");
});

test.each(["20.18.3", "21.7.3", "22.11.0"])("Node %s is refused by name", async (version) => {
  const pretend = `Object.defineProperty(process.versions, "node", { value: "${version}" })`;
  const flags = ["--import", `data:text/javascript,${pretend}`];
  expect(await node([...flags, CLI, "routes", "app.ts"]).exited).toMatchObject({
    code: 1,
    stderr: oneLine(`This is Node ${version}.*22.12`),
  });
});
