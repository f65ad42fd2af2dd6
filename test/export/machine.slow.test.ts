import { chmodSync, cpSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { html } from "wholly";
import { ExportError, FileSystemExporter } from "wholly/export";
import { files } from "wholly/node";
import {
  exported,
  hasNamespaces,
  interceptDisk,
  page,
  site,
  stateOf,
  systemError,
  UNSHARE,
} from "../support/export.ts";
import { readFolder, tempFolder, writeFiles } from "../support/folders.ts";
import { CLI, launch, node, project } from "../support/processes.ts";

const OLD = {
  "/": page("old"),
  "/same": page("same"),
  "/changed": page("old"),
  "/gone/deep": page("old"),
  "/a.txt": "a file",
  "/b.txt/inner": page("a folder"),
  "/refilled/old.txt": "old",
};
const NEW = {
  "/": html`<a href="/CNAME">new</a>`,
  "/same": page("same"),
  "/changed": page("new"),
  "/added/deep": page("new"),
  "/a.txt/inner": page("a folder"),
  "/b.txt": "a file",
  "/refilled/new.txt": "new",
};
const run = (folder, pages) =>
  site(pages).export(new FileSystemExporter(folder), { baseUrl: "https://example.com" });
const failureOf = (exporting) => exporting.then(() => undefined).catch((error) => error);

async function folderWith(pages) {
  const folder = tempFolder({ CNAME: "mine" });
  await run(folder, pages);
  return folder;
}

const siteIn = (folder) =>
  Object.fromEntries(
    Object.entries(readFolder(folder)).filter(([path]) => !path.startsWith(".wholly-staging")),
  );

function expectOneFailure(error, reason) {
  expect(error).toBeInstanceOf(ExportError);
  expect(error.failures).toEqual([{ message: expect.stringMatching(reason) }]);
  expect(error.message).not.toMatch(/pages|route|link /i);
}

const ANY = /./;
test.each([
  ["EMFILE", "once", ANY, /too many open files/],
  ["ENOSPC", "once", ANY, /disk is full/],
  ["EDQUOT", "once", ANY, /quota/],
  ["EROFS", "once", ANY, /read-only/],
  ["EIO", "once", ANY, /cannot be read or written/],
  ["EXDEV", "once", /rename/, /refused.*EXDEV/],
  ["ENOSPC", "for good", /write|copy|^link/, /disk is full/],
  ["EMFILE", "for good", /open|read|write|copy|^rmS/, /too many open files/],
  ["EIO", "for good", ANY, /cannot be read or written/],
])("%s %s, at each call of the file system that matches %s", async (code, how, calls, reason) => {
  const [template, folder] = [await folderWith(OLD), tempFolder()];
  const [before, after] = [stateOf(template), stateOf(await folderWith(NEW))];
  let left = Infinity;
  interceptDisk((name, path) => {
    if (!calls.test(name) || !String(path).startsWith(folder)) return;
    if (--left === 0 || (left < 0 && how === "for good")) throw systemError(code, name);
  });
  let failed = 0;
  for (let n = 1, isReached = true; isReached; n++) {
    rmSync(folder, { recursive: true });
    cpSync(template, folder, { recursive: true });
    writeFiles(folder, { ".wholly-staging/v1-0123456789ab/0": "of a killed run" });
    left = n;
    const error = await failureOf(run(folder, NEW));
    isReached = left <= 0;
    left = Infinity;
    if (error === undefined) expect(stateOf(folder)).toEqual(after);
    else {
      failed++;
      expectOneFailure(error, reason);
      expect(error.cause.code).toBe(code);
      if (/could not be undone/.test(error.message))
        expect([code, how]).toEqual(["EIO", "for good"]);
      else {
        const [files, names] = /new site is in place/.test(error.message) ? after : before;
        expect(siteIn(folder), `call ${n}`).toEqual(files);
        expect(stateOf(folder)[1].filter((name) => !/^.wholly-staging/.test(name))).toEqual(names);
      }
    }
    await run(folder, NEW);
    expect(stateOf(folder), `call ${n}`).toEqual(after);
  }
  expect(failed).toBeGreaterThan(10);
});

test.each(["EPERM", "EBUSY", "EACCES"])(
  "a rename that gives %s twice is tried again",
  async (code) => {
    const [folder, expected] = [await folderWith(OLD), await folderWith(NEW)];
    let renames = 0;
    interceptDisk((name) => {
      if (name === "renameSync" && ++renames % 3 !== 0) throw systemError(code, name);
    });
    await run(folder, NEW);
    expect(renames).toBeGreaterThan(30);
    expect(stateOf(folder)).toEqual(stateOf(expected));
  },
);

test("without hard links, a commit is still undone", async () => {
  const folder = await folderWith(OLD);
  const before = stateOf(folder);
  interceptDisk((name, _, to) => {
    if (name === "linkSync") throw systemError("EPERM", name);
    if (name === "renameSync" && to.endsWith("sitemap.xml")) throw systemError("EIO", name);
  });
  expectOneFailure(await failureOf(run(folder, NEW)), /EIO/);
  expect(stateOf(folder)).toEqual(before);
});

test.skipIf(process.platform === "win32")("one subfolder is not writable", async () => {
  const cwd = project({
    "export.js": `
      import { Handler } from "wholly";
      import { FileSystemExporter } from "wholly/export";
      const app = new Handler();
      const list = ["a", "b", "c"].map((name) => ({ name }));
      app.get("/:name/page.txt", { name: "page", export: list }, () => process.argv[2]);
      // Root may write anywhere. This loads the exporter, which another user might not reach.
      await app.export({ write() {} });
      if (process.getuid() === 0) process.setuid(65534);
      await app.export(new FileSystemExporter("out")).catch((error) => console.log(error.message));`,
  });
  chmodSync(cwd, 0o777);
  const out = join(cwd, "out");
  const say = async (text) => (await node(["export.js", text], { cwd }).exited).stdout;
  expect(await say("old")).toBe("");
  const [before, { ino, mtimeMs }] = [stateOf(out), statSync(join(out, "a/page.txt"))];
  chmodSync(join(out, "c"), 0o555);
  const message = await say("new");
  chmodSync(join(out, "c"), 0o755);
  expect(message).toMatch(/What stopped the export \(1\).*EACCES.*c\/page.txt/s);
  expect(stateOf(out)).toEqual(before);
  expect(statSync(join(out, "a/page.txt"))).toMatchObject({ ino, mtimeMs });
});

test.skipIf(!hasNamespaces()).each([
  ["size=64k", "disk is full"],
  ["nr_inodes=2", "disk is full"],
  ["ro", "file system is read-only"],
])("the command names the fault of a disk that is mounted with %s", async (options, reason) => {
  const cwd = project({
    "disk/.keep": "",
    "app.js": `import { Handler } from "wholly";
      const app = new Handler();
      app.get("/big.txt", { name: "big" }, () => "x".repeat(1e6));
      export default app;`,
  });
  const script = `mount -t tmpfs -o ${options} none disk && "$@"; ls -A disk`;
  const command = [process.execPath, CLI, "export", "app.js", "--out", "disk/out", "--json"];
  const args = [...UNSHARE, "sh", "-c", script, "sh", ...command];
  const { stdout } = await launch("unshare", args, { cwd }).exited;
  // A name that `ls` adds would not parse.
  expect(JSON.parse(stdout).failures).toEqual([{ message: expect.stringContaining(reason) }]);
});

const noDescriptors = () => Promise.reject(systemError("EMFILE", "open"));

test.each([
  ["a page", (app) => app.get("/x", { name: "x" }, noDescriptors)],
  ["a list", (app) => app.get("/x/:id", { name: "x", export: noDescriptors }, () => "")],
  [
    "a file that only a style names",
    (app) => {
      app.get("/x", { name: "x" }, () => html`<style>p { background: url(/image/1) }</style>`);
      app.get("/image/:id", { name: "image" }, noDescriptors);
    },
  ],
  [
    "the list of files()",
    (app) => {
      const folder = tempFolder({ "a.txt": "a" });
      app.get("/x/*path", { name: "x" }, files(folder));
      interceptDisk((name, path) => {
        if (name === "realpathSync" && path.endsWith("a.txt")) throw systemError("EMFILE", name);
      });
    },
  ],
])("%s is not blamed when descriptors run out", async (_, add) => {
  const app = site({ "/": html`<a href="/x">.</a>` });
  add(app);
  expectOneFailure(await failureOf(exported(app)), /too many open files/);
});

test("a full disk under another exporter stops the rendering, and aborts once", async () => {
  const counts = { pages: 0, aborts: 0 };
  const app = site({});
  const list = Array.from({ length: 500 }, (_, id) => ({ id }));
  app.get("/:id", { name: "item", export: list }, () => page(++counts.pages));
  const exporter = {
    write: () => Promise.reject(systemError("ENOSPC", "write")),
    abort: () => void counts.aborts++,
  };
  expectOneFailure(await failureOf(app.export(exporter)), /disk is full/);
  expect(counts.pages).toBeLessThan(20);
  expect(counts.aborts).toBe(1);
});
