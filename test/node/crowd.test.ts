import { AsyncLocalStorage } from "node:async_hooks";
import { execFile } from "node:child_process";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:tls";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { sleep } from "../support/async.ts";
import { listen, makeApp } from "../support/drivers.ts";
import { openSocket } from "../support/socket.ts";

const get = (path, more = "") => `GET ${path} HTTP/1.1\r\nhost: test\r\n${more}\r\n`;
const CLOSE = "connection: close\r\n";
const statusesIn = (text) => text.match(/(?<=HTTP\/1.1 )\d+/g);

const post = (path, body, more = "") =>
  `POST ${path} HTTP/1.1\r\nhost: test\r\ncontent-length: ${body.length}\r\n${more}\r\n${body}`;

/** Connections that have each had an answer, as those of a proxy have. */
async function keptAlive(port, count = 8) {
  const wires = [];
  while (wires.length < count) {
    const wire = await openSocket(port);
    wire.socket.write("OPTIONS * HTTP/1.1\r\nhost: test\r\n\r\n");
    await wire.until(/\r\n\r\n$/);
    wire.received = "";
    wires.push(wire);
  }
  return wires;
}

/** Sends on all of them within one turn, and gives what each had received when it closed. */
async function sendAll(wires, textFor) {
  for (const [at, wire] of wires.entries()) wire.socket.write(textFor(at));
  await Promise.all(wires.map((wire) => wire.closed));
  return wires.map((wire) => wire.received);
}

const together = async (port, textFor, count) => sendAll(await keptAlive(port, count), textFor);

/** As a tracer hears of a request: before any listener does. */
function onArrival(listener) {
  subscribe("http.server.request.start", listener);
  onTestFinished(() => unsubscribe("http.server.request.start", listener));
}

test("requests that come together are all read first, and each is finished before the next starts", async () => {
  const events = [];
  const { app } = makeApp();
  app.get("/", async () => {
    events.push("start");
    await null;
    events.push("end");
    return "ok";
  });
  const wires = await keptAlive((await listen(app)).port, 3);
  onArrival(() => events.push("read"));
  await sendAll(wires, () => get("/", CLOSE));
  expect(events.join(" ")).toBe("read read read start end start end start end");
});

test("a server that found no crowd starts requests at once, and later tries again", async () => {
  const { app } = makeApp();
  let isArriving = false;
  app.get("/", () => (isArriving ? "<at once>" : "<waited>"));
  const [wire] = await keptAlive((await listen(app)).port, 1);
  onArrival(() => {
    isArriving = true;
    process.nextTick(() => {
      isArriving = false;
    });
  });
  for (let sent = 0; sent < 34; sent++) {
    wire.socket.write(get("/"));
    await once(wire.socket, "data");
  }
  const expected = ["<waited>", ...Array(32).fill("<at once>"), "<waited>"];
  expect(wire.received.match(/<.*?>/g)).toEqual(expected);
});

test.each([2, 40])("%i pipelined requests are answered in order", async (count) => {
  const { app } = makeApp();
  let started = 0;
  app.get("/", () => `<${started++}>`);
  const { port } = await listen(app);
  const [answer] = await together(port, () => get("/").repeat(count - 1) + get("/", CLOSE), 1);
  expect(answer.match(/<\d+>/g)).toEqual(Array.from({ length: count }, (_, at) => `<${at}>`));
});

test("a pipelined read sees the write before it", async () => {
  const { app } = makeApp();
  let value = 0;
  app.post("/", async () => {
    await null;
    value++;
  });
  app.get("/", () => `<${value}>`);
  const [answer] = await together(
    (await listen(app)).port,
    () => post("/", "a") + get("/", CLOSE),
    1,
  );
  expect(answer).toMatch(/<1>$/);
});

test("a CONNECT does not overtake the answer before it", async () => {
  const { app } = makeApp();
  app.get("/", () => "answered");
  const server = await listen(app);
  server.node.on("connect", (_, socket) => socket.end("HTTP/1.1 299 Tunnel\r\n\r\n"));
  const tunnel = "CONNECT test:1 HTTP/1.1\r\nhost: test:1\r\n\r\n";
  const [answer] = await together(server.port, () => get("/") + tunnel, 1);
  expect(statusesIn(answer)).toEqual(["200", "299"]);
});

test("a drain that begins as pipelined requests arrive answers them all", async () => {
  const { app } = makeApp();
  app.get("/", () => "answered");
  const server = await listen(app);
  const wires = await keptAlive(server.port, 1);
  let arrived = 0;
  onArrival(() => ++arrived === 3 && process.nextTick(server.close));
  const [answer] = await sendAll(wires, () => get("/").repeat(3));
  expect(statusesIn(answer)).toEqual(["200", "200", "200"]);
});

test("a client that sends a large body and ends its side gets the answer", async () => {
  const { app } = makeApp();
  app.post("/", async (c) => `<${(await c.bytes()).length}>`);
  const [wire] = await keptAlive((await listen(app)).port, 1);
  wire.socket.end(post("/", "a".repeat(65_000)).padStart(65_536, "\n"));
  await wire.closed;
  expect(wire.received).toMatch(/<65000>$/);
});

test("each keeps the async context in which it arrived, and its place in a pipeline", async () => {
  const storage = new AsyncLocalStorage();
  const { app } = makeApp();
  const started = [];
  app.get("/:client/:turn", (c) => {
    started.push(`${c.path} in ${storage.getStore()}`);
  });
  const wires = await keptAlive((await listen(app)).port);
  onArrival(({ request }) => storage.enterWith(request.url));
  // The junk makes both start early, outside the context of either.
  await sendAll(wires, (at) => `${get(`/${at}/a`)}${get(`/${at}/b`)}{}`);
  for (const at of wires.keys()) {
    const own = started.filter((line) => line.startsWith(`/${at}/`));
    expect(own).toEqual([`/${at}/a in /${at}/a`, `/${at}/b in /${at}/b`]);
  }
});

test("maxInFlight counts only requests that have to wait for their answer", async () => {
  const { app } = makeApp();
  app.get("/quick", async () => "ok");
  app.get("/slow", () => sleep(200).then(() => "ok"));
  const { port } = await listen(app, { maxInFlight: 2 });
  const statuses = async (path) =>
    (await together(port, () => get(path, CLOSE), 4)).flatMap(statusesIn).sort();
  expect(await statuses("/quick")).toEqual(["200", "200", "200", "200"]);
  expect(await statuses("/slow")).toEqual(["200", "200", "503", "503"]);
});

test("a request is answered although bytes that are no HTTP follow it", async () => {
  const { app } = makeApp();
  app.get("/", () => "answered");
  const { port } = await listen(app);
  for (const answer of await together(port, () => `${get("/")}{"body":"without a length"}`))
    expect(answer).toMatch(/^HTTP\/1.1 200.*answered$/s);
  app.post("/", async () => "answered");
  const only = await openSocket(port);
  expect((await sendAll([only], () => `${post("/", "body")}{}`))[0]).toMatch(/answered$/);
  for (const answer of await together(port, () => "{}\r\n\r\n"))
    expect(statusesIn(answer)).toEqual(["400"]);
});

test("a client that ends its side of TLS with the request gets the answer", async () => {
  const pem = readFileSync(new URL("../fixtures/loopback.pem", import.meta.url));
  const { app } = makeApp();
  app.get("/", async () => "answered");
  const { port } = await listen(app, { tls: { key: pem, cert: pem } });
  const socket = connect({ port, host: "127.0.0.1", ca: pem });
  await once(socket, "secureConnect");
  socket.write(get("/"));
  await once(socket, "readable");
  socket.read();
  socket.end(get("/"));
  expect((await socket.toArray()).join("")).toMatch(/^HTTP\/1.1 200.*answered$/s);
});

test("a client that ends its side with a full read gets the answer", async () => {
  const { app } = makeApp();
  app.get("/", () => "answered");
  const [wire] = await keptAlive((await listen(app)).port, 1);
  // After 64 kB, Node reads on at once and finds the end. Empty lines between requests are allowed.
  wire.socket.end(get("/").padStart(65_536, "\n"));
  await wire.closed;
  expect(wire.received).toMatch(/answered$/);
});

test("a later listener hears of a request after the app has", async () => {
  const { app } = makeApp();
  app.get("/", () => "answered");
  const server = await listen(app);
  server.node.on("request", (_, response) => response.headersSent || response.end("fallback"));
  for (const answer of await together(server.port, () => get("/", CLOSE)))
    expect(answer).toMatch(/answered$/);
});

test("a tracer that reads the body takes nothing from the route", async () => {
  const { app } = makeApp();
  app.post("/", (c) => c.text());
  const server = await listen(app);
  let seen = "";
  onArrival(({ request }) =>
    request.on("data", (chunk) => {
      seen += chunk;
    }),
  );
  for (const answer of await together(server.port, () => post("/", "body", CLOSE)))
    expect(answer).toMatch(/^HTTP\/1.1 200.*body$/s);
  expect(seen).toBe("body".repeat(8));
});

test("fake timers hold no request up, even if they were on before the import", async () => {
  const script = `import { mock } from "node:test";
    import { once } from "node:events";
    import { connect } from "node:net";
    mock.timers.enable();
    const [{ Handler }, { serve }] = [await import("wholly"), await import("wholly/node")];
    const app = new Handler();
    app.get("/", () => "answered");
    const socket = connect((await serve(app, { port: 0, host: "127.0.0.1" })).port, "127.0.0.1");
    for (const _ of [1, 2]) {
      socket.write(${JSON.stringify(get("/"))});
      console.log(String(await once(socket, "data")));
    }
    process.exit();`;
  const args = ["--input-type=module", "-e", script];
  const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 20_000 });
  expect(statusesIn(stdout)).toEqual(["200", "200"]);
});
