import { expect, test } from "vitest";
import { Handler, html } from "wholly";
import { FileSystemExporter } from "wholly/export";
import { files } from "wholly/node";
import { exported, moved, page, site, typed } from "../support/export.ts";
import { readFolder, tempFolder } from "../support/folders.ts";

async function all(pages) {
  const seen = [];
  for await (const { url, path, type, body } of pages)
    seen.push([url, path, type.split(";")[0], Buffer.from(body).toString()]);
  return seen;
}

test.each([undefined, "netlify", "cloudflare"])(
  "onExport reads pages and writes files for %s",
  async (target) => {
    let rendered = 0;
    const app = site(
      {
        "/über": () => html`<script src="/blog/find/a%20b.js"></script>${++rendered}`,
        "/feed.xml": typed("application/xml", "<a/>"),
        "/old": moved("/blog/feed.xml"),
      },
      { basePath: "/blog" },
    );
    app.get("/*path", { name: "file" }, files(tempFolder({ "a.txt": "text" })));
    const seen = [];
    app.group("/deep").onExport(async ({ pages, write }) => {
      seen.push(await all(pages), await all(pages));
      write({ path: "find/a b.js", body: "index" });
    });
    const result = await exported(app, { target, baseUrl: "https://example.com/blog" });
    const expected = [
      ["/blog/a.txt", "a.txt", "text/plain", "text"],
      ["/blog/feed.xml", "feed.xml", "application/xml", "<a/>"],
      ["/blog/%C3%BCber/", "über/index.html", "text/html", expect.stringMatching(/>1$/)],
    ];
    expect(seen).toEqual([expected, expected]);
    expect(result[`${target ? "blog/" : ""}find/a b.js`]).toBe("index");
  },
);

test("pages beyond what is kept are still read whole", async () => {
  const large = (letter) => typed("text/plain", letter.repeat(30_000_000));
  const app = site({ "/a.txt": large("a"), "/b.txt": large("b"), "/c.txt": large("c") });
  const seen = [];
  app.onExport(async ({ pages }) => {
    for await (const { body } of pages) seen.push([String.fromCharCode(body.at(-1)), body.length]);
  });
  await app.export({ write() {} });
  expect(seen).toEqual([..."abc"].map((letter) => [letter, 30_000_000]));
});

test("what a hook no longer writes is removed, and a failure changes nothing", async () => {
  const out = tempFolder({});
  let [name, fails] = ["one.json", false];
  const inner = new Handler();
  const app = site({ "/": page("home") });
  app.mount("/inner", inner);
  inner.onExport(async ({ write }) => {
    await write({ path: name, body: new Uint8Array([49]) });
    if (fails) throw new Error("The index is broken");
  });
  const run = () => app.export(new FileSystemExporter(out));
  await run();
  name = "two.json";
  expect(await run()).toMatchObject({ written: ["two.json"], removed: ["one.json"] });
  const before = readFolder(out);
  [name, fails] = ["three.json", true];
  await expect(run()).rejects.toThrow(/onExport failed.*The index is broken/s);
  expect(readFolder(out)).toEqual(before);
});

test.each([
  [{ path: "../a.json", body: "" }, "a path inside the site"],
  [{ path: "/a.json", body: "" }, "a path inside the site"],
  [{ path: ".git/config", body: "" }, "cannot name a file"],
  [{ path: "a.json", body: {} }, "a string or bytes"],
  [{ path: "index.html", body: "" }, "It needs the file index.html"],
])("writing %j fails the export, also if nobody waits", async (file, message) => {
  const app = site({ "/": page("home") });
  app.onExport(({ write }) => void write(file));
  await expect(exported(app)).rejects.toThrow(message);
});
