import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { Handler } from "wholly";
import { serve, toNodeListener } from "wholly/node";
import { openapi } from "wholly/openapi";
import { gate, sleep } from "../support/async.ts";
import { listen, makeApp, onBothDrivers, status, text } from "../support/drivers.ts";
import { freePort } from "../support/socket.ts";

onBothDrivers((start) => {
  test("hooks run once and in order, and requests wait for them", async () => {
    const { app, request } = await start();
    const order = [];
    app.group("/a").onStart(() => sleep(10).then(() => order.push("slow")));
    app.onStart(() => order.push("quick"));
    app.get("/", () => order.join());
    const answers = await Promise.all([text(request("/")), text(request("/"))]);
    expect(answers).toEqual(["slow,quick", "slow,quick"]);
    expect(await text(request("/"))).toBe("slow,quick");
  });
});

test("serve listens only once the hooks have run, and not at all if one fails", async () => {
  const { app } = makeApp();
  const port = await freePort();
  const probe = () => fetch(`http://127.0.0.1:${port}`).catch(({ cause }) => cause.code);
  app.onStart(async () => Promise.reject(new Error(`No database: ${await probe()}`)));
  await expect(serve(app, { port, signals: false })).rejects.toThrow("No database: ECONNREFUSED");
  expect(await probe()).toBe("ECONNREFUSED");
});

test.each([
  [
    "throws",
    (error) => {
      throw error;
    },
  ],
  ["rejects", (error) => Promise.reject(error)],
])("under fetch, a hook that %s gives a 503, and only it is tried again", async (_, fail) => {
  const { app, logs } = makeApp();
  const runs = [];
  app.onStart(() => runs.push("first"));
  app.onStart(() => runs.push("second") === 2 && fail(new Error("No database")));
  app.get("/", () => "up");
  const refused = await app.request("/");
  expect(refused.status).toBe(503);
  expect(refused.headers.get("retry-after")).toBe("1");
  expect(await refused.text()).not.toContain("No database");
  expect(logs).toMatchObject([{ err: { cause: { message: "No database" } } }]);
  expect(await text(app.request("/"))).toBe("up");
  expect(runs).toEqual(["first", "second", "second"]);
});

test("in someone else's Node server, the first request starts the app", async () => {
  const { app } = makeApp();
  let state = "cold";
  app.onStart(async () => {
    state = await sleep(5, "warm");
  });
  app.get("/", () => state);
  const server = createServer(toNodeListener(app)).listen(0, "127.0.0.1");
  onTestFinished(() => server.close());
  await once(server, "listening");
  expect(await text(fetch(`http://127.0.0.1:${server.address().port}`))).toBe("warm");
});

test("a request that times out while the app starts never reaches its route", async () => {
  const { app } = makeApp({ timeout: 10 });
  const [go, ran] = [gate(), []];
  app.onStart(() => go.opened);
  app.use((c, next) => ran.push(c.path) && next());
  expect(await status(app.request("/early"))).toBe(503);
  go.open();
  await app.request("/late");
  expect(ran).toEqual(["/late"]);
});

test("a hook may send a request that it does not wait for", async () => {
  const { app } = makeApp();
  const warmUps = [];
  app.onStart(() => void warmUps.push(text(app.request("/"))));
  app.get("/", () => "up");
  await app.request("/");
  expect(await Promise.all(warmUps)).toEqual(["up"]);
});

test("the signal fires when the drain begins, and clean-up comes after the requests", async () => {
  const { app } = makeApp();
  const [order, entered, go] = [[], gate(), gate()];
  app.register((api) => {
    api.onStart((signal) => signal.addEventListener("abort", () => order.push("signal")));
    api.onClose(() => order.push("close"));
  });
  app.get("/", async (c) => {
    entered.open();
    await go.opened;
    order.push(`draining: ${c.draining}`);
  });
  const server = await listen(app);
  const answer = fetch(server.url);
  await entered.opened;
  const closed = server.close();
  go.open();
  await Promise.all([answer, closed]);
  expect(order).toEqual(["signal", "draining: true", "close"]);
});

test("close tells a hook that is running, and waits for it", async () => {
  const { app } = makeApp();
  const order = [];
  app.onStart((signal) =>
    once(signal, "abort")
      .then(() => sleep(5))
      .then(() => order.push("started")),
  );
  app.onClose(() => order.push("closed"));
  await Promise.all([app.request("/"), app.close()]);
  expect(order).toEqual(["started", "closed"]);
});

test("a mounted app's hooks run once with the outer one's, whenever they were added", async () => {
  const [outer, middle, inner] = [new Handler(), new Handler(), new Handler()];
  const signals = [];
  inner.onStart((signal) => signals.push(signal));
  middle.mount("/a", inner);
  middle.mount("/b", inner);
  outer.mount("/", middle);
  inner.onStart((signal) => signals.push(signal));
  const server = await listen(outer);
  await inner.request("/");
  expect(signals.map(({ aborted }) => aborted)).toEqual([false, false]);
  const closed = server.close();
  expect(signals.map(({ aborted }) => aborted)).toEqual([true, true]);
  await closed;
});

test("no hook runs for an export, its subrequests, or the OpenAPI document", async () => {
  const { app } = makeApp();
  app.onStart(() => Promise.reject(new Error("Started")));
  app.get("/data", (c) => `${c.id} ${c.sequence}`);
  app.get("/page.txt", { name: "page" }, async (c) => text(c.fetch("/data")));
  const written = new Map();
  await app.export({
    write: ({ path, body }) => void written.set(path, Buffer.from(body).toString()),
  });
  expect(written.get("page.txt")).toBe("export 0");
  expect(openapi(app, { title: "T", version: "1" }).paths).toHaveProperty(["/data"]);
});

test("no hook runs once the app has been closed", async () => {
  const { app } = makeApp();
  const runs = [];
  app.onStart(() => runs.push("started"));
  await app.close();
  await app.request("/");
  expect(runs).toEqual([]);
});
