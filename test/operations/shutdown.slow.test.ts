import { expect, test } from "vitest";
import { sse } from "wholly";
import { gate, sleep } from "../support/async.ts";
import { listen, makeApp, status, text } from "../support/drivers.ts";
import { node, project } from "../support/processes.ts";
import { openSocket } from "../support/socket.ts";

const get = (path) => `GET ${path} HTTP/1.1\r\nhost: test\r\n\r\n`;
const PATIENT = { shutdownTimeout: 20_000 };

test("during the delay readiness fails and serving goes on; then requests finish before clean-up", async () => {
  const { app, logs } = makeApp();
  const [started, finish] = [gate(), gate()];
  const order = [];
  app.health();
  app.get("/slow", () =>
    Promise.resolve(started.open())
      .then(() => finish.opened)
      .finally(() => order.push("request")),
  );
  app.onClose(() => order.push("clean-up"));
  const { url, close } = await listen(app, { ...PATIENT, drainDelay: 1000 });
  const slow = fetch(`${url}/slow`);
  await started.opened;
  const closing = close();
  const live = await fetch(`${url}/livez`);
  expect([live.status, live.headers.get("connection")]).toEqual([200, "close"]);
  expect([await status(fetch(`${url}/readyz`)), await status(fetch(`${url}/healthz`))]).toEqual([
    503, 200,
  ]);
  await expect
    .poll(() => fetch(url).catch((error) => error.cause.code), { timeout: 5000 })
    .toBe("ECONNREFUSED");
  finish.open("done");
  expect(await text(slow)).toBe("done");
  await closing;
  expect([order, logs]).toEqual([["request", "clean-up"], []]);
});

test("the readiness of a mounted app follows the app that is served", async () => {
  const [outer, inner] = [makeApp().app, makeApp().app];
  inner.health();
  outer.mount("/ops", inner);
  const { url, close } = await listen(outer, { drainDelay: 1000 });
  close();
  expect(await status(fetch(`${url}/ops/readyz`))).toBe(503);
});

test("connections that are idle, or fall idle after shutdown began, are closed", async () => {
  const { app, logs } = makeApp();
  const finish = gate();
  app.get("/", async function* () {
    yield "first";
    yield await finish.opened;
  });
  const { port, close } = await listen(app, PATIENT);
  const [unused, idle, busy] = [
    await openSocket(port),
    await openSocket(port),
    await openSocket(port),
  ];
  idle.socket.write(get("/missing"));
  busy.socket.write(get("/"));
  await Promise.all([idle.until(/404/), busy.until(/keep-alive.*first/is)]);
  const closing = close();
  await Promise.all([unused.closed, idle.closed]);
  finish.open("last");
  await Promise.all([busy.closed, closing]);
  expect([busy.received.endsWith("last\r\n0\r\n\r\n"), logs]).toEqual([true, []]);
});

test("a large response that a slow client is still reading arrives whole", async () => {
  const { app } = makeApp();
  app.get("/", () => "x".repeat(30_000_000));
  const { url, close } = await listen(app, PATIENT);
  const response = await fetch(url);
  const closing = close();
  await sleep(200);
  expect((await response.text()).length).toBe(30_000_000);
  await closing;
});

test("event streams are ended cleanly, and their signal fires", async () => {
  const { app, logs } = makeApp();
  const signals = [];
  app.get("/", (c) =>
    sse(async function* () {
      signals.push(c.signal);
      yield "hello";
      await sleep(60_000, "", { signal: c.signal });
    }),
  );
  const { url, close } = await listen(app, PATIENT);
  const response = await fetch(url);
  await close();
  expect([await response.text(), signals[0].aborted, logs]).toEqual(["data: hello\n\n", true, []]);
});

test("clean-up waits for a route whose client has left, and for an app's last server", async () => {
  const { app } = makeApp();
  const order = [];
  const leaving = new AbortController();
  app.health();
  app.get("/", () =>
    Promise.resolve(leaving.abort())
      .then(() => sleep(200))
      .then(() => order.push("route")),
  );
  app.onClose(() => order.push("clean-up"));
  const [first, second] = [await listen(app), await listen(app, PATIENT)];
  await first.close();
  expect(await status(fetch(`${second.url}/readyz`))).toBe(200);
  await fetch(second.url, { signal: leaving.signal }).catch(() => {});
  await second.close();
  expect(order).toEqual(["route", "clean-up"]);
});

const SERVER = `
import { Handler } from "wholly";
import { serve } from "wholly/node";
const app = new Handler();
app.health();
app.get("/:ms", (c) => new Promise((resolve) => {
  console.log("started");
  setTimeout(resolve, Number(c.params.ms), "done");
}));
app.onClose(() => console.log("cleaned up"));
console.log((await serve(app, { port: 0, host: "127.0.0.1", ...JSON.parse(process.argv[2]) })).url);
`;

async function startBusy(milliseconds, options = {}, env = { KUBERNETES_SERVICE_HOST: "" }) {
  const server = node(["server.js", JSON.stringify(options)], {
    cwd: project({ "server.js": SERVER }),
    env,
  });
  const url = await server.url();
  const answer = text(fetch(`${url}/${milliseconds}`)).catch(() => "cut");
  await server.printed(/started/);
  return { ...server, url, answer };
}

test.each(["SIGTERM", "SIGINT"])("%s drains, cleans up and exits with 0", async (signal) => {
  const { child, answer, exited } = await startBusy(500);
  child.kill(signal);
  expect(await answer).toBe("done");
  expect(await exited).toMatchObject({
    code: 0,
    stderr: "",
    stdout: expect.stringContaining("cleaned up"),
  });
});

test("at the deadline the rest is cut and logged, and the exit code is 1", async () => {
  const { child, answer, exited } = await startBusy(60_000, { shutdownTimeout: 100 });
  child.kill("SIGTERM");
  expect(await answer).toBe("cut");
  expect(await exited).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/cut.*requests=1/),
    stdout: expect.stringContaining("cleaned up"),
  });
});

test("under Kubernetes it serves on after SIGTERM, and a second signal exits at once", async () => {
  const { child, url, exited } = await startBusy(60_000, {}, { KUBERNETES_SERVICE_HOST: "set" });
  child.kill("SIGTERM");
  await sleep(500);
  expect([await status(fetch(`${url}/readyz`)), await text(fetch(`${url}/0`))]).toEqual([
    503,
    "done",
  ]);
  child.kill("SIGTERM");
  expect(await exited).toMatchObject({ code: 143 });
});

test("with signals: false the process is left alone", async () => {
  const { child, exited } = await startBusy(60_000, { signals: false });
  child.kill("SIGTERM");
  expect(await exited).toMatchObject({ signal: "SIGTERM" });
});
