import { expect, test } from "vitest";
import { HttpError, sse } from "wholly";
import { ExportError } from "wholly/export";
import { sleep } from "../support/async.ts";
import { exported, names, page, site } from "../support/export.ts";

test("every failure is reported together, with route and cause", async () => {
  const app = site({
    "/": page(""),
    "/throws": () => Promise.reject(new Error("database is gone")),
    "/secret": () => Promise.reject(new HttpError(403, "Members only.")),
    "/lonely/:id": page(""),
  });
  app.get(
    "/list/:id",
    { name: "list", export: () => Promise.reject(new Error("no list")) },
    () => "",
  );
  app.get("/values/:id", { name: "values", export: [{ other: 1 }, { id: ".." }] }, () => "");
  const error = await exported(app).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ExportError);
  expect(error.failures).toHaveLength(6);
  for (const line of [
    /\/throws \(route "route \/throws"\): It answered 500: database is gone/,
    /\/secret.*403: Members only/,
    /route \/lonely\/:id.*no list of pages, and no link/,
    /"list".*no list/,
    /"values".*"id" is missing/,
    /"values".*"\.\."/,
  ]) {
    expect(error.message).toMatch(line);
  }
});

test.each([
  [{ "/a": page("one"), "/a/index.html": page("two") }, /needs the file a\/index.html/],
  [{ "/a": page(""), "/A": page("") }, /letter case/],
  [{ "/caf\u00e9": page(""), "/cafe\u0301": page("") }, /letter case/],
  [{ "/a.json": {}, "/a.json/b": page("") }, /needs the folder a.json/],
  [{ "/a.json/b": page(""), "/a.json": {} }, /needs a folder/],
])("pages that cannot stand side by side fail, naming both routes (%#)", async (pages, cause) => {
  const { message } = await exported(site(pages)).catch((error) => error);
  expect(message).toMatch(cause);
  for (const path of Object.keys(pages)) expect(message).toContain(`"route ${path}"`);
});

test("two URLs with the same bytes share their file", async () => {
  expect(
    await names(exported(site({ "/a": page("same"), "/a/index.html": page("same") }))),
  ).toEqual(["404.html", "a/index.html"]);
});

test.each(["../x", "a/b", "a\\b", "a\0b", "what?", "C:", "NUL", "dot.", ".git", "é".repeat(128)])(
  "the name %j is refused",
  async (name) => {
    const app = site({});
    app.get("/:name", { name: "item", export: [{ name }] }, () => page(""));
    await expect(exported(app)).rejects.toThrow(/route "item".*file system can hold/);
  },
);

async function* endless(pause) {
  while (true) yield pause ? await sleep(pause, "x") : "x";
}

test.each([
  ["an event stream", () => sse(endless(5))],
  ["a slow stream", () => endless(5)],
  ["a stream that never waits", () => endless(0)],
  ["a stream without a first chunk", () => new ReadableStream()],
  ["a route that hangs", () => new Promise(() => {})],
])("%s fails the export", async (_, route) => {
  await expect(exported(site({ "/live": route }), { timeout: 100 })).rejects.toThrow(
    /route \/live.*not end/,
  );
});

test("a route that returns nothing is a failure, not an empty file", async () => {
  await expect(exported(site({ "/forgot": () => {} }))).rejects.toThrow(/route \/forgot.*204/);
});

test("no pages at all is a failure", async () => {
  await expect(exported(site({}))).rejects.toThrow(/no pages/);
});

test.each([
  [{ layout: "nested" }, /layout must be/],
  [{ concurrency: 0 }, /concurrency must be/],
  [{ baseUrl: "example.com" }, /baseUrl must be/],
  [{ baseUrl: "https://example.com/blog" }, /basePath: "\/blog"/],
  [{ out: "x" }, /no option "out"/],
])("the options %j are refused", async (options, message) => {
  await expect(exported(site({ "/": page("") }), options)).rejects.toThrow(message);
});
