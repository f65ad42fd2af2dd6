import { once } from "node:events";
import { connect } from "node:http2";
import { text as readText } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import express from "express";
import { expect, onTestFinished, test } from "vitest";
import { HttpError } from "wholly";
import { fromNode } from "wholly/node";
import { gate, sleep } from "../support/async.ts";
import { listen, makeApp } from "../support/drivers.ts";
import { frame } from "../support/protocols.ts";
import { openSocket } from "../support/socket.ts";

async function start(options) {
  const made = makeApp();
  const server = await listen(made.app, { http2: true, ...options });
  const session = connect(server.url).on("error", () => {});
  onTestFinished(() => session.destroy());
  const open = (path, headers) => session.request({ ":path": path, ...headers });
  return { ...made, ...server, open };
}

const POST = { ":method": "POST" };

test("Express answers over HTTP/2, with a body of unknown length or a compressed one", async () => {
  const { app, open, port, logs } = await start();
  const legacy = express()
    .use((request, _, next) => Object.assign(request, { user: "ada" }) && next())
    .post("/echo", express.json(), (request, response) =>
      response.json([request.body, request.host]),
    );
  app.use(fromNode(legacy));
  app.get(
    "/user",
    fromNode((request, response) => response.end(request.user)),
  );
  const type = { ...POST, "content-type": "application/json" };
  const echoed = JSON.stringify([[1], `127.0.0.1:${port}`]);
  expect(await readText(open("/echo", type).end("[1]"))).toBe(echoed);
  expect(
    await readText(open("/echo", { ...type, "content-encoding": "gzip" }).end(gzipSync("[1]"))),
  ).toBe(echoed);
  expect([await readText(open("/user")), logs]).toEqual(["ada", []]);
});

test("a response without a body ends properly beside one that fills the window", async () => {
  const { app, port } = await start();
  app.get("/large", () => "x".repeat(100_000));
  app.get("/redirect", (c) => c.redirect("/large"));
  const [DATA, HEADERS, RESET, SETTINGS, WINDOW_UPDATE, END_STREAM] = [0, 1, 3, 4, 8, 1];
  const get = (stream, path) =>
    frame(
      HEADERS,
      5,
      stream,
      Buffer.from([0x82, 0x86, 1, 1, 0x61, 4, path.length, ...Buffer.from(path)]),
    );
  const { socket } = await openSocket(port);
  const events = [];
  let received = Buffer.alloc(0);
  socket.on("data", (chunk) => {
    received = Buffer.concat([received, chunk]);
    while (received.length >= 9 && received.length >= 9 + received.readUIntBE(0, 3)) {
      const [, , , type, flags, , , , stream] = received;
      if (stream === 3 && type === RESET) events.push("reset");
      if (stream === 3 && (type === DATA || type === HEADERS) && flags & END_STREAM)
        events.push("ended");
      received = received.subarray(9 + received.readUIntBE(0, 3));
    }
  });
  socket.write("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
  socket.write(Buffer.concat([frame(SETTINGS, 0, 0), get(1, "/large"), get(3, "/redirect")]));
  await sleep(100);
  socket.write(frame(WINDOW_UPDATE, 0, 0, Buffer.from([0, 16, 0, 0])));
  await expect.poll(() => events).toEqual(["ended"]);
});

test("the rest of a refused upload is discarded, and not answered with a reset", async () => {
  const { app, open } = await start();
  app.post("/", () => Promise.reject(new HttpError(401)));
  const stream = open("/", POST);
  const aborts = [];
  stream.on("aborted", () => aborts.push("aborted"));
  const answer = readText(stream.iterator({ destroyOnReturn: false }));
  for (let piece = 0; piece < 5; piece++) {
    stream.write(Buffer.alloc(100_000));
    await sleep(10);
  }
  await new Promise((resolve) => stream.end(resolve));
  expect([JSON.parse(await answer).status, aborts]).toEqual([401, []]);
});

test("a success that ignores the upload is sent once that has ended", async () => {
  const { app, open } = await start();
  app.post("/", () => "fine");
  const stream = open("/", { ...POST, "content-length": 300_000 });
  const order = [];
  stream.on("data", (chunk) => order.push(String(chunk))).write(Buffer.alloc(100_000));
  await sleep(50);
  order.push("the rest");
  await once(stream.end(Buffer.alloc(200_000)), "close");
  expect(order).toEqual(["the rest", "fine"]);
});

test("headers of one connection are left out", async () => {
  const { app, open } = await start();
  const headers = {
    upgrade: "websocket",
    connection: "upgrade",
    te: "gzip",
    "proxy-connection": "close",
  };
  app.get("/", () => Promise.reject(new HttpError(426, undefined, { headers })));
  const [head] = await once(open("/").resume(), "response");
  expect([head[":status"], Object.keys(headers).filter((name) => name in head)]).toEqual([426, []]);
});

test("a stream that is cut at shutdown is reset with an error", async () => {
  const { app, open, close } = await start({ shutdownTimeout: 20 });
  app.get("/", async function* () {
    yield "first";
    await gate().opened;
  });
  const stream = open("/");
  const body = readText(stream).catch((error) => error.message);
  await once(stream, "response");
  await close();
  expect(await body).toMatch(/INTERNAL_ERROR/);
});

test("the client's address is known after it has left", async () => {
  const { app, open } = await start();
  const address = gate();
  app.get("/", (c) => {
    c.signal.addEventListener("abort", () => sleep(5).then(() => address.open(c.ip)));
    stream.session.destroy();
    return address.opened;
  });
  const stream = open("/").on("error", () => {});
  expect(await address.opened).toBe("127.0.0.1");
});
