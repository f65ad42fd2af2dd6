import { expect, test } from "vitest";
import { bearerAuth, compress } from "wholly/middleware";
import { gate } from "../support/async.ts";
import { json, makeApp, onBothDrivers, post, status, text } from "../support/drivers.ts";

onBothDrivers((start) => {
  test("c.fetch has the request's ID, address and locale, but none of its credentials", async () => {
    const { app, request, outcomes } = await start({ locales: ["en", "de"], trustProxy: 1 });
    app.get("/inner", (c) => {
      const { id, ip, locale, headers, timeZone } = c;
      return {
        id,
        ip,
        locale,
        headers,
        timeZone,
        origin: c.url.origin,
        parent: c.parent.path,
        state: c.state,
      };
    });
    app.get("/outer", (c) => {
      c.state.user = "kim";
      c.timeZone = "Asia/Tokyo";
      return c.fetch("/inner");
    });
    const response = await request("/outer", {
      headers: {
        authorization: "Bearer x",
        cookie: "a=1",
        "accept-language": "de",
        "x-forwarded-for": "203.0.113.9",
        "x-forwarded-host": "example.com",
      },
    });
    expect(await response.json()).toEqual({
      id: response.headers.get("x-request-id"),
      ip: "203.0.113.9",
      locale: "de",
      headers: {},
      timeZone: "Asia/Tokyo",
      origin: "http://example.com",
      parent: "/outer",
      state: {},
    });
    expect(response.headers.get("vary")).toContain("Accept-Language");
    await expect.poll(() => outcomes).toHaveLength(2);
  });

  test("it goes through guards and errors, and takes a body", async () => {
    const { app, request } = await start();
    app.use(compress({ threshold: 0 }));
    app.post("/inner", { use: [bearerAuth({ verify: (token) => token === "ok" })] }, (c) =>
      c.decode(),
    );
    app.post("/outer", async (c) => ({
      refused: await status(c.fetch("/inner", post("{}"))),
      echoed: await json(
        c.fetch("/inner", post(c.stream(), undefined, { authorization: "Bearer ok" })),
      ),
    }));
    expect(await json(request("/outer", post('{"a":1}')))).toEqual({
      refused: 401,
      echoed: { a: 1 },
    });
  });
});

test.each([
  ["/inner", {}, "de"],
  ["/docs/inner", {}, "de"],
  ["/docs/fr/inner", {}, "fr"],
  ["/inner?lang=fr", {}, "fr"],
  ["/inner", { "accept-language": "fr" }, "fr"],
])("under a basePath and locale prefixes, %s with %j is in %s", async (path, headers, locale) => {
  const localeFrom = { path: "always", query: true };
  const { app } = makeApp({ basePath: "/docs", locales: ["en", "de", "fr"], localeFrom });
  app.get("/inner", { name: "inner" }, (c) => c.locale);
  app.get("/outer", (c) => text(c.fetch(path, { headers })));
  expect(await text(app.request("/docs/de/outer"))).toBe(locale);
});

test.each([
  ["https://example.com/", /takes a path of this app/],
  ["inner", /takes a path of this app/],
  ["/", /nested 10 deep/],
])("fetching %s fails with its cause", async (path, message) => {
  const { app, logs } = makeApp();
  app.get("/", (c) => c.fetch(path));
  expect(await status(app.request("/"))).toBe(500);
  expect(logs[0].err.message).toMatch(message);
});

test("a path cannot name another host", async () => {
  const { app } = makeApp();
  app.get("/", (c) => c.fetch("//example.com/"));
  expect(await json(app.request("/"))).toMatchObject({ status: 404, instance: "//example.com/" });
});

test("it is stopped with its parent, unless its signal is null", async () => {
  const { app } = makeApp();
  const [signals, go, failures] = [[], gate(), []];
  app.get("/inner", (c) => signals.push(c.signal) && go.opened);
  app.get("/outer", { timeout: 10 }, async (c) => {
    c.waitUntil(c.fetch("/inner", { signal: null }));
    await c.fetch("/inner").catch(({ name }) => failures.push(name));
  });
  expect(await status(app.request("/outer"))).toBe(503);
  expect(signals.map(({ aborted }) => aborted)).toEqual([false, true]);
  expect(failures).toEqual(["TimeoutError"]);
  go.open();
});

test("it has the platform's bindings and waitUntil", async () => {
  const { app } = makeApp();
  const kept = [];
  app.get("/inner", (c) => {
    c.waitUntil(Promise.resolve());
    return c.env;
  });
  app.get("/outer", (c) => c.fetch("/inner"));
  const context = { waitUntil: (work) => kept.push(work) };
  expect(await json(app.fetch(new Request("http://localhost/outer"), { DB: 1 }, context))).toEqual({
    DB: 1,
  });
  expect(kept).toHaveLength(1);
});
