import { expect, test } from "vitest";
import { buffered, html, jsonEncoder, jsonForScript, raw, sse } from "wholly";
import { z } from "zod";
import { header, json, makeApp, onBothDrivers, status, text } from "../support/drivers.ts";

const JSON_TYPE = "application/json";
const TEXT = "text/plain; charset=utf-8";
const HTML = "text/html; charset=utf-8";
const BYTES = "application/octet-stream";
const csv = { type: "text/csv", encode: (rows) => rows.join("\n") };

async function* pieces() {
  yield "a";
  yield new Uint8Array([98]);
}

onBothDrivers((start) => {
  test.each([
    ["an object", () => ({ a: "é" }), JSON_TYPE, '{"a":"é"}'],
    ["an array", () => [1], JSON_TYPE, "[1]"],
    ["zero", () => 0, JSON_TYPE, "0"],
    ["false", () => false, JSON_TYPE, "false"],
    ["null", () => null, JSON_TYPE, "null"],
    ["a class instance", () => new Date(0), JSON_TYPE, '"1970-01-01T00:00:00.000Z"'],
    ["a string", () => "<é>", TEXT, "<é>"],
    ["an empty string", () => "", TEXT, ""],
    [
      "html",
      () => html`<p>${"<&>\"'"}${[html`<br>`, 0, null, false]}${raw("<hr>")}`,
      HTML,
      "<p>&lt;&amp;&gt;&quot;&#39;<br>0<hr>",
    ],
    ["bytes", () => new Uint8Array([0, 104, 105]).subarray(1), BYTES, "hi"],
    ["a Blob", () => new Blob(["a,b"], { type: "text/csv" }), "text/csv", "a,b"],
    ["buffered(stream)", () => buffered(pieces()), TEXT, "ab"],
    ["written html", (c) => c.res.write(html`<p>`), HTML, "<p>"],
    [
      "a character in two writes",
      (c) => ["\ud83d", "\ude00"].forEach(c.res.write, c.res),
      TEXT,
      "😀",
    ],
  ])("%s is sent with its type and length", async (_, route, type, body) => {
    const { app, request } = await start();
    app.get("/", route);
    const response = await request("/");
    expect([response.status, response.headers.get("content-type"), await response.text()]).toEqual([
      200,
      type,
      body,
    ]);
    expect(response.headers.get("content-length")).toBe(String(Buffer.byteLength(body)));
  });

  test("written bytes are copied, so the route may reuse its array", async () => {
    const { app, request } = await start();
    app.get("/", (c) => {
      const chunk = new Uint8Array(3000);
      for (const letter of "abc") c.res.write(chunk.fill(letter.charCodeAt(0)));
    });
    expect(await text(request("/"))).toBe([..."abc"].map((letter) => letter.repeat(3000)).join(""));
  });

  test("a long text that is written unit by unit keeps every character", async () => {
    const { app, request } = await start();
    const long = "😀".repeat(300_000);
    app.get("/", (c) => long.split("").forEach(c.res.write, c.res));
    expect((await text(request("/"))) === long).toBe(true);
  });

  test.each(["trailer", "transfer-encoding", "content-length"])(
    "a route's %s cannot break the framing",
    async (name) => {
      const { app, request } = await start();
      app.get("/", (c) => {
        c.res.headers.set(name, "3");
        return "hello";
      });
      expect(await text(request("/"))).toBe("hello");
    },
  );

  test("nothing is a 204, and 204 and 304 never have a body", async () => {
    const { app, request } = await start();
    app.get("/", () => {});
    app.get("/:status", (c) => {
      c.res.status = Number(c.params.status);
      return { dropped: true };
    });
    for (const [path, code] of [
      ["/", 204],
      ["/204", 204],
      ["/304", 304],
    ]) {
      const response = await request(path);
      expect([
        response.status,
        await response.text(),
        response.headers.get("content-length"),
      ]).toEqual([code, "", null]);
    }
  });

  test.each([
    "application/json; charset=utf-8",
    "",
    "*/*",
    "Application/JSON;odata=verbose",
    "text/html, */*;q=0.1",
    "nonsense",
  ])("Accept: %j gives JSON", async (accept) => {
    const { app, request } = await start();
    app.get("/", () => ({}));
    expect(await header(request("/", { headers: { accept } }), "content-type")).toBe(JSON_TYPE);
  });

  test("a view is negotiated among the encoders and the template", async () => {
    const { app, request } = await start();
    const template = async (rows) => html`<p>${rows}</p>`;
    app.group("", { encoders: [jsonEncoder, csv] }).get("/", { template }, () => [1, 2]);
    const as = (accept) => request("/", { headers: { accept } });
    expect(await text(as("*/*"))).toBe("[1,2]");
    expect(await text(as("application/json;q=0.5, text/csv"))).toBe("1\n2");
    expect(await text(as("text/html,*/*;q=0.8"))).toBe("<p>12</p>");
    const refused = await as("image/png, application/json;q=0");
    expect([refused.status, refused.headers.get("content-type")]).toEqual([406, TEXT]);
    expect(await refused.text()).toContain("application/json, text/csv, text/html");
  });

  test("a type that the route sets stands", async () => {
    const { app, request } = await start();
    app.get("/", (c) => {
      c.res.headers.set("Content-Type", "application/geo+json");
      return { type: "Point" };
    });
    const response = await request("/", { headers: { accept: "application/geo+json" } });
    expect([response.headers.get("content-type"), await response.json()]).toEqual([
      "application/geo+json",
      { type: "Point" },
    ]);
  });

  test("a header beyond ASCII arrives as it was set, whatever the body", async () => {
    const { app, request } = await start();
    app.get("/", (c) => {
      c.res.headers.set("x-name", "Zoë");
      return "ü";
    });
    const response = await request("/");
    expect([response.headers.get("x-name"), await response.text()]).toEqual(["Zoë", "ü"]);
  });

  test.each([{}, { use: [(_, next) => next()] }, { query: z.object({}).refine(async () => true) }])(
    "a redirect thrown at once is an answer (%#)",
    async (options) => {
      const { app, request } = await start();
      app.get("/", options, (c) => {
        c.res.setCookie("a", "1");
        throw c.redirect("/next");
      });
      const response = await request("/");
      expect([response.status, response.headers.getSetCookie().length]).toEqual([303, 1]);
    },
  );

  test("Vary keeps every name, once", async () => {
    const { app, request } = await start({ locales: ["en", "de"] });
    app.use((c, next) => {
      c.res.headers.set("vary", "Origin");
      return next();
    });
    app.get("/", (c) => {
      c.res.headers.set("Vary", "X-Team, origin");
      return [c.locale];
    });
    expect(await header(request("/"), "vary")).toBe("Origin, X-Team, Accept, Accept-Language");
  });

  test("each cookie is a line of its own, with safe defaults", async () => {
    const { app, request } = await start();
    app.get("/", (c) => {
      c.res.setCookie("a", "x; y", { expires: new Date(0) });
      c.res.setCookie("__Host-b", "2");
      return c.cookies;
    });
    const response = await request("/", { headers: { cookie: "a=x%3B%20y; __proto__=1; bad=%" } });
    expect(response.headers.getSetCookie()).toEqual([
      "a=x%3B%20y; Path=/; Expires=Thu, 01 Jan 1970 00:00:00 GMT; HttpOnly; SameSite=Lax",
      "__Host-b=2; Path=/; HttpOnly; Secure; SameSite=Lax",
    ]);
    expect(await response.text()).toBe('{"a":"x; y","__proto__":"1","bad":"%"}');
  });

  test.each([
    [(c) => c.res.setCookie("__Host-a", "1", { path: "/x" }), /__Host-/],
    [(c) => c.res.setCookie("a", "x".repeat(4096)), /limit is 4096/],
    [(c) => c.res.headers.set("x-a", "1\r\nx-b: 2"), /line break/],
    [(c) => c.res.headers.set("x a", "1"), /not a header name/],
    [(c) => Object.assign(c.res, { status: 99 }), /200 to 599/],
    [(c) => c.res.write({}), /string, html or a Uint8Array/],
    [() => html`${Promise.resolve()}`, /Await it/],
    [() => () => {}, /function cannot be sent/],
    [() => new Map([[1, 2]]), /Map, Set or iterator/],
    [() => [1].values(), /Map, Set or iterator/],
    [() => "é".repeat(51), /limits.response/],
    [(c) => c.res.write("x".repeat(101)), /limits.response/],
  ])("a mistake is a logged 500 that names it: %s", async (route, message) => {
    const { app, request, logs } = await start({ limits: { response: 100 } });
    app.get("/", route);
    expect(await json(request("/"))).toMatchObject({ status: 500 });
    expect(logs[0].err.message).toMatch(message);
  });

  test.each([
    ["/中文?q=é", "/%E4%B8%AD%E6%96%87?q=%C3%A9"],
    ["/a%20b c/100%", "/a%20b%20c/100%25"],
    ["//evil.example", "/evil.example"],
    ["/\\evil.example", "/%5Cevil.example"],
    ["/a\r\nx: y", "/a%0D%0Ax:%20y"],
    ["https://example.com/a#b", "https://example.com/a#b"],
  ])("a redirect to %j has the Location %s", async (url, location) => {
    const { app, request } = await start();
    app.get("/", (c) => c.redirect(url));
    expect(await header(request("/"), "location")).toBe(location);
  });

  test("a thrown redirect is no error, so cookies stay and next() resolves", async () => {
    const { app, request, outcomes } = await start();
    app.use((c, next) => next().then(() => c.res.headers.set("x-after", "1")));
    app.get("/n/:id", { name: "note" }, async (c) => {
      c.res.setCookie("a", "1");
      throw c.redirectTo("note", { id: 2 }, { status: 307, query: { x: 1 } });
    });
    app.get("/guard", { use: [(c) => Promise.reject(c.redirect("/login"))] }, () => "");
    const { status: code, headers } = await request("/n/1");
    expect([
      code,
      headers.get("location"),
      headers.get("x-after"),
      headers.getSetCookie().length,
    ]).toEqual([307, "/n/2?x=1", "1", 1]);
    expect(await status(request("/guard"))).toBe(303);
    expect(outcomes.filter((outcome) => outcome.error)).toEqual([]);
  });
});

test("big integers, sets and maps keep their contents wherever a view is JSON", async () => {
  const { app, logs } = makeApp();
  const view = {
    n: 7n,
    none: {},
    inner: [{ toJSON: () => new Set([1n]) }],
    map: new Map([[1, new Set()]]),
  };
  const sent = '{"n":"7","none":{},"inner":[["1"]],"map":{"1":[]}}';
  app.get("/json", () => view);
  app.get("/set", () => ({ set: new Set([1]) }));
  app.get("/events", () => sse([{ data: view }]));
  app.get("/keys", () => [new Map([[{}, 1]])]);
  app.get("/iterator", () => [new Map().keys()]);
  expect([await text(app.request("/json")), `${jsonForScript(view)}`]).toEqual([sent, sent]);
  expect(await text(app.request("/set"))).toBe('{"set":[1]}');
  expect(await text(app.request("/events"))).toContain(sent);
  for (const path of ["/keys", "/iterator"]) expect((await app.request(path)).status).toBe(500);
  expect(logs.map(({ err }) => err.message)).toEqual([
    expect.stringContaining("keys are objects"),
    expect.stringContaining("iterator"),
  ]);
});
