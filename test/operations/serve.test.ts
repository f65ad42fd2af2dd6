import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:http2";
import { get } from "node:https";
import { text as readText } from "node:stream/consumers";
import { describe, expect, onTestFinished, test } from "vitest";
import { sse } from "wholly";
import { gate, sleep } from "../support/async.ts";
import { header, listen, makeApp } from "../support/drivers.ts";
import { openSocket } from "../support/socket.ts";

// A self-signed key and certificate for 127.0.0.1, which protect nothing.
const pem = readFileSync(new URL("../fixtures/loopback.pem", import.meta.url));
const tls = { key: pem, cert: pem };

test("keep-alive is announced above a balancer's 60 seconds", async () => {
  expect(await header(fetch((await listen(makeApp().app)).url), "keep-alive")).toBe("timeout=75");
});

test.each([
  [{ headersTimeout: 100 }, "GET / HTTP/1.1\r\nhost:"],
  [{ requestTimeout: 100 }, "POST / HTTP/1.1\r\nhost: test\r\ncontent-length: 9\r\n\r\nhalf"],
])("%j ends a request that stalls", async (options, start) => {
  const { app } = makeApp();
  app.post("/", (c) => c.text());
  const wire = await openSocket((await listen(app, options)).port);
  wire.socket.write(start);
  await wire.closed;
  expect(wire.received).toMatch(/^HTTP\/1.1 408/);
});

test("a port in use and a wrong option are explained", async () => {
  const { port } = await listen(makeApp().app);
  await expect(listen(makeApp().app, { port })).rejects.toThrow(`Port ${port} is already in use`);
  await expect(listen(makeApp().app, { port: "http" })).rejects.toThrow(
    /port must be a whole number/,
  );
  await expect(listen({})).rejects.toThrow(/Expected a Handler/);
});

test("signal handlers are removed again by close", async () => {
  const before = process.listenerCount("SIGTERM");
  const server = await listen(makeApp().app, { signals: true });
  expect(process.listenerCount("SIGTERM")).toBe(before + 1);
  await server.close();
  expect(process.listenerCount("SIGTERM")).toBe(before);
});

test.each([false, true])("TLS serves HTTP/1.1 (http2: %s), and drains it", async (http2) => {
  const { app, logs } = makeApp();
  app.get("/", (c) => {
    c.res.setCookie("a", "1");
    return c.url.protocol;
  });
  const { url, close } = await listen(app, { tls, http2, shutdownTimeout: 20_000 });
  const [response] = await once(get(url, { ca: pem }), "response");
  expect([await readText(response), response.headers["set-cookie"][0]]).toEqual([
    "https:",
    expect.stringContaining("Secure"),
  ]);
  await close();
  expect(logs).toEqual([]);
});

describe.each([{ tls }, {}])("HTTP/2 (%#)", (options) => {
  async function start(more) {
    const made = makeApp();
    const server = await listen(made.app, {
      ...options,
      http2: true,
      shutdownTimeout: 20_000,
      ...more,
    });
    const session = connect(server.url, { ca: pem });
    onTestFinished(() => session.destroy());
    const open = (path, method = "GET") => session.request({ ":path": path, ":method": method });
    return { ...made, ...server, open };
  }

  test("carries bodies, the host, raw UTF-8 in a query, pieces and errors", async () => {
    const { app, open, port, outcomes } = await start();
    app.post("/", { limits: { body: 10 } }, async (c) =>
      c.res.write(`${await c.text()} ${c.url.port} ${c.query.q}`),
    );
    expect(
      await readText(open(`/?q=${Buffer.from("é").toString("latin1")}`, "POST").end("hi")),
    ).toBe(`hi ${port} é`);
    expect(await readText(open("/", "POST").end("x".repeat(500_000)))).toContain('"status":413');
    await expect.poll(() => outcomes).toMatchObject([{ disconnected: false }, { status: 413 }]);
  });

  test("fires the signal for a cancelled stream, and resets a failed one", async () => {
    const { app, open, outcomes } = await start();
    app.get("/slow", (c) => {
      slow.destroy();
      return sleep(60_000, "", { signal: c.signal });
    });
    app.get("/fails", async function* () {
      yield "first";
      throw new Error("later");
    });
    const slow = open("/slow");
    await expect.poll(() => outcomes).toMatchObject([{ disconnected: true }]);
    await expect(readText(open("/fails"))).rejects.toThrow(/INTERNAL_ERROR/);
  });

  test("ends an upload that stalls", async () => {
    const { app, open, outcomes } = await start({ requestTimeout: 100 });
    app.post("/", (c) => c.text());
    open("/", "POST").write("half");
    await expect.poll(() => outcomes).toMatchObject([{ status: 400 }]);
  });

  test("drains requests and event streams", async () => {
    const { app, open, close, logs } = await start();
    const started = gate();
    app.get("/events", () => sse(new ReadableStream()));
    app.get("/slow", () => Promise.resolve(started.open()).then(() => sleep(100, "done")));
    const bodies = Promise.all([readText(open("/events")), readText(open("/slow"))]);
    await started.opened;
    await close();
    expect([await bodies, logs]).toEqual([["", "done"], []]);
  });
});
