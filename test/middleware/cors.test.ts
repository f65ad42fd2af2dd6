import { expect, test } from "vitest";
import { bearerAuth, cors, csrf, secureHeaders } from "wholly/middleware";
import { header, onBothDrivers, status } from "../support/drivers.ts";

const APP = "https://app.example";
const preflight = (origin = APP) => ({
  method: "OPTIONS",
  headers: {
    origin,
    "access-control-request-method": "PUT",
    "access-control-request-headers": "authorization",
  },
});

onBothDrivers((start) => {
  test("called by other middleware, it still answers a preflight", async () => {
    const { app, request } = await start();
    const open = cors({ origin: APP });
    app.use((c, next) => open(c, next), bearerAuth({ token: "t" })).put("/", () => "");
    const { status: code, headers } = await request("/", preflight());
    expect([code, headers.get("access-control-allow-methods")]).toEqual([204, "PUT"]);
  });

  test.each(["app", "group", "route"])(
    "on the %s, a preflight names the real methods and passes no guard",
    async (place) => {
      const { app, request } = await start();
      const use = [cors({ origin: [`${APP}/`], credentials: true }), bearerAuth({ token: "t" })];
      if (place === "app") app.use(...use);
      const group = app.group("/notes", { use: place === "group" ? use : [] });
      group.put("/:id", { use: place === "route" ? use : [] }, () => "");
      group.get("/:id", () => "");
      const response = await request("/notes/1", preflight());
      expect(response.status).toBe(204);
      expect(Object.fromEntries(response.headers)).toMatchObject({
        "access-control-allow-origin": APP,
        "access-control-allow-credentials": "true",
        "access-control-allow-methods": "GET, HEAD, OPTIONS, PUT",
        "access-control-allow-headers": "authorization",
        vary: "Origin, Access-Control-Request-Headers",
      });
      expect(
        await header(
          request("/notes/1", preflight("https://app.example.evil.example")),
          "access-control-allow-origin",
        ),
      ).toBe(null);
    },
  );

  test("a preflight lists and admits only the methods that its own policy covers", async () => {
    const { app, request } = await start();
    const open = { use: [cors({ origin: APP })] };
    app.get("/", open, () => "");
    app.put("/", open, () => "");
    app.patch("/", { use: [cors({ origin: "https://other.example" })] }, () => "");
    app.delete("/", () => "");
    app.post("/", () => "");
    app.all("/all", open, () => "");
    app.post("/all", () => "");
    const ask = async (method, path = "/") => {
      const { headers } = await request(path, {
        method: "OPTIONS",
        headers: { origin: APP, "access-control-request-method": method },
      });
      return ["allow-origin", "allow-methods", "max-age"].map((name) =>
        headers.get(`access-control-${name}`),
      );
    };
    for (const method of ["GET", "PUT"])
      expect(await ask(method)).toEqual([APP, "GET, HEAD, OPTIONS, PUT", "0"]);
    for (const method of ["PATCH", "DELETE", "POST"])
      expect(await ask(method)).toEqual([null, null, null]);
    expect([(await ask("PUT", "/all"))[1], await ask("POST", "/all")]).toEqual([
      "PUT",
      [null, null, null],
    ]);
  });

  test("a function that judges origins is awaited", async () => {
    const { app, request } = await start();
    const origin = async (sender) => sender === APP;
    app.use(cors({ origin, exposeHeaders: ["x-total"] }), csrf({ origin })).put("/", () => "");
    const put = (sender) => request("/", { method: "PUT", headers: { origin: sender } });
    const [good, bad] = [await put(APP), await put("https://evil.example")];
    expect(
      [good, bad].map(({ status, headers }) => [
        status,
        headers.get("access-control-allow-origin"),
      ]),
    ).toEqual([
      [200, APP],
      [403, null],
    ]);
    expect(good.headers.get("access-control-expose-headers")).toBe("x-request-id, x-total");
    expect(await header(request("/", preflight()), "access-control-allow-methods")).toBe(
      "OPTIONS, PUT",
    );
  });

  test("errors stay readable, with their request ID", async () => {
    const { app, request } = await start();
    app.use(cors({ origin: (origin) => origin === APP }));
    app.get("/guarded", { use: [bearerAuth({ token: "t" })] }, () => "");
    for (const [path, method, code] of [
      ["/guarded", "GET", 401],
      ["/x", "GET", 404],
      ["/guarded", "POST", 405],
    ]) {
      const { status: got, headers } = await request(path, { method, headers: { origin: APP } });
      expect([
        got,
        headers.get("access-control-allow-origin"),
        headers.get("access-control-expose-headers"),
      ]).toEqual([code, APP, "x-request-id"]);
    }
    expect(await header(request("/x"), "vary")).toContain("Origin");
    expect(await status(request("/x", preflight()))).toBe(404);
  });

  test("by default anyone may read, and a route for all methods takes the one asked for", async () => {
    const { app, request } = await start();
    app.use(cors()).all("/", () => "");
    const { headers } = await request("/", preflight());
    expect([
      headers.get("access-control-allow-origin"),
      headers.get("access-control-allow-methods"),
    ]).toEqual(["*", "PUT"]);
  });

  test.each([
    ["POST", {}, 200],
    ["POST", { "sec-fetch-site": "same-origin" }, 200],
    ["POST", { "sec-fetch-site": "cross-site", origin: APP }, 200],
    ["POST", { origin: "https://own.example" }, 200],
    ["GET", { "sec-fetch-site": "cross-site" }, 200],
    ["POST", { "sec-fetch-site": "cross-site", origin: "https://evil.example" }, 403],
    ["PUT", { "sec-fetch-site": "same-site", origin: "https://sub.own.example" }, 403],
    ["DELETE", { origin: "https://evil.example" }, 403],
    ["POST", { origin: "http://own.example" }, 403],
    ["POST", { origin: "null" }, 403],
  ])("csrf: %s with %j is %i", async (method, headers, code) => {
    const { app, request } = await start({ trustProxy: 1 });
    app.use(csrf({ origin: APP })).all("/", () => "");
    const forwarded = { "x-forwarded-host": "own.example", "x-forwarded-proto": "https" };
    expect(await status(request("/", { method, headers: { ...forwarded, ...headers } }))).toBe(
      code,
    );
  });

  test("secure headers reach errors too, can be changed, and HSTS needs HTTPS", async () => {
    const { app, request } = await start({ trustProxy: 1 });
    app.use(secureHeaders({ "X-Frame-Options": false, "referrer-policy": "no-referrer" }));
    const { headers } = await request("/missing");
    const names = [
      "x-content-type-options",
      "x-frame-options",
      "referrer-policy",
      "strict-transport-security",
    ];
    expect(names.map((name) => headers.get(name))).toEqual(["nosniff", null, "no-referrer", null]);
    expect(
      await header(request("/", { headers: { "x-forwarded-proto": "https" } }), names[3]),
    ).toBe("max-age=31536000");
  });
});

test("unsafe or mistyped options fail at start-up", () => {
  expect(() => cors({ credentials: true })).toThrow(/list the origins/);
  expect(() => cors({ origin: "app.example" })).toThrow(/not an origin/);
  expect(() => csrf({ origin: "https://*.example" })).toThrow(/pass a function/);
  expect(() => secureHeaders({ contentSecurityPolicy: "x" })).toThrow(/header names/);
});
