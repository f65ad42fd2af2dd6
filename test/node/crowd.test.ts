import { AsyncLocalStorage } from "node:async_hooks";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:tls";
import { expect, onTestFinished, test, vi } from "vitest";
import { sleep } from "../support/async.ts";
import { listen, makeApp } from "../support/drivers.ts";
import { openSocket } from "../support/socket.ts";

const get = (path, more = "") => `GET ${path} HTTP/1.1\r\nhost: test\r\n${more}\r\n`;
const CLOSE = "connection: close\r\n";
const statusesIn = (text) => text.match(/(?<=HTTP\/1.1 )\d+/g);

/** Sends on many connections within one turn, and gives what each had received when it closed. */
async function together(port, textFor, count = 8) {
  const wires = await Promise.all(Array.from({ length: count }, () => openSocket(port)));
  // Node accepts one connection in each turn.
  await sleep(50);
  for (const [at, wire] of wires.entries()) wire.socket.write(textFor(at));
  await Promise.all(wires.map((wire) => wire.closed));
  return wires.map((wire) => wire.received);
}

/** As a tracer hears of a request: before any listener does. */
function onArrival(listener) {
  subscribe("http.server.request.start", listener);
  onTestFinished(() => unsubscribe("http.server.request.start", listener));
}

test("requests that come together are all read first, and each is finished before the next starts", async () => {
  const events = [];
  onArrival(() => events.push("read"));
  const { app } = makeApp();
  app.get("/", async () => {
    events.push("start");
    await null;
    events.push("end");
    return "ok";
  });
  await together((await listen(app)).port, () => get("/", CLOSE), 3);
  expect(events.join(" ")).toBe("read read read start end start end start end");
});

test("each keeps the async context in which it arrived, and its place in a pipeline", async () => {
  const storage = new AsyncLocalStorage();
  onArrival(({ request }) => storage.enterWith(request.url));
  const { app } = makeApp();
  const started = [];
  app.get("/:client/:turn", (c) => {
    started.push(c.path);
    return `<${storage.getStore()}>`;
  });
  const { port } = await listen(app);
  const answers = await together(port, (at) => get(`/${at}/a`) + get(`/${at}/b`, CLOSE));
  for (const [at, answer] of answers.entries()) {
    expect(answer.match(/<.*?>/g)).toEqual([`</${at}/a>`, `</${at}/b>`]);
    expect(started.filter((path) => path.startsWith(`/${at}/`))).toEqual([`/${at}/a`, `/${at}/b`]);
  }
});

test("maxInFlight counts only those that have started", async () => {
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
  for (const answer of await together(port, () => "{}\r\n\r\n"))
    expect(statusesIn(answer)).toEqual(["400"]);
});

test("a client that ends its side of TLS with the request gets the answer", async () => {
  const pem = readFileSync(new URL("../fixtures/loopback.pem", import.meta.url));
  const { app } = makeApp();
  app.get("/", () => "answered");
  const { port } = await listen(app, { tls: { key: pem, cert: pem } });
  const socket = connect({ port, host: "127.0.0.1", ca: pem });
  await once(socket, "secureConnect");
  socket.end(get("/"));
  expect((await socket.toArray()).join("")).toMatch(/^HTTP\/1.1 200.*answered$/s);
});

test("a drain that begins as requests arrive answers them all", async () => {
  const { app } = makeApp();
  app.get("/", () => "answered");
  const server = await listen(app);
  let arrived = 0;
  onArrival(() => ++arrived === 8 && process.nextTick(server.close));
  for (const answer of await together(server.port, () => get("/")))
    expect(answer).toMatch(/^HTTP\/1.1 200.*answered$/s);
});

test.each([
  ["a later listener", (server, read) => server.node.on("request", read)],
  ["a tracer", (_, read) => onArrival(({ request }) => read(request))],
])("%s that reads the body takes nothing from the route", async (_, attach) => {
  const { app } = makeApp();
  app.post("/", (c) => c.text());
  const server = await listen(app);
  let seen = "";
  attach(server, (request) =>
    request.on("data", (chunk) => {
      seen += chunk;
    }),
  );
  const post = `POST / HTTP/1.1\r\nhost: test\r\ncontent-length: 4\r\n${CLOSE}\r\nbody`;
  for (const answer of await together(server.port, () => post))
    expect(answer).toMatch(/^HTTP\/1.1 200.*body$/s);
  expect(seen).toBe("body".repeat(8));
});

test("fake timers hold no request up", async () => {
  const { app } = makeApp();
  app.get("/", () => "answered");
  const wire = await openSocket((await listen(app)).port);
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  wire.socket.write(get("/", CLOSE));
  await wire.closed;
  expect(wire.received).toMatch(/answered$/);
});
