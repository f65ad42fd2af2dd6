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

test.each(["../secret", "%2E%2e/secret", "..\\secret", ".\t./secret", ".. "])(
  "a value such as %j cannot lead to another route",
  async (value) => {
    const { app, logs } = makeApp();
    app.get("/secret", () => "secret");
    app.get("/outer", (c) => c.fetch(`/users/${value}`));
    expect(await status(app.request("/outer"))).toBe(500);
    expect(logs[0].err.message).toContain("dot segment");
  },
);

test("with all of the client's headers, the answer is not compressed, and is in the cookie's locale", async () => {
  const { app } = makeApp({ locales: ["en", "de"], localeFrom: { cookie: true } });
  app.use(compress({ threshold: 0 }));
  app.get("/inner", (c) => c.locale);
  app.get("/outer", async (c) =>
    c.res.headers.set("x-inner", await text(c.fetch("/inner", { headers: c.headers }))),
  );
  const headers = { "accept-encoding": "gzip", "accept-language": "en", cookie: "lang=de" };
  expect((await app.request("/outer", { headers })).headers.get("x-inner")).toBe("de");
});

test("it finds a route that exists only in the outer request's locale", async () => {
  const { app } = makeApp({ locales: ["en", "de"], localeFrom: { path: true } });
  app.get("/impressum", { locales: ["de"] }, (c) => c.locale);
  app.get("/outer", (c) => c.fetch("/impressum"));
  expect(await text(app.request("/de/outer"))).toBe("de");
  expect(await status(app.request("/outer"))).toBe(404);
});

test("a resolver can fetch its page after a timeout", async () => {
  const resolver = async (_, c) => text(c.fetch("/sorry"));
  const { app } = makeApp({ resolver });
  app.get("/sorry", () => "Sorry");
  app.get("/", { timeout: 5 }, () => gate().opened);
  expect(await text(app.request("/"))).toBe("Sorry");
});

test("a stream that is dropped is cancelled, and close waits for a request that is not awaited", async () => {
  const { app, outcomes } = makeApp();
  const [order, go] = [[], gate()];
  app.onClose(() => order.push("closed"));
  app.get("/stream", () => new Response("unread"));
  app.get("/slow", () => go.opened.then(() => void order.push("slow")));
  app.get("/", async (c) => {
    c.fetch("/slow", { signal: null });
    return status(c.fetch("/stream"));
  });
  await app.request("/");
  await expect.poll(() => outcomes).toHaveLength(2);
  const closed = app.close();
  go.open();
  await closed;
  expect(order).toEqual(["slow", "closed"]);
});
