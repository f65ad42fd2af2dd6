import { cpSync, existsSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { html } from "wholly";
import { FileSystemExporter } from "wholly/export";
import { gate } from "../support/async.ts";
import { page, site } from "../support/export.ts";
import { ROOT, readFolder, tempFolder, writeFiles } from "../support/folders.ts";

const MANIFEST = ".wholly-manifest.json";
const run = (folder, pages, options) => site(pages).export(new FileSystemExporter(folder, options));

test("a second export writes what changed, removes what is gone, and touches nothing else", async () => {
  const folder = tempFolder({ CNAME: "example.com", ".git/HEAD": "ref", "kept/own.txt": "own" });
  await run(folder, {
    "/": page("same"),
    "/a": page("1"),
    "/deep/er/page": page(""),
    "/kept/page": page(""),
  });
  const before = statSync(join(folder, "index.html"));
  expect(await run(folder, { "/": page("same"), "/a": page("2") })).toEqual({
    pages: 2,
    written: ["a/index.html"],
    unchanged: ["404.html", "index.html"],
    removed: ["deep/er/page/index.html", "kept/page/index.html"],
  });
  expect(statSync(join(folder, "index.html"))).toMatchObject({
    ino: before.ino,
    mtimeMs: before.mtimeMs,
  });
  expect(readdirSync(folder).sort()).toEqual([
    ".git",
    MANIFEST,
    "404.html",
    "CNAME",
    "a",
    "index.html",
    "kept",
  ]);
  expect(readdirSync(join(folder, "kept"))).toEqual(["own.txt"]);
  expect(JSON.parse(readFolder(folder)[MANIFEST])).toEqual({
    version: 1,
    basePath: "",
    files: ["404.html", "a/index.html", "index.html"],
  });
});

test("new folders arrive whole, also inside old ones and where one has appeared meanwhile", async () => {
  const folder = tempFolder({ "docs/own.txt": "own" });
  await run(folder, { "/docs/old/a": page("a") });
  const exporter = new FileSystemExporter(folder);
  const paths = ["docs/new/deep/b.txt", "docs/new/c.txt", "docs/old/d.txt", "late/e.txt", "f.txt"];
  exporter.begin({ basePath: "" });
  for (const path of paths) exporter.write({ path, body: Buffer.from(path), type: "text/plain" });
  expect(readdirSync(join(folder, "docs")).sort()).toEqual(["old", "own.txt"]);
  writeFiles(folder, { "late/own.txt": "own" });
  expect(exporter.commit().written).toEqual(paths.toSorted());
  expect(readFolder(folder)).toEqual({
    [MANIFEST]: expect.stringContaining("docs/new/deep/b.txt"),
    "docs/own.txt": "own",
    "late/own.txt": "own",
    ...Object.fromEntries(paths.map((path) => [path, path])),
  });
});

test("a failed export leaves the folder byte for byte as it was, and makes none", async () => {
  const folder = tempFolder();
  const broken = {
    "/": page("new"),
    "/more": page(""),
    "/bad": () => Promise.reject(new Error("no")),
  };
  await expect(run(join(folder, "a/b"), broken)).rejects.toThrow();
  expect(readdirSync(folder)).toEqual([]);
  await run(folder, { "/": page("old"), "/gone": page("") });
  const before = [readFolder(folder), readdirSync(folder)];
  await expect(run(folder, broken)).rejects.toThrow();
  expect([readFolder(folder), readdirSync(folder)]).toEqual(before);
});

test("a file that no export wrote is overwritten only with force, and never removed", async () => {
  const folder = tempFolder({ "index.html": "mine", "same.txt": "same" });
  await expect(run(folder, { "/": page("") })).rejects.toThrow(/index.html exists.*--force/);
  await run(folder, { "/same.txt": "same" });
  await run(folder, { "/": page("theirs") }, { force: true });
  expect(readFolder(folder)).toMatchObject({ "index.html": "<p>theirs</p>", "same.txt": "same" });
});

test("pages may link to files that the folder keeps", async () => {
  const folder = tempFolder({ "paper.pdf": "" });
  await run(folder, {
    "/": html`<a href="/paper.pdf">.</a><a href="/old">.</a>`,
    "/old": page(""),
  });
  await expect(run(folder, { "/": html`<a href="/old">.</a>` })).rejects.toThrow(
    /Broken link "\/old"/,
  );
});

test("a file becomes a folder and back, unless that would cost someone else's file", async () => {
  const folder = tempFolder();
  await run(folder, { "/a.txt": "file" });
  await run(folder, { "/a.txt/inner": page("") });
  await run(folder, { "/a.txt": "again" });
  expect(readFolder(folder)["a.txt"]).toBe("again");
  writeFiles(folder, { "b.txt/own": "", c: "" });
  await expect(run(folder, { "/b.txt": "", "/c": page("") }, { force: true })).rejects.toThrow(
    /b.txt\/own.*folder c/s,
  );
});

test("nothing is written or removed through a link", async () => {
  const outside = tempFolder({ "index.html": "outside" });
  const folder = tempFolder({
    [MANIFEST]: JSON.stringify({ version: 1, basePath: "", files: ["out/index.html"] }),
  });
  symlinkSync(outside, join(folder, "out"));
  await expect(run(folder, { "/out": page("") }, { force: true })).rejects.toThrow(/file or link/);
  await run(folder, { "/": page("") });
  expect(readFolder(outside)).toEqual({ "index.html": "outside" });
});

test.each([
  ["<<<<<<< HEAD", /not JSON/],
  ["[]", /not an export manifest/],
  ['{"version":2}', /later release/],
  ['{"version":1,"basePath":"","files":["../x"]}', /outside the site/],
  ['{"version":1,"basePath":"","files":[".git/HEAD"]}', /outside the site/],
])("the manifest %s stops the export", async (manifest, cause) => {
  const folder = tempFolder({ [MANIFEST]: manifest });
  await expect(run(folder, { "/": page("") })).rejects.toThrow(cause);
  expect(readFolder(folder)).toEqual({ [MANIFEST]: manifest });
});

test.each([(text) => text, (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`])(
  "a manifest of format 1 is honoured",
  async (save) => {
    const folder = tempFolder();
    cpSync(join(ROOT, "test/fixtures/stored/export-v1"), folder, { recursive: true });
    writeFiles(folder, { [MANIFEST]: save(readFolder(folder)[MANIFEST]) });
    expect(await run(folder, { "/": page("new") })).toMatchObject({
      written: ["404.html", "index.html"],
      removed: ["old/index.html"],
    });
  },
);

test("check writes nothing, and fails for a folder that is out of date", async () => {
  const folder = join(tempFolder(), "out");
  await expect(run(folder, { "/": page("") }, { check: true })).rejects.toThrow(
    /index.html is missing or out of date/,
  );
  expect(existsSync(folder)).toBe(false);
  await run(folder, { "/": page(""), "/a": page("") });
  expect(await run(folder, { "/": page(""), "/a": page("") }, { check: true })).toMatchObject({
    written: [],
  });
  await expect(run(folder, { "/": page("") }, { check: true })).rejects.toThrow(
    /a\/index.html.*no longer produced/,
  );
});

test("a second export into the same folder is refused while the first runs", async () => {
  const folder = tempFolder();
  const [started, finish] = [gate(), gate()];
  const first = run(folder, {
    "/": () => Promise.resolve(started.open()).then(() => finish.opened),
  });
  await started.opened;
  await expect(run(folder, { "/": page("second") })).rejects.toThrow(/Another export/);
  finish.open(page("first"));
  await first;
  expect(readFolder(folder)["index.html"]).toBe("<p>first</p>");
});
