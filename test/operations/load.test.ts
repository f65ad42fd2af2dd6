import { connect } from "node:net";
import { Hono } from "hono";
import { expect, onTestFinished, test } from "vitest";
import { sse } from "wholly";
import { cors } from "wholly/middleware";
import { gate, sleep } from "../support/async.ts";
import { json, listen, makeApp, status, text } from "../support/drivers.ts";

test("shutdown waits for background work, and for what that adds, before clean-up", async () => {
  const { app, logs } = makeApp();
  const order = [];
  app.get("/", (c) => {
    c.waitUntil(sleep(50).then(() => c.waitUntil(sleep(50).then(() => order.push("work")))));
    c.waitUntil(Promise.reject(new Error("no mail")));
    return "sent";
  });
  app.onClose(() => order.push("clean-up"));
  const server = await listen(app, { shutdownTimeout: 30_000 });
  await text(fetch(server.url, { headers: { "x-request-id": "id-1" } }));
  await server.close();
  expect(order).toEqual(["work", "clean-up"]);
  expect(logs).toMatchObject([{ message: "Background work failed", requestId: "id-1" }]);
});

test("work that outlasts the deadline is logged, and clean-up still runs", async () => {
  const { app, logs } = makeApp();
  app.get("/", (c) => c.waitUntil(new Promise(() => {})));
  app.onClose(() => logs.push("clean-up"));
  const server = await listen(app, { shutdownTimeout: 50 });
  await fetch(server.url);
  await server.close();
  expect(logs.slice(-2)).toMatchObject([{ tasks: 1 }, "clean-up"]);
});

test("a platform's arguments reach c.env, c.waitUntil and a mounted app, and nothing else passes for them", async () => {
  const { app } = makeApp();
  const waited = [];
  app.get("/", (c) => [c.env?.NAME, c.ip, c.waitUntil(sleep(1))]);
  app.mount(
    "/old",
    new Hono().get("/", (c) => c.json([c.env.NAME, typeof c.executionCtx.waitUntil])).fetch,
  );
  const call = (path, ...platform) =>
    json(
      app.fetch(
        new Request(`http://localhost${path}`, { headers: { "cf-connecting-ip": "10.0.0.9" } }),
        ...platform,
      ),
    );
  const worker = [{ NAME: "bound" }, { waitUntil: (work) => waited.push(work) }];
  expect([await call("/", ...worker), await call("/old", ...worker), waited.length]).toEqual([
    ["bound", null, null],
    ["bound", "function"],
    1,
  ]);
  expect(await call("/", { remoteAddr: { hostname: "10.0.0.1" }, NAME: "no" })).toEqual([
    null,
    "10.0.0.1",
    null,
  ]);
});

test("past maxInFlight the answer is a quick 503, while probes still pass", async () => {
  const { app, logs, outcomes } = makeApp();
  const done = gate();
  let reached = 0;
  app.health();
  app.get("/", () => ++reached && done.opened);
  const { url } = await listen(app, { maxInFlight: 2 });
  const waiting = [status(fetch(url)), status(fetch(url))];
  await expect.poll(() => reached).toBe(2);
  const refused = await fetch(url);
  expect([await refused.json(), refused.headers.get("retry-after")]).toMatchObject([
    { status: 503, code: "overloaded" },
    "1",
  ]);
  expect([await status(fetch(`${url}/readyz`)), outcomes[0].status]).toEqual([200, 503]);
  done.open();
  expect([await Promise.all(waiting), await status(fetch(url)), logs]).toEqual([
    [204, 204],
    204,
    [],
  ]);
});

test.each(["app", "group"])(
  "cors on the %s labels a refusal, and nothing else runs",
  async (on) => {
    const { app, logs } = makeApp();
    const done = gate();
    let passed = 0;
    const api = app.group("/api");
    const origin = async (sender) => sender === "https://friend.test";
    (on === "app" ? app : api).use((_, next) => ++passed && next(), cors({ origin }));
    app.health();
    api.put("/note", () => done.opened);
    const { url } = await listen(app, { maxInFlight: 1 });
    const waiting = status(fetch(`${url}/api/note`, { method: "PUT" }));
    await expect.poll(() => passed).toBe(1);
    const send = async (method, from, more) => {
      const headers = { origin: `https://${from}.test`, ...more };
      const answer = await fetch(`${url}/api/note`, { method, headers });
      const names = ["allow-origin", "expose-headers", "allow-methods"];
      return [answer.status, ...names.map((name) => answer.headers.get(`access-control-${name}`))];
    };
    expect([
      await send("OPTIONS", "friend", { "access-control-request-method": "PUT" }),
      await send("PUT", "friend"),
      await send("PUT", "stranger"),
    ]).toEqual([
      [204, "https://friend.test", "x-request-id", expect.stringContaining("PUT")],
      [503, "https://friend.test", "x-request-id, retry-after", null],
      [503, null, null, null],
    ]);
    expect([passed, logs]).toEqual([1, []]);
    expect(await status(fetch(`${url}/readyz`, { method: "OPTIONS" }))).toBe(200);
    done.open();
    await waiting;
  },
);

test("refusals that wait or fail in cors are no load, and stay refusals", async () => {
  const { app, logs } = makeApp();
  const [done, lookup] = [gate(), gate()];
  let [reached, lookups] = [0, 0];
  const origin = () => ++lookups && lookup.opened.then(() => Promise.reject(new Error("down")));
  app.use(cors({ origin })).get("/", () => ++reached && done.opened);
  const { url } = await listen(app, { maxInFlight: 1 });
  const first = status(fetch(url));
  await expect.poll(() => reached).toBe(1);
  const fromPage = () => status(fetch(url, { headers: { origin: "https://a.test" } }));
  const refused = Array.from({ length: 100 }, fromPage);
  await expect.poll(() => lookups, { timeout: 10_000 }).toBe(100);
  expect([await fromPage(), lookups]).toEqual([503, 100]);
  done.open();
  expect([await first, await status(fetch(url))]).toEqual([204, 204]);
  lookup.open();
  expect([new Set(await Promise.all(refused)), logs]).toEqual([new Set([503]), []]);
});

test("requests that waited behind a blocked loop are refused, and later ones are served", async () => {
  const { app } = makeApp();
  app.health();
  app.get("/block", () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 700));
  app.get("/", () => {});
  const { url, port } = await listen(app, { maxLag: 500 });
  const socket = connect(port, "127.0.0.1");
  socket.write(
    ["/block", "/", "/livez"]
      .map(
        (path) =>
          `GET ${path} HTTP/1.1\r\nHost: a\r\n${path === "/livez" ? "Connection: close\r\n" : ""}\r\n`,
      )
      .join(""),
  );
  const answers = Buffer.concat(await socket.toArray()).toString();
  expect(answers.match(/(?<=HTTP\/1.1 )\d+/g)).toEqual(["204", "503", "200"]);
  await expect.poll(() => status(fetch(url))).toBe(204);
});

test.each([
  ["a whole body", () => new Uint8Array(15e6)],
  ["a stream", () => new Blob([new Uint8Array(30e6)]).stream()],
])("a client that stops reading %s is cut", async (_, route) => {
  const { app, outcomes } = makeApp();
  app.get("/", route);
  const socket = connect((await listen(app, { sendTimeout: 100 })).port, "127.0.0.1").on(
    "error",
    () => {},
  );
  onTestFinished(() => void socket.destroy());
  socket.pause().write("GET / HTTP/1.1\r\nHost: a\r\n\r\n");
  await expect.poll(() => outcomes).toMatchObject([{ disconnected: true }]);
});

test("sendTimeout leaves a quiet stream alone", async () => {
  const { app } = makeApp();
  app.get("/", () =>
    sse(async function* () {
      yield "a";
      yield await sleep(300, "b");
    }),
  );
  expect(await text(fetch((await listen(app, { sendTimeout: 50 })).url))).toBe(
    "data: a\n\ndata: b\n\n",
  );
});
