import createError from "http-errors";
import { expect, test } from "vitest";
import { HttpError, html } from "wholly";
import { sleep } from "../support/async.ts";
import { json, onBothDrivers, status, text } from "../support/drivers.ts";

const throwing = (error) => () => {
  throw error;
};

onBothDrivers((start) => {
  test("an HttpError becomes an RFC 9457 problem", async () => {
    const { app, request, logs } = await start();
    const options = {
      code: "taken",
      type: "https://example.com/taken",
      headers: { "Retry-After": "5" },
      extensions: { field: "name", status: 200 },
      cause: new Error("secret"),
    };
    app.get("/x", throwing(new HttpError(409, "That {name} is taken.", options)));
    const response = await request("/x?token=secret", { headers: { "x-request-id": "id" } });
    expect(await response.json()).toEqual({
      type: "https://example.com/taken",
      title: "Conflict",
      status: 409,
      detail: "That {name} is taken.",
      instance: "/x",
      requestId: "id",
      code: "taken",
      field: "name",
    });
    expect(Object.fromEntries(response.headers)).toMatchObject({
      "content-type": "application/problem+json",
      "cache-control": "no-store",
      "retry-after": "5",
    });
    expect(logs).toEqual([]);
  });

  test.each([
    ["a string", "secret"],
    ["undefined", undefined],
    ["null", null],
    ["an Error", new Error("secret")],
    ["a failed upstream call", Object.assign(new Error("secret"), { status: 404 })],
    ["an abort of something else", new DOMException("secret", "AbortError")],
  ])("rejecting with %s is one logged 500 that reveals nothing", async (_, thrown) => {
    const { app, request, logs } = await start();
    app.get("/", () => Promise.reject(thrown));
    const response = await request("/");
    expect(response.status).toBe(500);
    expect(await response.text()).not.toContain("secret");
    expect(logs).toHaveLength(1);
  });

  test("an error from http-errors keeps its status, and its words if they are exposed", async () => {
    const { app, request } = await start();
    app.get("/403", throwing(createError(403, "Members only.")));
    app.get("/502", throwing(createError(502, "secret")));
    expect(await json(request("/403"))).toMatchObject({ status: 403, detail: "Members only." });
    expect(await text(request("/502"))).toMatch(/^(?!.*secret).*"status":502/);
  });

  test("a failing route sends none of its bytes, headers or cookies; middleware's stay", async () => {
    const { app, request } = await start();
    app.use(async (c, next) => {
      c.res.headers.set("access-control-allow-origin", "*");
      c.res.headers.set("content-security-policy", "default-src 'self'");
      c.res.headers.set("cache-control", "max-age=600");
      c.res.setCookie("early", "1");
      await next().finally(() => c.res.setCookie("late", "1"));
    });
    app.get("/", async (c) => {
      c.res.status = 201;
      for (const name of ["etag", "x-own", "content-disposition"]) c.res.headers.set(name, "route");
      c.res.headers.set("content-type", "text/csv");
      c.res.headers.set("access-control-allow-origin", "route");
      c.res.headers.delete("content-security-policy");
      c.res.setCookie("route", "1");
      c.res.write("route,".repeat(50_000));
      await sleep(5);
      throw new Error("half-way");
    });
    for (const [path, method, code] of [
      ["/", "GET", 500],
      ["/", "PUT", 405],
      ["/x", "GET", 404],
    ]) {
      const response = await request(path, { method });
      expect(response.status).toBe(code);
      expect(JSON.stringify([...response.headers]) + (await response.text())).not.toMatch(
        /route|csv/,
      );
      expect(response.headers.getSetCookie().map((line) => line.split("=")[0])).toEqual([
        "early",
        "late",
      ]);
      expect(Object.fromEntries(response.headers)).toMatchObject({
        "access-control-allow-origin": "*",
        "content-security-policy": "default-src 'self'",
        "cache-control": "no-store",
        "x-request-id": expect.any(String),
      });
    }
  });

  test("a middleware that fails after the route also undoes the route", async () => {
    const { app, request } = await start();
    app.use((_, next) => next().then(throwing(new Error("commit failed"))));
    app.get("/", (c) => c.res.setCookie("session", "1"));
    const response = await request("/");
    expect([response.status, response.headers.getSetCookie()]).toEqual([500, []]);
  });

  test("an encoder that fails half-way sends none of its bytes", async () => {
    const encode = (_, c) => {
      c.res.write("first,row\n");
      throw new Error("second row");
    };
    const { app, request } = await start();
    app.get("/csv", { encoders: [{ type: "text/csv", encode }] }, () => []);
    app.get("/json", () => ({ first: "row", second: { toJSON: () => expect.unreachable() } }));
    for (const path of ["/csv", "/json"])
      expect(await text(request(path))).toMatch(/^(?!.*first).*"status":500/);
  });

  test.each([
    ["application/json", "application/problem+json"],
    ["*/*", "application/problem+json"],
    ["text/html,application/xml;q=0.9,*/*;q=0.8", "text/html; charset=utf-8"],
    ["image/png", "text/plain; charset=utf-8"],
  ])("an error keeps its status for Accept: %s", async (accept, type) => {
    const { request } = await start();
    const response = await request("/", { headers: { accept } });
    expect([response.status, response.headers.get("content-type")]).toEqual([404, type]);
    expect(await response.text()).toContain("Not Found");
  });

  test("a resolver sees every error, and may give any answer or keep the problem", async () => {
    const views = {
      404: (error) => ({ message: error.detail }),
      405: () => html`<p>No.</p>`,
      401: (_, c) => c.redirect("/login"),
      409: (_, __, problem) => ({ ...problem, help: "/help" }),
      500: () => undefined,
    };
    const { app, request } = await start({
      resolver: async (error, ...rest) => views[error.status](error, ...rest),
    });
    app.get("/:status", (c) => Promise.reject(new HttpError(Number(c.params.status))));
    const missing = await request("/a/b", { headers: { accept: "image/png" } });
    expect([missing.status, await missing.json()]).toEqual([
      404,
      { message: "There is nothing at this address." },
    ]);
    expect(await text(request("/1", { method: "PUT" }))).toBe("<p>No.</p>");
    expect(await status(request("/401"))).toBe(303);
    expect(await json(request("/409"))).toMatchObject({ title: "Conflict", help: "/help" });
    expect(await json(request("/500"))).toMatchObject({ title: "Internal Server Error" });
  });

  test.each([
    ["resolver", { resolver: throwing(new Error("second")) }],
    [
      "encoder",
      { encoders: [{ type: "application/json", encode: throwing(new Error("second")) }] },
    ],
  ])("a failing %s gives a plain 500, and both errors are logged", async (_, options) => {
    const { app, request, logs } = await start(options);
    app.get("/", throwing(new HttpError(403, "first")));
    const response = await request("/");
    expect([response.status, await response.text()]).toEqual([500, "Internal Server Error\n"]);
    expect(logs.map(({ err }) => err.message)).toEqual(["first", "second"]);
  });

  test("a write after the response has gone is logged, and reaches nobody", async () => {
    const { app, request, logs } = await start();
    app.get("/", (c) => {
      c.res.write("on time");
      sleep(10).then(() => {
        c.res.write("late");
        c.res.headers.set("x-late", "1");
      });
    });
    expect(await text(request("/"))).toBe("on time");
    await expect.poll(() => logs).toMatchObject([{ message: "Late change to a response" }]);
    expect(await text(request("/"))).toBe("on time");
  });
});
