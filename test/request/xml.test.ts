import { XMLValidator } from "fast-xml-parser";
import { expect, test } from "vitest";
import { jsonEncoder } from "wholly";
import { xmlDecoder, xmlEncoder } from "wholly/xml";
import { z } from "zod";
import { json, onBothDrivers, post, text } from "../support/drivers.ts";

const XML = "application/xml";
const wantsXml = { headers: { accept: XML } };

onBothDrivers((startEmpty) => {
  async function start() {
    const started = await startEmpty({
      encoders: [jsonEncoder, xmlEncoder()],
      decoders: [xmlDecoder()],
    });
    started.app.post("/", (c) => c.decode());
    return started;
  }

  test.each([
    [
      '<n id="1&amp;"><a>007</a><a> x </a><b/><!-- <!DOCTYPE --><c u="m">1</c></n>',
      { "@id": "1&", a: ["007", " x "], b: "", c: { "@u": "m", "#text": "1" } },
    ],
    [
      "<n><a>&lt;&#233;&#x1F600;&amp;lt;<![CDATA[<&amp;]]></a><toString>1</toString></n>",
      { a: "<é😀&lt;<&amp;", toString: "1" },
    ],
    [
      '\r\n<?xml version="1.0" encoding="utf-16"?>\r\n<n xmlns="urn:x">\r\n <a>1\r\n2</a>\r\n</n>\r\n',
      { a: "1\n2" },
    ],
    [
      Buffer.from('<?xml version="1.0" encoding="ISO-8859-1"?><n><a>é</a></n>', "latin1"),
      { a: "é" },
    ],
    [Buffer.from("\ufeff<n><a>é</a></n>", "utf16le"), { a: "é" }],
    ["<n/>", {}],
    [
      "<?a?><n a = '>'\n><constructor>x<?b c?>y</constructor ></n><!-- -->",
      { "@a": ">", constructor: "xy" },
    ],
    [
      Buffer.from('<?xml version="1.0" encoding="euc-kr"?><n><a>\x8c\x63</a></n>', "latin1"),
      { a: "똠" },
    ],
  ])("XML is decoded (%#)", async (body, value) => {
    const { request } = await start();
    expect(await json(request("/", post(body, XML)))).toEqual(value);
  });

  test.each([
    ['<!DOCTYPE n [<!ENTITY a "aaaa">]><n>&a;</n>', 400, "DOCTYPE"],
    ["<n>\n&nbsp;</n>", 400, "line 2, column 1"],
    ["<n>\n<a></b></n>", 400, "line 2"],
    ["<a/><b/>", 400, "not valid XML"],
    ['<n a="1" a="2"/>', 400, "column 9"],
    ["<n a=1/>", 400, "column 3"],
    ["<n><ab></a></n>", 400, "column 8"],
    ["<n><a></ab></n>", 400, "column 7"],
    ["<n>&#0;</n>", 400, "column 4"],
    ["<n><a>", 400, "not valid XML"],
    ["<n/>tail", 400, "column 5"],
    ["plain text", 400, "not valid XML"],
    ["<n><__proto__><admin>1</admin></__proto__></n>", 400, XML],
    ["<a>".repeat(100_000), 413, "64 levels"],
  ])("bad XML names its cause (%#)", async (body, status, cause) => {
    const { request } = await start();
    expect(await json(request("/", post(body, XML)))).toMatchObject({
      status,
      detail: expect.stringContaining(cause),
    });
  });

  test("one element fills an array, at any depth", async () => {
    const { app, request } = await start();
    const body = z.object({ order: z.array(z.object({ line: z.array(z.string()) })) });
    app.post("/orders", { body }, (c) => c.body);
    expect(
      await json(request("/orders", post("<n><order><line>a</line></order></n>", XML))),
    ).toEqual({ order: [{ line: ["a"] }] });
  });

  test("a view is encoded so that it decodes back, whatever its keys and text", async () => {
    const { app, request } = await start();
    const view = {
      "@id": 'a"\n',
      title: "<&>\r]]>",
      tag: ["a", "b"],
      inner: { at: "1970-01-01T00:00:00.000Z" },
    };
    app.get("/view", () => ({ ...view, inner: { at: new Date(0) }, gone: undefined }));
    app.get("/odd", () => [{ "a b><x": "\0", "": [[1]], 1: null }]);
    expect(await json(request("/", post(await text(request("/view", wantsXml)), XML)))).toEqual(
      view,
    );
    expect(XMLValidator.validate(await text(request("/odd", wantsXml)))).toBe(true);
  });

  test.each(["1999/xhtml", "2000/svg", "1998/Math/MathML"])(
    "a view cannot put an element into %s",
    async (path) => {
      const { app, request } = await start();
      const namespace = `http://www.w3.org/${path}`;
      app.get("/live", () => ({
        script: { "@xmlns": namespace, "@xmlns:h": namespace, "#text": "1" },
      }));
      app.get("/feed", () => ({ "@xmlns": "http://www.w3.org/2005/Atom" }));
      expect(await text(request("/live", wantsXml))).not.toMatch(/ xmlns[=:]/);
      expect(await text(request("/feed", wantsXml))).toContain(
        ' xmlns="http://www.w3.org/2005/Atom"',
      );
    },
  );

  test("a Map is a logged 500, as in JSON, and not an empty element", async () => {
    const { app, request, logs } = await start();
    app.get("/map", () => new Map([["a", 1]]));
    expect((await request("/map", wantsXml)).status).toBe(500);
    expect(logs[0].err.message).toMatch(/Map, Set or iterator/);
  });

  test("a problem is offered as problem+xml", async () => {
    const { request } = await start();
    const response = await request("/missing", wantsXml);
    expect(response.headers.get("content-type")).toBe("application/problem+xml");
    expect(await response.text()).toMatch(
      /<problem xmlns="urn:ietf:rfc:7807">.*<status>404<\/status>/,
    );
  });
});
