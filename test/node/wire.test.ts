import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { HttpError } from "wholly";
import { gate, sleep } from "../support/async.ts";
import { listen, makeApp } from "../support/drivers.ts";
import { openSocket, rawRequest } from "../support/socket.ts";

async function start(options) {
  const made = makeApp(options);
  made.app.post("/", (c) => c.text());
  made.app.get("/:word", (c) => `${c.params.word} ${JSON.stringify(c.query)} ${c.url.host}`);
  return { ...made, ...(await listen(made.app)) };
}

test.each([
  ["GET /a/../b", "b {} test"],
  ["GET /a/%2e%2E/b", "b {} test"],
  ["GET http://other.example/b?q", 'b {"q":""} other.example'],
  ["OPTIONS *", "HTTP/1.1 204"],
  ["GET //about", "HTTP/1.1 404"],
  ["GET /b?q=%E9", "not valid UTF-8"],
])("%s gives %s", async (line, expected) => {
  const { port } = await start();
  expect(await rawRequest(port, line)).toContain(expected);
});

test.each(["a/b", "a@b", "a:99999", "[x"])(
  "the Host %s is a 400 for a route that reads the URL",
  async (host) => {
    const { port } = await start();
    expect(await rawRequest(port, "GET /b", `host: ${host}`)).toMatch(/^HTTP\/1.1 400/);
  },
);

test.each([
  ["content-length: 5000000\r\nconnection: close", (body) => body],
  ["content-length: 5000000", (body) => body],
  [
    "transfer-encoding: chunked\r\nconnection: close",
    (body) => `${body.length.toString(16)}\r\n${body}\r\n0\r\n\r\n`,
  ],
])("a client that sends 5 MB before reading still gets its 413 (%j)", async (headers, frame) => {
  const { port } = await start({ limits: { body: 100_000 } });
  const wire = await openSocket(port);
  wire.socket.pause().write(`POST / HTTP/1.1\r\nhost: test\r\n${headers}\r\n\r\n`);
  const body = frame("x".repeat(5_000_000));
  for (let at = 0; at < body.length; at += 500_000) {
    await new Promise((written) => wire.socket.write(body.slice(at, at + 500_000), written));
    await sleep(5);
  }
  wire.socket.resume();
  await wire.until(/^HTTP\/1.1 413.*100000 bytes/s);
  expect(wire.error).toBeUndefined();
});

test("100 Continue is sent only when the body is wanted", async () => {
  const { app, port } = await start();
  app.post("/guarded", () => Promise.reject(new HttpError(401)));
  const ask = async (path) => {
    const wire = await openSocket(port);
    wire.socket.write(
      `POST ${path} HTTP/1.1\r\nhost: test\r\ncontent-length: 2\r\nexpect: 100-continue\r\n\r\n`,
    );
    await wire.until(/^HTTP/);
    return wire;
  };
  expect((await ask("/guarded")).received).toMatch(/^HTTP\/1.1 401/);
  const wanted = await ask("/");
  wanted.socket.write("hi");
  await wanted.until(/^HTTP\/1.1 100.*HTTP\/1.1 200.*hi$/s);
});

test("an upload that breaks off is no server error", async () => {
  const { port, logs, outcomes } = await start();
  const { socket } = await openSocket(port);
  socket.write("POST / HTTP/1.1\r\nhost: test\r\ncontent-length: 100\r\n\r\nhalf");
  await sleep(30);
  socket.destroy();
  await expect.poll(() => outcomes).toMatchObject([{ status: 400, disconnected: true }]);
  expect(logs).toEqual([]);
});

test("a 204 has no body on the wire", async () => {
  const { app, port } = await start();
  app.get("/none", { status: 204 }, () => ({ dropped: true }));
  expect(await rawRequest(port, "GET /none")).toMatch(/^HTTP\/1.1 204.*\r\n\r\n$/s);
});

test("over HTTP/1.0, where a close ends the body, a failed stream resets the connection", async () => {
  const { app, port } = await start();
  app.get("/stream", async function* () {
    yield "first";
    throw await sleep(100, new Error("later"));
  });
  const wire = await openSocket(port);
  wire.socket.write("GET /stream HTTP/1.0\r\n\r\n");
  await wire.closed;
  expect(wire.error?.code).toBe("ECONNRESET");
});

test("an idle connection does not keep its last request's body alive", async () => {
  setFlagsFromString("--expose-gc");
  const collectGarbage = runInNewContext("gc");
  const { app, port } = await start();
  const bodies = [];
  app.post("/keep", async (c) => String(bodies.push(new WeakRef(await c.bytes()))));
  const wire = await openSocket(port);
  wire.socket.write("POST /keep HTTP/1.1\r\nhost: test\r\ncontent-length: 4\r\n\r\nbody");
  await wire.until(/200 OK/);
  await sleep(20);
  collectGarbage();
  expect([bodies[0].deref(), wire.socket.destroyed]).toEqual([undefined, false]);
});

test.each(["host: a\r\nhost: b", "Host: a\r\nHOST: a"])(
  "two Host headers are a 400 (%j)",
  async (hosts) => {
    const { app, port } = await start();
    app.get("/plain", () => "served");
    expect(await rawRequest(port, "GET /plain", hosts)).toMatch(/^HTTP\/1.1 400.*host name/s);
  },
);

test("the client's address is known after it has left", async () => {
  const { app, port } = await start();
  const address = gate();
  const { socket } = await openSocket(port);
  app.get("/ip", (c) => {
    c.signal.addEventListener("abort", () => sleep(5).then(() => address.open(c.ip)));
    socket.resetAndDestroy();
    return address.opened;
  });
  socket.write("GET /ip HTTP/1.1\r\nhost: test\r\n\r\n");
  expect(await address.opened).toBe("127.0.0.1");
});

test("over HTTP/1.0, a stream that is cut at shutdown resets the connection too", async () => {
  const { app, port, close } = await start();
  app.get("/stream", async function* () {
    yield "first";
    await gate().opened;
  });
  const wire = await openSocket(port);
  wire.socket.write("GET /stream HTTP/1.0\r\n\r\n");
  await wire.until(/first/);
  await Promise.all([close(), wire.closed]);
  expect(wire.error?.code).toBe("ECONNRESET");
});
