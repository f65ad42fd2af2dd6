import { execFileSync } from "node:child_process";
import {
  cpSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { gunzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, inject, onTestFinished, test } from "vitest";
import { useBrowser } from "../support/browser.ts";
import { packedTarball } from "../support/consumer.ts";
import { inTerminal, shell } from "../support/first-hour.ts";
import { ROOT, readFolder, tempFolder, writeFiles } from "../support/folders.ts";
import { launch } from "../support/processes.ts";
import { TARGETS } from "../support/targets.ts";

const openPage = useBrowser();
const TOOLS = join(ROOT, "test/toolchain/node_modules");
const EXPORT = "npm run export -- --base-url https://example.com";
const outer = mkdtempSync(join(tmpdir(), "wholly-"));
const made = join(outer, "made");

function init(folder) {
  const cli = join(inject("installed"), "node_modules/.bin/wholly");
  execFileSync(cli, ["init", folder, "--template", "blog", "--from", packedTarball()]);
}

beforeAll(() => {
  init(made);
  const flags = ["--engine-strict", "--prefer-offline", "--no-audit"];
  execFileSync("npm", ["install", ...flags], { cwd: made, stdio: "pipe" });
  execFileSync("bash", ["-c", EXPORT], { cwd: made, stdio: "pipe" });
}, 300_000);
afterAll(() => rmSync(outer, { recursive: true, force: true }));

/** A copy of the exported project that a test may change. */
function blog(files = {}) {
  const cwd = tempFolder();
  cpSync(made, cwd, { recursive: true, filter: (path) => basename(path) !== "node_modules" });
  symlinkSync(join(made, "node_modules"), join(cwd, "node_modules"));
  writeFiles(cwd, files);
  return cwd;
}

const start = (script, cwd = made) =>
  inTerminal(`npm run ${script} -- --host 127.0.0.1 --port 0`, cwd);
const post = (title, more = "", text = "Text.") =>
  `---\ntitle: ${title}\ndate: 2026-05-01\n${more}---\n\n${text}\n`;
const eventually = (read) => expect.poll(() => read().catch(String), { timeout: 30_000 });

async function search(page, url, query) {
  await page.goto(url);
  await page.fill("#q", query);
  await page.waitForSelector("#status:not(:empty)");
  return page.locator("#results a").allTextContents();
}

test("the project passes its own checks with npm", async () => {
  expect(await shell("npm run typecheck && npm test", made)).toContain("3 passed");
});

test("the project installs and passes its own checks with pnpm, beside a README", async () => {
  const home = tempFolder({ "made/README.md": "mine" });
  const cwd = join(home, "made");
  init(cwd);
  const env = Object.fromEntries(
    ["DATA", "CACHE", "STATE"].map((kind) => [`XDG_${kind}_HOME`, home]),
  );
  const steps = ["install", "typecheck", "test", "run export"];
  await shell(steps.map((step) => `"${TOOLS}/.bin/pnpm" ${step}`).join(" && "), cwd, env);
  expect(readFileSync(join(cwd, "README.md"), "utf8")).toBe("mine");
});

test.each(["tutorial-site.md", "blog.md"])("%s links only to what is in the package", (name) => {
  const docs = join(made, "node_modules/wholly/docs");
  const links = readFileSync(join(docs, name), "utf8").match(/(?<=\]\()(?!https?:)[^)#]+/g);
  for (const link of links) expect(readFileSync(join(docs, link), "utf8"), link).not.toBe("");
});

describe.each(["preview", "start", "dev"])("under npm run %s", (script) => {
  test("the language switch keeps the page, and links follow the language", async () => {
    const { url } = await start(script);
    const page = await openPage();
    const failed = [];
    page.on("response", (response) => response.status() >= 400 && failed.push(response.url()));
    page.on("pageerror", (error) => failed.push(error.message));
    const follow = async (name, path) => {
      await page.getByRole("link", { name, exact: true }).click();
      await page.waitForURL(new RegExp(`^${url}${path}/?$`));
    };
    await page.goto(url);
    await follow("Welcome to your blog", "/posts/welcome");
    await follow("Deutsch", "/de/beitraege/willkommen");
    expect(await page.getAttribute("html", "lang")).toBe("de");
    expect(await page.textContent("time")).toBe("20. April 2026");
    expect(await page.$eval(".cover", (image) => image.naturalWidth)).toBe(1200);
    await follow("wie du einen Beitrag schreibst", "/de/beitraege/schreiben");
    await follow("Anleitung", "/de/themen/anleitung");
    await follow("English", "/tags/guide");
    await follow("Ready to set sail", "/posts/publishing");
    await follow("Deutsch", "/de/beitraege/publishing");
    expect(await page.textContent(".notice")).toContain("auf Englisch");
    expect(await page.getAttribute("[rel=canonical]", "href")).toMatch(/\/posts\/publishing\/?$/);
    await follow("Über uns", "/de/ueber-uns");
    await follow("English", "/about");
    await follow("Contact", "/contact");
    expect(await page.locator("form").count()).toBe(script === "preview" ? 0 : 1);
    expect(await page.locator("[href^=mailto]").count()).toBe(script === "preview" ? 1 : 0);
    expect(failed).toEqual([]);
  });

  test("search finds posts in the reader's language, and drafts only in dev", async () => {
    const { url } = await start(script);
    const page = await openPage();
    const isDev = script === "dev";
    expect(await search(page, `${url}/search`, "heron")).toEqual(["Writing a post"]);
    expect(await search(page, `${url}/search`, "Spaziergang")).toEqual([]);
    expect(await search(page, `${url}/search`, "unfinished")).toHaveLength(isDev ? 1 : 0);
    expect(await search(page, `${url}/de/suche`, "Spaziergang")).toEqual([
      "Einen Beitrag schreiben",
    ]);
    await page.click("#results a");
    await page.waitForURL(/\/de\/beitraege\/schreiben\/?$/);
    await page.goBack();
    expect(await page.textContent("#results mark")).toContain("Spaziergang");
    for (const path of ["/posts/unfinished", "/media/posts/unfinished/sketch.svg"])
      expect((await fetch(url + path)).status, path).toBe(isDev ? 200 : 404);
    expect((await fetch(`${url}/media/posts/welcome/index.md`)).status).toBe(404);
  });
});

test.each([
  ["light", 1280],
  ["dark", 1280],
  ["light", 320],
  ["dark", 375],
])("in %s mode at %i px, every kind of page fits and passes axe", async (colorScheme, width) => {
  const { url } = await start("start");
  const page = await openPage({ colorScheme, viewport: { width, height: 800 } });
  const axe = readFileSync(join(TOOLS, "axe-core/axe.min.js"), "utf8");
  const check = async (name) => {
    await page.evaluate(axe);
    const { violations } = await page.evaluate("axe.run()");
    const found = violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
    expect.soft(found, name).toEqual([]);
    expect.soft(await page.evaluate("document.documentElement.scrollWidth"), name).toBe(width);
    if (process.env.SCREENSHOTS) {
      const path = join(process.env.SCREENSHOTS, `blog-${name}-${colorScheme}-${width}.png`);
      await page.screenshot({ path, fullPage: true });
    }
  };
  const paths = {
    home: "/",
    "home-de": "/de",
    post: "/posts/writing",
    fallback: "/de/beitraege/publishing",
    tags: "/de/themen",
    tag: "/tags/writing",
    page: "/about",
    missing: "/de/nirgends",
  };
  for (const [name, path] of Object.entries(paths)) {
    await page.goto(url + path);
    await check(name);
  }
  await search(page, `${url}/search`, "post");
  await check("search");
  await page.goto(`${url}/de/kontakt`);
  await page.click("form button");
  await page.waitForSelector(".error");
  await check("contact");

  await page.goto(`${url}/posts/writing`);
  for (const selector of ["body", "pre"]) {
    const colour = await page.$eval(selector, (each) => getComputedStyle(each).backgroundColor);
    expect(Number(/\d+/.exec(colour)) < 128, selector).toBe(colorScheme === "dark");
  }
});

test("the keyboard skips the menu, opens a post and searches", async () => {
  const { url } = await start("preview");
  const page = await openPage();
  const tabTo = async (selector) => {
    for (let tabs = 0; tabs < 15 && !(await page.$(`${selector}:focus`)); tabs++)
      await page.keyboard.press("Tab");
    const focused = page.locator(`${selector}:focus`);
    expect(await focused.evaluate((each) => getComputedStyle(each).outlineStyle)).toBe("solid");
    expect((await focused.boundingBox()).y).toBeGreaterThanOrEqual(0);
  };
  await page.goto(url);
  await tabTo(".skip");
  for (const key of ["Enter", "Tab", "Enter"]) await page.keyboard.press(key);
  await page.waitForURL(`${url}/posts/welcome/`);
  await tabTo("[href^='/search']");
  await page.keyboard.press("Enter");
  await page.waitForURL(`${url}/search/`);
  await tabTo("#q");
  await page.keyboard.insertText("heron");
  await page.waitForSelector("#results a");
  await tabTo("#results a");
  await page.keyboard.press("Enter");
  await page.waitForURL(`${url}/posts/writing/`);
});

test("built for Cloudflare, the pages are files, and the Worker takes the form", async () => {
  const cwd = blog();
  const report = await shell("npm run build -- --base-url https://example.com", cwd);
  expect(report).toMatch(/^static +GET +\/posts\/:slug /m);
  expect(report).toMatch(/^live +POST +\/contact$/m);
  const out = join(tempFolder(), "out");
  renameSync(join(cwd, "dist"), out);
  expect(readFileSync(join(out, "worker/index.js.map"), "utf8")).not.toMatch(
    /shiki|markdown-it|pagefind/,
  );
  const server = await TARGETS.cloudflare(out, {});
  onTestFinished(server.stop);

  const page = await openPage();
  expect(await search(page, `${server.url}/de/suche`, "Willkommen")).not.toEqual([]);
  await page.getByRole("link", { name: "Kontakt", exact: true }).click();
  await page.fill("#name", "Jörg");
  await page.fill("#message", "Viele Grüße aus Köln");
  await page.click("form button");
  expect(await page.textContent("#email-error")).toContain("Bitte gib eine Adresse");
  expect(
    await page.$eval("link[rel=stylesheet]", (link) => link.sheet.cssRules.length),
  ).toBeGreaterThan(10);
  await page.fill("#email", "jörg@müller.de");
  await page.click("form button");
  await page.waitForURL(`${server.url}/de/kontakt/danke`);
  await expect.poll(server.log).toContain("Viele Grüße aus Köln");
  await page.getByRole("link", { name: "Über uns", exact: true }).click();
  await page.waitForURL(`${server.url}/de/ueber-uns/`);
  expect((await page.goto(`${server.url}/de/beitraege/fehlt`)).status()).toBe(404);
  expect(await page.textContent("h1")).toBe("Nicht gefunden");
});

test("the contact form speaks German, keeps its text, and takes a repeated message once", async () => {
  const server = await start("start");
  const page = await openPage();
  const fields = { name: '"><b>Jörg', email: "jörg@müller.de", message: "Eine längere Nachricht" };
  await page.goto(`${server.url}/de/kontakt`);
  await page.fill("#name", fields.name);
  await page.fill("#email", fields.email);
  await page.fill("#message", "x".repeat(5001));
  await page.click("form button");
  expect(await page.textContent("#message-error")).toBe("Bitte verwende höchstens 5.000 Zeichen.");
  expect(await page.inputValue("#name")).toBe(fields.name);
  await page.fill("#message", fields.message);
  await page.click("form button");
  await page.waitForURL(`${server.url}/de/kontakt/danke`);
  expect(await page.textContent("h1")).toBe("Vielen Dank");
  const again = await fetch(`${server.url}/de/kontakt`, {
    method: "POST",
    body: new URLSearchParams(fields),
  });
  expect(again.url).toBe(page.url());
  const { stdout } = await server.stop();
  expect(stdout.match(/^\{"received".*/gm)).toEqual([JSON.stringify({ received: fields })]);
});

test("an export has feeds, alternates and hashed assets, and nothing of a draft", () => {
  const site = readFolder(join(made, "dist-export"));
  expect(Object.entries(site).filter((file) => /unfinished|sketch\.svg/.test(`${file}`))).toEqual(
    [],
  );
  expect(Object.keys(site).filter((path) => path.endsWith(".md"))).toEqual([]);
  expect(site["feed.xml"]).toContain("<id>https://example.com/posts/welcome/</id>");
  expect(site["de/feed.xml"]).toContain('href="https://example.com/de/beitraege/schreiben/"');
  expect(site["de/feed.xml"]).toContain('href="https://example.com/de/feed.xml"');
  expect(site["posts/welcome/index.html"]).toContain(
    'hreflang="de" href="https://example.com/de/beitraege/willkommen/"',
  );
  expect(site["index.html"].match(/\.hashed\.(css|js)"/g)).toHaveLength(2);
  expect(site["sitemap.xml"]).toContain("<loc>https://example.com/posts/publishing/</loc>");
  expect(site["sitemap.xml"]).not.toContain("/de/beitraege/publishing");
  expect(site["sitemap.xml"]).toContain("<lastmod>2026-03-09");
  expect(site["robots.txt"]).toContain("Sitemap: https://example.com/sitemap.xml");
});

test("a deleted post is gone from the search index, with its picture", async () => {
  const cwd = blog();
  const fragments = join(cwd, "dist-export/pagefind/fragment");
  const indexed = () =>
    readdirSync(fragments)
      .map((name) => gunzipSync(readFileSync(join(fragments, name))))
      .join();
  const page = await openPage();
  const { url } = await start("preview", cwd);
  expect(indexed()).toContain("set sail");
  expect(await search(page, `${url}/search`, "upload")).toEqual(["Ready to set sail"]);
  rmSync(join(cwd, "content/posts/publishing/index.md"));
  await shell(EXPORT, cwd);
  expect(indexed()).not.toContain("set sail");
  for (const path of ["/search", "/de/suche"])
    expect(await search(page, url + path, "upload")).toEqual([]);
  expect((await fetch(`${url}/media/posts/publishing/boat.svg`)).status).toBe(404);
});

test("markup in a title or in code stays text in the search results", async () => {
  const cwd = blog({
    "content/posts/x.md": post("A <i>zebra", "", "A zebra `<img src=x>` &lt;b&gt;."),
  });
  const { url } = await start("start", cwd);
  const page = await openPage();
  expect(await search(page, `${url}/search`, "zebra")).toEqual(["A <i>zebra"]);
  expect(await page.textContent("#results p")).toContain("<img src=x> <b>");
  expect(await page.locator("#results :is(i, img, b)").count()).toBe(0);
});

test("a blog without any content exports", async () => {
  const cwd = blog();
  for (const name of ["posts", "pages"]) rmSync(join(cwd, "content", name), { recursive: true });
  await shell(EXPORT, cwd);
  expect(readFolder(join(cwd, "dist-export"))["index.html"]).toContain("Nothing is published yet.");
});

test("code is highlighted once, and then comes from the cache", async () => {
  const cwd = blog();
  const cache = join(cwd, ".cache/highlight");
  writeFiles(
    cache,
    Object.fromEntries(readdirSync(cache).map((name) => [name, "<pre>cached</pre>"])),
  );
  await shell(EXPORT, cwd);
  expect(readFolder(join(cwd, "dist-export"))["posts/writing/index.html"]).toContain(
    "<pre>cached</pre>",
  );
});

test("posts export as people save and name them, and older ones get a second page", async () => {
  const cwd = blog({
    "content/posts/bom.md": `\uFEFF${post("With a mark")}`.replaceAll("\n", "\r\n"),
    "content/posts/wide.md": Buffer.from(`\uFEFF${post("Größe")}`, "utf16le"),
    "content/posts/Cafe\u0301 am Meer.MD": post("1984", "tags: [C#, C++]\n", "![](<möwe 1.svg>)"),
    "content/posts/mo\u0308we 1.svg": "<svg/>",
    "content/posts/日本語.de.md": post("<b> & co", "", "[x](Caf%C3%A9%20am%20Meer.MD)"),
    "content/posts/html.md": post("Raw", "", '<img src="raw.svg"> <!-- <img src="note.svg"> -->'),
    "content/posts/raw.svg": "<svg/>",
    "content/posts/note.svg": "<svg/>",
    "content/posts/code.md": post("Code", "", '```nothing\n<a href="x.md">\n```'),
    "content/posts/v1.2.md": post(
      "Dotted",
      "tags:\nupdated: 2026-05-02 18:00\n",
      "## It's so\n[x](#its-so)",
    ),
    "content/posts/._bom.md": "\0",
  });
  await shell(EXPORT, cwd);
  const site = readFolder(join(cwd, "dist-export"));
  expect(site["posts/bom/index.html"]).toContain("<h1>With a mark</h1>");
  expect(site["posts/wide/index.html"]).toContain("<h1>Größe</h1>");
  expect(site["posts/café-am-meer/index.html"]).toContain("<h1>1984</h1>");
  expect(site["posts/日本語/index.html"]).toContain("<h1>&lt;b&gt; &amp; co</h1>");
  expect(site["de/beitraege/日本語/index.html"]).toContain('"/de/beitraege/caf%C3%A9-am-meer"');
  expect(site["de/seite/2/index.html"]).toContain("Ready to set sail");
  for (const path of [
    "media/posts/mo\u0308we 1.svg",
    "media/posts/raw.svg",
    "tags/c-sharp/index.html",
  ])
    expect(Object.keys(site)).toContain(path);
  expect(Object.keys(site)).not.toContain("media/posts/note.svg");
});

test.each([
  ["---\r\ntitle: A\r\ndate: 2026-02-30\r\n---\r\n", '3: "date" must be a date'],
  [post("A", "drafts: true\n"), '4: "drafts" is no known field'],
  [post("A: b"), "2: "],
  ["---\ndate: 2026-05-01\n---\n", '1: "title" is missing'],
  ["# A\n", "1: Begin with front matter"],
  [post("A", "slug: welcome\n"), "4: content/posts/welcome/index.md has the same slug"],
  [
    post("A", "", "[x](unfinished/index.md)"),
    "6: It links to content/posts/unfinished/index.md, which is a draft",
  ],
  [
    post("A", "", "![x](../../package.json)"),
    "6: It links to package.json, which is no file in content/",
  ],
  [Buffer.from(post("Größe"), "latin1"), "2: This is not UTF-8"],
])("a fault names its file and line (%#)", async (text, message) => {
  const cwd = blog({ "content/posts/x.md": text });
  const { code, stderr } = await launch("bash", ["-c", EXPORT], { cwd }).exited;
  expect(stderr).toContain(`content/posts/x.md:${message}`);
  expect(code).toBe(1);
});

test("in dev, an edit, a fault and a new page show without a restart", async () => {
  const cwd = blog({ "content/posts/new.md": post("First") });
  const app = readFileSync(join(cwd, "src/app.ts"), "utf8");
  writeFiles(cwd, { "src/app.ts": `${app}app.get("/pid", () => process.pid);` });
  const { url } = await start("dev", cwd);
  const pid = () => fetch(`${url}/pid`).then((response) => response.text());
  const before = await pid();
  const page = await openPage();
  expect(await search(page, `${url}/search`, "zebra")).toEqual([]);
  await page.goto(`${url}/posts/new`);
  writeFiles(cwd, { "content/posts/new.md": post("Second", "oops: 1\n") });
  await eventually(() => page.innerText("body")).toContain("content/posts/new.md:4:");
  expect(await page.innerText("body")).not.toContain("faults.ts");
  writeFiles(cwd, { "content/posts/new.md": post("Zebra") });
  await eventually(() => page.textContent("h1")).toBe("Zebra");
  writeFiles(cwd, { "content/pages/now.md": "---\ntitle: Now\n---\n" });
  await eventually(() => page.textContent(".menu")).toContain("Now");
  expect(await search(page, `${url}/search`, "zebra")).toEqual(["Zebra"]);
  expect(await pid()).toBe(before);
});

const pageOf = (title, more = "") => `---\ntitle: ${title}\n${more}---\n`;

test("one run lists every fault of every file, each at its own line", async () => {
  const links = [
    "[ok](welcome/index.md) and `[code](welcom/index.md)`",
    "[bad](welcom/index.md)",
    "",
    "| a |\n|---|\n| ![](<möwe 2.svg>) |",
    "",
    "[again](welcom/index.md) [faulty, but there](b.md)",
    '<img srcset="welcome/hills.svg 1x, gone.svg 2x">',
  ];
  const cwd = blog({
    "content/posts/a.md": post("none.svg", "cover: none.svg\n", links.join("\n")),
    "content/posts/b.md": "---\ndate: soon\nlayout: post\nauthor: me\n---\n[x](gone.md)\n",
    "content/posts/c.md": post("C", "slug: two words\n"),
    "content/posts/d.md": post("D", "slug: old.html\n"),
    "content/posts/e.md": post("*E*"),
    "content/posts/node.fr.md": post("Bonjour"),
    "content/posts/node.js.md": post("No language"),
    "content/posts/x.md": post('"slug: x"', "slug: Welcome\n"),
  });
  const { code, stderr } = await launch("bash", ["-c", EXPORT], { cwd }).exited;
  expect(stderr.match(/^content\/.*/gm)).toEqual(
    [
      "a.md:4: It links to content/posts/none.svg",
      "a.md:8: It links to content/posts/welcom/index.md",
      "a.md:12: It links to content/posts/möwe 2.svg",
      "a.md:14: It links to content/posts/welcom/index.md",
      "a.md:15: It links to content/posts/gone.svg",
      'b.md:1: "title" is missing',
      'b.md:2: "date" must be a date',
      'b.md:3: "layout" is no known field',
      'b.md:4: "author" is no known field',
      "b.md:6: It links to content/posts/gone.md",
      'c.md:4: "slug" must be letters and digits',
      'd.md:4: "slug" must not end in .html',
      'e.md:2: "title" must be text',
      "node.fr.md:1: Its name says French",
      "x.md:4: content/posts/welcome/index.md has the same slug",
    ].map((start) => expect.stringContaining(start)),
  );
  expect(stderr).not.toMatch(/src\/\S+\.ts:\d/);
  expect(code).toBe(1);
});

test("a slug that a route or a language has is a fault, and a server recovers from it", async () => {
  const files = {
    "content/pages/contact.md": pageOf("Mine"),
    "content/pages/de.md": pageOf("German"),
    "content/pages/find.de.md": pageOf("Finden", "slug: suche\n"),
  };
  const cwd = blog(files);
  const { code, stderr } = await launch("bash", ["-c", EXPORT], { cwd }).exited;
  for (const place of ["contact.md:1", "de.md:1", "find.de.md:3"])
    expect(stderr).toContain(`content/pages/${place}: A route or a language has the path`);
  expect(code).toBe(1);

  const { url } = await start("start", cwd);
  const status = async (path) =>
    (await fetch(url + path, { headers: { accept: "text/html" } })).status;
  expect(await status("/contact")).toBe(200);
  expect(await status("/")).toBe(500);
  for (const file of Object.keys(files)) rmSync(join(cwd, file));
  expect(await status("/contact")).toBe(200);
  expect(await status("/nope")).toBe(404);
});

test("in dev, the tab shows a slug that a route has, and recovers", async () => {
  const cwd = blog();
  const { url } = await start("dev", cwd);
  const page = await openPage();
  await page.goto(`${url}/about`);
  const title = await page.textContent("h1");
  writeFiles(cwd, { "content/pages/contact.md": pageOf("Mine") });
  await eventually(() => page.innerText("body")).toContain("content/pages/contact.md:1:");
  rmSync(join(cwd, "content/pages/contact.md"));
  await eventually(() => page.textContent("h1")).toBe(title);
});

test("a text has the direction of its language, and a tag its own", async () => {
  const cwd = blog({
    "content/posts/node.ar.md": post("Node.js للمبتدئين", "tags: [c#, C++]\n"),
    "locales/ar.json": readFileSync(join(made, "locales/en.json")),
    "src/site.ts": readFileSync(join(made, "src/site.ts"), "utf8").replace('"de"]', '"de", "ar"]'),
  });
  const { url } = await start("start", cwd);
  const page = await openPage();
  for (const [path, text, direction] of [
    ["/ar/posts/node", "Node.js للمبتدئين", "rtl"],
    ["/posts/node", "Node.js للمبتدئين", "rtl"],
    ["/", "Node.js للمبتدئين", "rtl"],
    ["/ar", "Ready to set sail", "ltr"],
    ["/ar/posts/node", "c#", "ltr"],
    ["/ar/tags", "C++", "ltr"],
    ["/ar/tags/c-sharp", "c#", "ltr"],
  ]) {
    await page.goto(url + path);
    const element = page.getByText(text, { exact: true });
    const found = await element.evaluate((each) => getComputedStyle(each).direction);
    expect(found, `${text} at ${path}`).toBe(direction);
  }
});

test("an export keeps a slug, publishes a srcset, and holds back only a draft's own file", async () => {
  const picture =
    "<picture><source srcset='a.svg, b.svg 2x,https://example.org/c,d.svg 3x'><img alt='a src=b' src=c.svg></picture>";
  const cwd = blog({
    "content/posts/node.md": post("Node", "slug: node.js-22.1\n", picture),
    "content/posts/node.de.md": post("Knoten", "slug: Größe_v2\n"),
    "content/posts/a.svg": "<svg/>",
    "content/posts/b.svg": "<svg/>",
    "content/posts/c.svg": "<svg/>",
    "content/posts/wip.md": post("Quokka", "draft: true\n"),
    "content/posts/wip.de.md": post("Fertig"),
  });
  await shell(EXPORT, cwd);
  const site = readFolder(join(cwd, "dist-export"));
  expect(site["posts/node.js-22.1/index.html"]).toContain(
    'srcset="/media/posts/a.svg, /media/posts/b.svg 2x,https://example.org/c,d.svg 3x"',
  );
  expect(site["de/beitraege/Größe_v2/index.html"]).toContain("<h1>Knoten</h1>");
  for (const name of ["a", "b", "c"]) expect(site[`media/posts/${name}.svg`]).toBe("<svg/>");
  expect(site["posts/wip/index.html"]).toContain("<h1>Fertig</h1>");
  expect(Object.values(site).join()).not.toContain("Quokka");
});

test("embedded files are published, and fit a phone", async () => {
  const embeds = [
    '<img alt="File > Save" src="a.svg">',
    '<iframe title="A map" width="560" height="315" src="b.svg"></iframe>',
    '<object width="560" data="c.svg"></object>',
    '<embed width="560" src="d.svg">',
    '<svg width="560" height="10"></svg>',
  ];
  const names = ["a", "b", "c", "d"].map((name) => `posts/${name}.svg`);
  const picture = '<svg xmlns="http://www.w3.org/2000/svg"/>';
  const cwd = blog({
    "content/posts/embeds.md": post("Embeds", "", embeds.join("\n\n")),
    ...Object.fromEntries(names.map((name) => [`content/${name}`, picture])),
  });
  await shell(EXPORT, cwd);
  const site = readFolder(join(cwd, "dist-export"));
  for (const name of names) expect(site[`media/${name}`], name).toBe(picture);
  const { url } = await start("preview", cwd);
  const page = await openPage({ viewport: { width: 375, height: 800 } });
  await page.goto(`${url}/posts/embeds/`);
  expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(375);
});
