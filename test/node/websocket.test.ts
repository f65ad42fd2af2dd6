import { once } from "node:events";
import { createServer, request } from "node:http";
import { connect } from "node:net";
import { text as readText } from "node:stream/consumers";
import { Server } from "socket.io";
import { io } from "socket.io-client";
import { expect, onTestFinished, test } from "vitest";
import { bearerAuth, compress, etag, session } from "wholly/middleware";
import { toNodeListener } from "wholly/node";
import { openapi } from "wholly/openapi";
import { websocket } from "wholly/websocket";
import { z } from "zod";
import { gate, sleep } from "../support/async.ts";
import { listen, makeApp, text } from "../support/drivers.ts";
import { dial } from "../support/sockets.ts";

const HANDSHAKE = `GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${btoa("0123456789abcdef")}\r\n\r\n`;
const PATIENT = { shutdownTimeout: 30_000 };
const echo = (options) => () =>
  websocket({ message: (socket, data) => socket.send(data) }, options);

async function start(route, appOptions, serveOptions) {
  const made = makeApp(appOptions);
  made.app.get("/", route);
  const server = await listen(made.app, serveOptions);
  return { ...made, server, url: server.url };
}

test("a handshake passes guards, schemas and observers, and a refusal is a whole error", async () => {
  const { app, outcomes, logs } = makeApp({ locales: ["en", "de"] });
  app.use(compress(), etag(), session({ secret: "s".repeat(32) }));
  const use = [bearerAuth({ verify: (token) => token === "good" && "kim" })];
  app.get("/rooms/:id", { use, params: z.object({ id: z.number() }), status: 101 }, (c) => {
    c.state.session.seen = true;
    return websocket(
      {
        open: (socket) => socket.send(`${c.state.user} ${c.params.id + 1} ${socket.protocol}`),
        message: (socket, data) => socket.send(data),
      },
      { protocols: ["v2", "v1"] },
    );
  });
  const { url } = await listen(app);
  const headers = { authorization: "Bearer good", "x-request-id": "id-1" };
  const refused = await dial(`${url}/rooms/1`, { headers: { "accept-language": "de" } });
  expect(JSON.parse(refused.body)).toMatchObject({ status: 401, title: "Nicht autorisiert" });
  expect([
    (await dial(`${url}/rooms/x`, { headers })).status,
    (await dial(`${url}/none`)).status,
  ]).toEqual([422, 404]);
  const { socket, heard, ...open } = await dial(`${url}/rooms/1`, { headers }, ["v1", "v2"]);
  socket.send("é");
  socket.send(Uint8Array.of(0, 255));
  await expect.poll(() => heard).toEqual(["kim 2 v2", "é", [0, 255]]);
  expect(open.headers).toMatchObject({
    "x-request-id": "id-1",
    "set-cookie": [expect.stringMatching(/^session=/)],
  });
  expect([outcomes.map(({ status, disconnected }) => disconnected || status).sort(), logs]).toEqual(
    [[101, 401, 404, 422], []],
  );
  const { responses } = openapi(app, { title: "a", version: "1" }).paths["/rooms/{id}"].get;
  expect(Object.keys(responses)).toEqual([
    "101",
    "400",
    "401",
    "403",
    "404",
    "422",
    "426",
    "default",
  ]);
});

test("another origin is refused unless it is allowed", async () => {
  const { url } = await start(echo({ origin: "https://app.example.com" }));
  const origins = [url, "https://app.example.com", "https://other.example", "null"];
  const statuses = await Promise.all(
    origins.map(async (origin) => (await dial(url, { origin })).status),
  );
  expect(statuses).toEqual([101, 101, 403, 403]);
});

test.each([
  [{ upgrade: "h2c" }, 426, "Upgrade: websocket"],
  [{ "sec-websocket-version": "8" }, 426, "Sec-WebSocket-Version"],
  [{ "sec-websocket-key": "short" }, 400, "Sec-WebSocket-Key"],
  [{ "sec-websocket-protocol": "a b" }, 400, "Sec-WebSocket-Protocol"],
])("a handshake with %j gets a problem", async (fault, status, name) => {
  const { url } = await start(echo());
  const good = {
    connection: "Upgrade",
    upgrade: "websocket",
    "sec-websocket-version": "13",
    "sec-websocket-key": btoa("0123456789abcdef"),
  };
  const [response] = await once(request(url, { headers: { ...good, ...fault } }).end(), "response");
  expect(JSON.parse(await readText(response))).toMatchObject({
    status,
    detail: expect.stringContaining(name),
  });
});

test("a request that offers another protocol keeps its body, and an ordinary route answers a handshake", async () => {
  const { app, url } = await start(async function* () {
    for (let at = 0; at < 50; at++) yield "x".repeat(100_000);
  });
  app.post("/", (c) => c.text());
  const headers = { connection: "Upgrade, HTTP2-Settings", upgrade: "h2c" };
  const [response] = await once(request(url, { method: "POST", headers }).end("whole"), "response");
  expect([await readText(response), (await dial(url)).body.length]).toEqual(["whole", 5_000_000]);
});

test.each([
  ["throws", () => Promise.reject(new Error("no")), 500],
  ["answers", () => "instead", 200],
])("no socket opens if middleware %s after the route", async (_, then, status) => {
  const opened = [];
  const { app, url } = await start(() => websocket({ open: () => opened.push(1) }));
  app.use((_, next) => next().then(then));
  expect([(await dial(url)).status, opened]).toEqual([status, []]);
});

test("a handler that fails closes only its own socket", async () => {
  const message = (socket, data) => {
    if (data === "throw") throw new Error("at once");
    return data === "reject"
      ? Promise.reject(new Error("later"))
      : socket.send(data === "object" ? {} : data);
  };
  const { url, logs } = await start(() => websocket({ message }));
  const other = await dial(url);
  for (const word of ["throw", "reject", "object"]) {
    const { socket, closed } = await dial(url);
    socket.send(word);
    expect(await closed).toEqual([1011, ""]);
  }
  other.socket.send("alive");
  await expect.poll(() => other.heard).toEqual(["alive"]);
  expect(logs.map(({ err }) => err.message)).toEqual([
    "at once",
    "later",
    expect.stringContaining("JSON.stringify"),
  ]);
});

test.each([
  ["too long a message", { maxMessage: 10 }, {}, (socket) => socket.send("é".repeat(6)), 1009],
  ["a peer that answers no ping", { heartbeat: 30 }, { autoPong: false }, () => {}, 1006],
  [
    "a peer that does not read",
    { maxUnsent: 100_000 },
    {},
    (socket) => [socket.pause(), socket.send("flood")],
    1008,
  ],
  ["the peer's own close", {}, {}, (socket) => socket.close(4000), 4000],
])("%s ends the socket, and fires the signal", async (_, options, client, act, code) => {
  const ends = [];
  const { url, logs } = await start((c) => {
    const message = async (socket) => {
      while (!c.signal.aborted) await sleep(1, socket.send(new Uint8Array(500_000)));
    };
    return websocket({ message, close: (_, code) => ends.push([code, c.signal.aborted]) }, options);
  });
  act((await dial(url, client)).socket);
  await expect.poll(() => ends).toEqual([[code, true]]);
  expect(logs).toEqual([]);
});

test("a quiet peer that answers pings outlives them and the request's timeout", async () => {
  const { url } = await start(echo({ heartbeat: 250 }), { timeout: 500 });
  const { socket, heard } = await dial(url);
  for (let pings = 0; pings < 3; pings++) await once(socket, "ping");
  socket.send("here");
  await expect.poll(() => heard).toEqual(["here"]);
});

test("the drain closes with 1001, and waits for close handlers but not for a dead peer", async () => {
  const order = [];
  const close = (_, code) => sleep(30).then(() => order.push(code));
  const { app, server, url, logs } = await start(() => websocket({ close }), {}, PATIENT);
  app.onClose(() => order.push("clean-up"));
  const [living, dead] = [await dial(url), await dial(url)];
  dead.socket.pause();
  await server.close();
  expect([await living.closed, order, logs]).toEqual([[1001, ""], [1001, 1001, "clean-up"], []]);
});

test("a handshake that is still at a guard when the drain begins is closed too", async () => {
  const [reached, passed] = [gate(), gate()];
  const { app, server, url, logs } = await start(echo(), {}, PATIENT);
  app.use((_, next) => {
    reached.open();
    return passed.opened.then(next);
  });
  const dialling = dial(url);
  await reached.opened;
  const closing = server.close();
  await sleep(50);
  passed.open();
  expect([await (await dialling).closed, await closing, logs]).toEqual([[1001, ""], undefined, []]);
});

test.each([["websocket"], ["polling"]])(
  "socket.io attaches with %s, beside our sockets, and the drain holds",
  async (transport) => {
    const { app, server, url, logs } = await start(echo(), {}, PATIENT);
    app.get("/*rest", () => "page");
    new Server(server.node).on("connection", (socket) =>
      socket.on("ask", (answer) => answer("io")),
    );
    const client = io(url, { transports: [transport], reconnection: false, forceNew: true });
    onTestFinished(() => client.close());
    const ours = await dial(url);
    expect([await client.emitWithAck("ask"), await text(fetch(`${url}/a`))]).toEqual([
      "io",
      "page",
    ]);
    const ended = new Promise((resolve) => client.on("disconnect", resolve));
    await server.close();
    expect([await ours.closed, await ended, logs]).toEqual([
      [1001, ""],
      expect.stringMatching(/^transport/),
      [],
    ]);
  },
);

test("a server that cannot accept a socket says so", async () => {
  const { app, logs } = makeApp();
  app.get("/", echo());
  const server = createServer(toNodeListener(app)).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  expect((await dial(`http://127.0.0.1:${server.address().port}`)).status).toBe(500);
  expect(logs[0].err.message).toContain("Use serve()");
});

test("a client that leaves during its handshake leaves nothing behind", async () => {
  const reached = gate();
  const { app, url } = await start(
    (c) =>
      new Promise((resolve) => [
        reached.open(),
        c.signal.addEventListener("abort", () => resolve(echo()())),
      ]),
    {},
    { idleTimeout: 500 },
  );
  const closed = new Promise((resolve) => app.onClose(() => resolve("idle")));
  const socket = connect(new URL(url).port, "127.0.0.1");
  socket.write(HANDSHAKE);
  await reached.opened;
  socket.end("early bytes");
  expect(await closed).toBe("idle");
});

test("an ordinary route answers a pipelined handshake, and an offer of h2c beside socket.io", async () => {
  const { server, url } = await start(() => sleep(20, "plain"));
  new Server(server.node);
  const socket = connect(server.port, "127.0.0.1");
  socket.write(
    `GET / HTTP/1.1\r\nHost: a\r\n\r\n${HANDSHAKE.replace("Upgrade\r", "Upgrade, close\r")}`,
  );
  expect(`${Buffer.concat(await socket.toArray())}`.match(/plain$|plainHTTP/gm)).toHaveLength(2);
  const [response] = await once(
    request(url, { headers: { connection: "Upgrade", upgrade: "h2c" } }).end(),
    "response",
  );
  expect(await readText(response)).toBe("plain");
});
