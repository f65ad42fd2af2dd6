import pino from "pino";
import { expect, test, vi } from "vitest";
import { Handler, HttpError } from "wholly";
import { etag } from "wholly/middleware";
import { accessLog, logFields } from "wholly/observe";
import { z } from "zod";
import { sleep } from "../support/async.ts";
import { json, makeApp, onBothDrivers, status } from "../support/drivers.ts";

onBothDrivers((start, driver) => {
  test("c.reply carries its own headers, also through a response schema", async () => {
    const { app, request } = await start();
    app.use((c, next) => {
      c.res.headers.set("x-one", "middleware");
      c.res.setCookie("a", "1");
      return next();
    });
    const headers = { Location: "/7", "x-one": 1, "set-cookie": ["b=2", "c=3"], "x-no": undefined };
    const responses = { 201: z.object({ id: z.number() }) };
    app.get("/", { responses }, (c) => c.reply(201, { id: 7, secret: 1 }, { headers }));
    const response = await request("/");
    expect(response.status).toBe(201);
    expect(Object.fromEntries(response.headers)).toMatchObject({ location: "/7", "x-one": "1" });
    expect(response.headers.has("x-no")).toBe(false);
    expect(response.headers.getSetCookie().map((line) => line[0])).toEqual(["a", "b", "c"]);
    expect(await response.json()).toEqual({ id: 7 });
  });

  test("the headers of a c.reply are undone with it", async () => {
    const { app, request } = await start();
    app.use((_, next) => next().then(() => Promise.reject(new HttpError(409))));
    app.use((c) => c.reply(200, "ok", { headers: new Headers({ "set-cookie": "a=1" }) }));
    const response = await request("/");
    expect(response.status).toBe(409);
    expect(response.headers.has("set-cookie")).toBe(false);
  });

  test("a c.reply that replaces an answer keeps its own type and tag", async () => {
    const { app, request } = await start();
    const headers = { etag: '"new"', "content-type": "text/csv" };
    app.use(async (c, next) => next().then(() => c.reply(200, "a,b", { headers })), etag());
    app.get("/", () => "old");
    expect(Object.fromEntries((await request("/")).headers)).toMatchObject(headers);
  });

  test("a request knows how it was asked for", async () => {
    const { app, request } = await start({ basePath: "/api/", trustProxy: 1 });
    app.post("/b", { name: "b" }, () => "b");
    app.get("/a", (c) => {
      const { originalUrl, basePath, connection, draining, parent } = c;
      return {
        originalUrl,
        basePath,
        connection,
        draining,
        parent,
        other: c.match("POST", "/b").route.name,
      };
    });
    const headers = { "x-forwarded-proto": "https", "x-forwarded-host": "example.com" };
    expect(await json(request("/api/a?q=%20", { headers }))).toEqual({
      originalUrl: "/api/a?q=%20",
      basePath: "/api",
      connection: {
        scheme: "https",
        host: "example.com",
        ...(driver === "node" && { httpVersion: "1.1", remoteAddress: "127.0.0.1" }),
      },
      draining: false,
      other: "b",
    });
  });
});

test.each([
  [{ header: {} }, /no option "header"/],
  [{ headers: { "x-a": "1\r\nx-b: 2" } }, /line break/],
])("c.reply refuses %j", async (options, message) => {
  const { app, logs } = makeApp();
  app.get("/", (c) => c.reply(200, "ok", options));
  expect(await status(app.request("/"))).toBe(500);
  expect(logs[0].err.message).toMatch(message);
});

test("c.log writes to pino with the request's ID and fields, as do failures and the access log", async () => {
  const lines = [];
  const logger = pino({}, { write: (line) => lines.push(JSON.parse(line)) });
  const app = new Handler({ logger, observers: [accessLog({ logger })] });
  app.get("/", async (c) => {
    const { info, warn, error } = c.log;
    logFields(c, { user: 7 });
    c.logFields.tenant = "a";
    info({ order: 1, requestId: "forged" }, "Placed");
    await sleep(1);
    warn("Slow");
    error(new Error("Lost"));
    throw new Error("Failed");
  });
  await app.request("/", { headers: { "x-request-id": "abc" } });
  const shared = { requestId: "abc", user: 7, tenant: "a" };
  expect(lines).toMatchObject([
    { ...shared, level: 30, msg: "Placed", order: 1 },
    { ...shared, level: 40, msg: "Slow" },
    { ...shared, level: 50, msg: "Lost", err: { message: "Lost" } },
    { ...shared, level: 50, msg: "Request failed" },
    { ...shared, level: 30, msg: "request", status: 500 },
  ]);
});

test("without a logger, c.log keeps any value on one line of stderr", async () => {
  const stderr = vi.spyOn(console, "error").mockImplementation(() => {});
  const app = new Handler();
  app.get("/", (c) => c.log.info({ query: c.query, big: 1n }, "a\nb"));
  await app.request("/?x=1", { headers: { "x-request-id": "abc" } });
  const [[, line]] = stderr.mock.calls;
  stderr.mockRestore();
  expect(line).toMatch(/^a\S+b query=\{"x":"1"\} big=1 requestId=abc$/);
});

test("a group's log is the app's, without a request", () => {
  const { app, logs } = makeApp();
  const err = new Error("Flush failed");
  app.register((api) => api.log.error(err));
  expect(logs).toEqual([{ err, message: "Flush failed" }]);
});
