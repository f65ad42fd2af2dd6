import { readdirSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { XMLParser, XMLValidator } from "fast-xml-parser";
import { Parser } from "htmlparser2";
import { expect, onTestFinished, test, vi } from "vitest";
import { Handler, HttpError, html, jsonForScript, sse } from "wholly";
import { FileSystemExporter } from "wholly/export";
import { files } from "wholly/node";
import { accessLog, logFields } from "wholly/observe";
import { json, makeApp, text } from "../support/drivers.ts";
import { exported, page, site } from "../support/export.ts";
import { readFolder, tempFolder } from "../support/folders.ts";
import { holds, sharpText } from "../support/property.ts";

function parseHtml(markup) {
  const found = { tags: [], attributes: [], text: "" };
  new Parser({
    onopentagname: (name) => found.tags.push(name),
    onattribute: (_, value) => found.attributes.push(value),
    ontext(piece) {
      found.text += piece;
    },
  }).end(markup);
  return found;
}

test("text stays text in pages", () =>
  holds([sharpText], async (words) => {
    expect(parseHtml(`${html`<p a="${words}" b='${words}'>${words}</p>`}`)).toEqual({
      tags: ["p"],
      attributes: [words, words],
      text: words,
    });
    expect(JSON.parse(parseHtml(`${html`<script>${jsonForScript(words)}</script>`}`).text)).toBe(
      words,
    );
    const errorPageFor = async (detail) => {
      const app = site({
        "/": () =>
          Promise.reject(
            new HttpError(422, detail, { errors: [{ in: "body", path: detail, message: detail }] }),
          ),
      });
      return parseHtml(await text(app.request("/", { headers: { accept: "text/html" } }))).tags;
    };
    expect(await errorPageFor(`x${words}`)).toEqual(await errorPageFor("x"));
  }));

test("in headers, cookies and redirects", () =>
  holds([sharpText], async (words) => {
    const { app } = makeApp();
    app.get("/header", (c) => c.res.headers.set("x-word", words));
    app.get("/cookies", (c) => c.cookies);
    app.get("/redirect", (c) => {
      c.res.setCookie("word", words);
      return c.redirect(`/${words}`);
    });
    const set = await app.request("/header");
    expect(set.headers.get("x-word")).toBe(set.ok ? words.replace(/^[ \t]+|[ \t]+$/g, "") : null);
    const { headers } = await app.request("/redirect");
    expect(headers.get("location")).toMatch(/^[\x21-\x7e]+$/);
    expect(new URL(headers.get("location"), "https://own.example").origin).toBe(
      "https://own.example",
    );
    expect(
      await json(
        app.request("/cookies", { headers: { cookie: headers.get("set-cookie").split(";")[0] } }),
      ),
    ).toEqual({ word: words });
  }));

test("in events", () =>
  holds([sharpText, sharpText], async (data, name) => {
    const stream = await text(
      site({ "/": () => sse([{ data, event: name, id: name }]) }).request("/"),
    );
    const [event, id, ...lines] = stream.slice(0, -2).split(/\r\n|\r|\n/);
    expect([event.slice(0, 7), id.slice(0, 4)]).toEqual(["event: ", "id: "]);
    expect(lines).toEqual(data.split(/\r\n|\r|\n/).map((line) => `data: ${line}`));
  }));

test("in log lines", async () => {
  const printed = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => printed.mockRestore());
  await holds([sharpText], async (words) => {
    const lines = [];
    const app = new Handler({
      observers: ["json", "pretty"].map((format) =>
        accessLog({ format, write: (line) => lines.push(line) }),
      ),
    });
    app.get("/", (c) => {
      logFields(c, { [words]: 1, words });
      throw new Error(`x${words}\n    at forged`, { cause: words });
    });
    await app.request("/");
    const logged = printed.mock.lastCall[1].split("\n");
    expect([...lines, ...logged].join("")).not.toMatch(/[\p{Cc}\u2028]/u);
    expect(
      logged.filter((line) => !line.startsWith("    at ") || line.includes("forged")),
    ).toHaveLength(3);
    expect(JSON.parse(lines[0]).words).toBe(words);
  });
});

test("in the sitemap and _redirects", async () => {
  let exports = 0;
  await holds(
    [sharpText, sharpText],
    async (name, target) => {
      const app = site({});
      app.get("/p/:name", { name: "page", export: [{ name }] }, () => page(""));
      app.get("/r/:name", { name: "moved", export: [{ name }] }, (c) =>
        c.redirect(`/to/${target}`),
      );
      const output = await exported(app, { baseUrl: "https://example.com", links: false }).catch(
        (error) => {
          expect(error.message).toMatch(/cannot name a file|Cannot build/);
        },
      );
      if (output === undefined) return;
      exports++;
      expect(XMLValidator.validate(output["sitemap.xml"])).toBe(true);
      const { loc } = new XMLParser({ htmlEntities: true }).parse(output["sitemap.xml"]).urlset.url;
      expect(decodeURIComponent(loc)).toBe(`https://example.com/p/${name}/`);
      expect(output._redirects).toMatch(/^\/r\/[^\s*:]+ \/to\/\S* 303\n$/);
    },
    400,
  );
  expect(exports).toBeGreaterThan(30);
});

const pathParts = fc.array(
  fc.oneof(sharpText, fc.constantFrom("..", ".", "../", "..\\", "secret", "root", "a", ".hidden")),
  { minLength: 1, maxLength: 4 },
);

test("files never leaves its root", async () => {
  const folder = tempFolder({
    secret: "classified",
    "root/.hidden": "classified",
    "root/a": "public",
    "root-sibling/a": "classified",
  });
  const { app } = makeApp();
  app.get("/*path", files(join(folder, "root")));
  await holds(
    [pathParts, fc.constantFrom("/", "%2F", "%5C")],
    async (parts, separator) => {
      for (const start of ["", encodeURIComponent(`${folder}/`)]) {
        const response = await app.request(
          `/${start}${parts.map(encodeURIComponent).join(separator)}`,
        );
        expect([response.status < 500, (await response.text()).includes("classified")]).toEqual([
          true,
          false,
        ]);
      }
    },
    500,
  );
});

test("the exporter never leaves its folder, by a list or by a link", async () => {
  const folder = tempFolder({ secret: "untouched" });
  await holds([pathParts, fc.boolean()], async (parts, byLink) => {
    const app = site({
      "/": html`<a href="/${byLink ? parts.map(encodeURIComponent).join("%2F") : ""}">.</a>`,
    });
    app.get(
      "/*path",
      { name: "any", export: byLink ? [] : [{ path: parts }] },
      () => new Uint8Array(1),
    );
    await app
      .export(new FileSystemExporter(join(folder, "root")))
      .catch((error) => expect(error.name).toBe("ExportError"));
    expect(readdirSync(folder).filter((name) => name !== "root")).toEqual(["secret"]);
    expect(readFolder(folder).secret).toBe("untouched");
  });
});
