import { once } from "node:events";
import { cpSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { expect, onTestFinished, test } from "vitest";
import { FileSystemExporter } from "wholly/export";
import {
  hasNamespaces,
  interceptDisk,
  page,
  site,
  stateOf,
  systemError,
  UNSHARE,
} from "../support/export.ts";
import { ROOT, readFolder, tempFolder, writeFiles } from "../support/folders.ts";
import { launch, node, project } from "../support/processes.ts";

// Its last page blocks the event loop until there is a file named "finish".
const SCRIPT = `
import { existsSync } from "node:fs";
import { Handler } from "wholly";
import { FileSystemExporter } from "wholly/export";
const [version, out, platform] = process.argv.slice(2);
const signal = (name) => existsSync(new URL(name, import.meta.url));
const app = new Handler();
const list = ["a", "b", "c"].map((name) => ({ name }));
app.get("/:name.txt", { name: "page", export: list }, (c) => {
  if (c.params.name === "c") {
    console.log("blocked");
    while (!signal("finish")) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
  }
  return c.params.name + version;
});
await app.export({ write() {} }, { maxPages: 1 }).catch(() => {});
if (platform) Object.defineProperty(process, "platform", { value: platform });
console.log("ready");
while (!signal("start"));
await app.export(new FileSystemExporter(out)).then(() => console.log("won"), (error) => console.log(error.message));
`;
const REFUSED = /Another export is writing to/;

const run = (folder, pages) => site(pages).export(new FileSystemExporter(folder));

function expectWhole(out, version) {
  expect(readdirSync(out).sort()).toEqual([
    ".wholly-manifest.json",
    "404.html",
    "a.txt",
    "b.txt",
    "c.txt",
  ]);
  expect(readFolder(out)).toMatchObject({
    "a.txt": `a${version}`,
    "b.txt": `b${version}`,
    "c.txt": `c${version}`,
  });
}

const STARTERS = {
  processes: (args, cwd) => node(["export.js", ...args], { cwd }),
  "processes that reach the socket as on macOS": (args, cwd) =>
    node(["export.js", ...args, "darwin"], { cwd }),
  "containers, each with process 1": (args, cwd) =>
    launch("unshare", [...UNSHARE, process.execPath, "export.js", ...args], { cwd }),
};

test.for(Object.keys(STARTERS))(
  "%s: a blocked run keeps a deep folder, and a killed one does not",
  async (kind, { skip }) => {
    skip(
      kind.startsWith("containers")
        ? !hasNamespaces()
        : kind.endsWith("macOS") && process.platform === "win32",
    );
    const cwd = project({ "export.js": SCRIPT, start: "" });
    const out = join(cwd, "deep".repeat(40), "er".repeat(80));
    const start = (version) => STARTERS[kind]([version, out], cwd);
    const killed = start("1");
    await killed.printed(/blocked/);
    killed.child.kill("SIGKILL");
    await killed.exited;
    const first = start("2");
    await first.printed(/blocked/);
    expect((await start("3").exited).stdout).toMatch(REFUSED);
    writeFiles(cwd, { finish: "" });
    expect((await first.exited).stdout).toMatch(/won/);
    expectWhole(out, "2");
  },
);

test("a thread keeps the folder until it is terminated", async () => {
  const cwd = project({ "export.js": SCRIPT, start: "" });
  const out = join(cwd, "out");
  const worker = new Worker(join(cwd, "export.js"), { argv: ["1", out], stdout: true });
  onTestFinished(() => worker.terminate());
  await expect.poll(() => Object.values(readFolder(out)), { timeout: 20_000 }).toContain("a1");
  await expect(run(out, { "/": page("") })).rejects.toThrow(REFUSED);
  await Promise.all([once(worker, "exit"), worker.terminate()]);
  await run(out, { "/": page("") });
  expect(readdirSync(out).sort()).toEqual([".wholly-manifest.json", "404.html", "index.html"]);
});

test.each(["a new folder", "that of a killed run"])(
  "of four that race for %s, one wins",
  async (kind) => {
    for (let round = 0; round < 3; round++) {
      const cwd = project({ "export.js": SCRIPT });
      const out = join(cwd, "out");
      const start = (version) => STARTERS.processes([version, out], cwd);
      if (kind !== "a new folder") {
        writeFiles(cwd, { start: "" });
        const killed = start("killed");
        await killed.printed(/blocked/);
        killed.child.kill("SIGKILL");
        await killed.exited;
        rmSync(join(cwd, "start"));
      }
      const runs = ["0", "1", "2", "3"].map(start);
      for (const each of runs) await each.printed(/ready/);
      writeFiles(cwd, { start: "" });
      for (const each of runs) await each.printed(/ready\n./);
      writeFiles(cwd, { finish: "" });
      const outputs = await Promise.all(runs.map(async ({ exited }) => (await exited).stdout));
      expect(
        outputs.filter((text) => REFUSED.test(text)),
        outputs.join(),
      ).toHaveLength(3);
      expectWhole(
        out,
        outputs.findIndex((text) => /won/.test(text)),
      );
    }
  },
);

function exportNow(folder, version) {
  const exporter = new FileSystemExporter(folder);
  try {
    exporter.begin({ basePath: "" });
    for (const path of ["a.txt", "b/b.txt", `only-${version}/deep/c.txt`])
      exporter.write({ path, body: Buffer.from(path + version), type: "text/plain" });
    exporter.commit();
    return "won";
  } catch (error) {
    exporter.abort();
    return error.message;
  }
}

test.skipIf(process.platform === "win32").each([
  ["answers", false],
  ["cannot be reached, as from another machine", true],
])("a second export at each step of one that %s leaves one whole site", async (_, isCutOff) => {
  const [folder, expected] = [tempFolder(), tempFolder()];
  let [left, second] = [Infinity, undefined];
  interceptDisk(() => {
    if (--left !== 0) return;
    const entries = isCutOff ? readdirSync(folder, { recursive: true, withFileTypes: true }) : [];
    for (const entry of entries) if (entry.isSocket()) rmSync(join(entry.parentPath, entry.name));
    second = exportNow(folder, "second");
  });
  const outcomes = new Set();
  for (let n = 1; ; n++) {
    exportNow(folder, "old");
    [left, second] = [n, undefined];
    const first = exportNow(folder, "first");
    left = Infinity;
    if (second === undefined) break;
    const outcome = [first, second].map(
      (text) => /^won$|is writing|taken over/.exec(text)?.[0] ?? text,
    );
    outcomes.add(outcome.join(", "));
    const last = readFolder(folder)["a.txt"].slice("a.txt".length);
    expect({ first, second }[last], `call ${n}`).toBe("won");
    exportNow(expected, last);
    expect(stateOf(folder), `call ${n}`).toEqual(stateOf(expected));
  }
  // Both win where one has ended before the other holds the lock.
  expect(outcomes).toEqual(new Set(["won, won", isCutOff ? "taken over, won" : "won, is writing"]));
});

test("one exporter that is used twice at once, or a link to its folder, is refused", async () => {
  const [folder, link] = [tempFolder(), join(tempFolder(), "link")];
  symlinkSync(folder, link, "junction");
  const exporter = new FileSystemExporter(folder);
  exporter.begin({ basePath: "" });
  await expect(site({ "/": page("") }).export(exporter)).rejects.toThrow(REFUSED);
  await expect(run(link, { "/": page("") })).rejects.toThrow(REFUSED);
  expect(exporter.commit().written).toEqual([]);
});

test.each([
  ["export-killed-v0", false],
  ["export-killed-v1", false],
  ["export-killed-v1", true],
])("%s is recovered; in a lower layer of an image: %s", async (sample, isLower) => {
  const [folder, expected] = [tempFolder(), tempFolder()];
  cpSync(join(ROOT, "test/fixtures/stored", sample), folder, { recursive: true });
  const leftovers = readdirSync(join(folder, ".wholly-staging"));
  interceptDisk((name, from) => {
    if (isLower && name === "renameSync" && leftovers.some((each) => from.endsWith(each)))
      throw systemError("EXDEV", name);
  });
  for (const each of [folder, expected]) await run(each, { "/": page("c"), "/kept": page("c") });
  expect(stateOf(folder)).toEqual(stateOf(expected));
});

test("a link in the place of the lock is not followed", async () => {
  const [folder, outside] = [tempFolder(), tempFolder({ "own.txt": "own" })];
  symlinkSync(outside, join(folder, ".wholly-staging"), "junction");
  await run(folder, { "/": page("") });
  expect(readFolder(outside)).toEqual({ "own.txt": "own" });
});

test("a folder whose name only begins like that of a lock is kept", async () => {
  const mine = { ".wholly-staging-vault/notes.txt": "mine" };
  const out = tempFolder(mine);
  await run(out, { "/a.txt": "a" });
  expect(readFolder(out)).toMatchObject(mine);
});
