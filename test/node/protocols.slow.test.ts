import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { buffer, text } from "node:stream/consumers";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { sse } from "wholly";
import { gate, sleep } from "../support/async.ts";
import { listen, makeApp } from "../support/drivers.ts";
import { tempFolder } from "../support/folders.ts";
import { node } from "../support/processes.ts";
import { clientOf, frame, onEveryProtocol, rawPeer } from "../support/protocols.ts";

const MB = 1_000_000;
const PREFACE = Buffer.concat([Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"), frame(4, 0, 0)]);

/** The size of a body, read at about `rate` bytes a second. It is short if the body was cut. */
async function sizeOf(body, rate = Infinity) {
  const start = performance.now();
  let size = 0;
  try {
    for await (const chunk of body) {
      size += chunk.length;
      const ahead = (size / rate) * 1000 - (performance.now() - start);
      if (ahead > 5) await sleep(ahead);
    }
  } catch {
    // The size tells.
  }
  return size;
}

onEveryProtocol((protocol) => {
  async function start(options) {
    const made = makeApp();
    made.app.get("/", () => "hello");
    made.app.get("/bytes/:size", (c) => new Uint8Array(Number(c.params.size)));
    made.app.get("/text/:size", (c) => "é".repeat(c.params.size / 2));
    made.app.get("/chunk/:size", async function* (c) {
      yield new Uint8Array(Number(c.params.size));
    });
    const all = { ...protocol.options, shutdownTimeout: 15_000, ...options };
    const server = await listen(made.app, all);
    const connections = promisify(server.node.getConnections.bind(server.node));
    const hasConnections = (count) => expect.poll(connections, { timeout: 8000 }).toBe(count);
    return { ...made, server, hasConnections, client: () => clientOf(protocol, server.url) };
  }

  /** Gets as far as a peer can without a whole request, and stays there. */
  async function silentPeers(port) {
    const [bare, ready] = await Promise.all(
      [false, true].map((handshake) => rawPeer(protocol, port, { handshake })),
    );
    if (protocol.version === 1) return [bare, ready];
    const [greeted, pinging, unfinished] = await Promise.all(
      [1, 2, 3].map(() => rawPeer(protocol, port)),
    );
    for (const socket of [greeted, pinging, unfinished]) socket.write(PREFACE);
    const timer = setInterval(() => pinging.write(frame(6, 0, 0, Buffer.alloc(8))), 50);
    onTestFinished(() => clearInterval(timer));
    unfinished.write(frame(1, 0, 1, Buffer.from([0x82])));
    return [bare, ready, greeted, pinging, unfinished];
  }

  test.each(["bytes", "text", "chunk"])("many large answers all arrive: %s", async (kind) => {
    const { client, logs, outcomes } = await start();
    const { send } = client();
    const get = async () => sizeOf((await send(`/${kind}/${4 * MB}`)).body);
    const first = Array.from({ length: 20 }, get);
    await sleep(20);
    const sizes = await Promise.all([...first, ...Array.from({ length: 20 }, get)]);
    expect([new Set(sizes), logs]).toEqual([new Set([4 * MB]), []]);
    await expect.poll(() => outcomes.filter((each) => !each.disconnected).length).toBe(40);
  });

  test("a large answer to an upload that nobody reads arrives", async () => {
    const { app, client } = await start({ sendTimeout: 5000 });
    app.post("/ignored", () => new Uint8Array(MB));
    expect(await sizeOf((await client().send("/ignored", Buffer.alloc(MB))).body)).toBe(MB);
  });

  test.each(["bytes", "chunk"])("sendTimeout spares a steady reader: %s", async (kind) => {
    const { client } = await start({ sendTimeout: 600 });
    const { body } = await client().send(`/${kind}/${40 * MB}`);
    expect(await sizeOf(body, 16 * MB)).toBe(40 * MB);
  });

  test("sendTimeout cuts a stalled reader, and spares a quiet stream beside it", async () => {
    const { app, client, outcomes } = await start({ sendTimeout: 150 });
    const more = gate();
    app.get("/quiet", async function* () {
      yield "first ";
      await more.opened;
      yield "last";
    });
    const { send } = client();
    const quiet = text((await send("/quiet")).body);
    const stalled = await send(`/bytes/${40 * MB}`);
    await expect.poll(() => outcomes, { timeout: 5000 }).toMatchObject([{ disconnected: true }]);
    await sleep(400);
    more.open();
    expect(await quiet).toBe("first last");
    expect(await sizeOf(stalled.body)).toBeLessThan(40 * MB);
  });

  test("keepAliveTimeout closes every connection that does nothing", async () => {
    const { server, client, hasConnections } = await start({ keepAliveTimeout: 500 });
    const peers = await silentPeers(server.port);
    await text((await client().send("/")).body);
    await hasConnections(peers.length + 1);
    await hasConnections(0);
  });

  test("keepAliveTimeout spares a slow route and a slow reader", async () => {
    const { app, client } = await start({ keepAliveTimeout: 200 });
    app.get("/slow", () => sleep(1600).then(() => "late"));
    const slow = client().send("/slow");
    const large = await client().send(`/bytes/${20 * MB}`);
    const sizes = [sizeOf(large.body, 10 * MB), slow.then(({ body }) => sizeOf(body))];
    expect(await Promise.all(sizes)).toEqual([20 * MB, 4]);
  });

  test("a drain waits for no connection that does nothing", async () => {
    const { server, client, logs, hasConnections } = await start({ shutdownTimeout: 6000 });
    const peers = await silentPeers(server.port);
    await sizeOf((await client().send(`/bytes/${MB}`)).body);
    await hasConnections(peers.length + 1);
    await server.close();
    expect(logs).toEqual([]);
  });

  test.runIf(protocol.options.tls)("nor does anything wait for half a handshake", async () => {
    const { server, logs, hasConnections } = await start({ headersTimeout: 3000 });
    const begin = async () => {
      const socket = await rawPeer(protocol, server.port, { handshake: false });
      socket.write(Buffer.from([0x16, 3, 1, 2, 0]));
      await hasConnections(1);
    };
    await begin();
    await hasConnections(0);
    await begin();
    const handshakeErrors = [];
    server.node.on("tlsClientError", (error) => handshakeErrors.push(error.code));
    await server.close();
    expect([logs, handshakeErrors.includes("ERR_TLS_HANDSHAKE_TIMEOUT")]).toEqual([[], false]);
  });

  test("a drain finishes a slow route and a slow download, and ends events", async () => {
    const { app, server, client, logs } = await start();
    const [reached, done] = [gate(), gate()];
    app.post("/write", async (c) => {
      reached.open();
      await done.opened;
      return c.text();
    });
    app.get("/events", (c) =>
      sse(async function* () {
        yield { data: "one" };
        await once(c.signal, "abort");
      }),
    );
    const { send } = client();
    const written = send("/write", "kept").then(({ body }) => text(body));
    const events = text((await send("/events")).body);
    const download = sizeOf((await send(`/bytes/${20 * MB}`)).body, 10 * MB);
    await reached.opened;
    const closed = server.close();
    await sleep(1300);
    done.open();
    expect(await Promise.all([written, download, events, closed, logs])).toEqual([
      "kept",
      20 * MB,
      expect.stringContaining("data: one"),
      undefined,
      [],
    ]);
  });

  test("a client that vanishes is noticed, whatever was under way", async () => {
    const { app, client, outcomes, logs, hasConnections } = await start({ sendTimeout: 60_000 });
    const reached = gate();
    app.get("/wait", (c) => {
      reached.open();
      return once(c.signal, "abort");
    });
    const { send, vanish } = client();
    send("/wait").catch(() => {});
    await Promise.all([send(`/bytes/${40 * MB}`), send(`/chunk/${40 * MB}`), reached.opened]);
    vanish();
    await expect.poll(() => outcomes.map((each) => each.disconnected)).toEqual([true, true, true]);
    await hasConnections(0);
    expect(logs).toEqual([]);
  });

  test("a drain does not wait for a subscriber that has stopped reading", async () => {
    const { app, server, client, logs } = await start({ shutdownTimeout: 6000 });
    let sent = 0;
    app.get("/events", () =>
      sse(async function* () {
        for (;;) yield `${sent++}`.padEnd(50_000);
      }),
    );
    await client().send("/events");
    const isStill = async (before = sent) => sleep(200).then(() => sent === before);
    await expect.poll(() => isStill(), { timeout: 10_000 }).toBe(true);
    await server.close();
    expect(logs).toEqual([]);
  });

  if (protocol.version === 2) {
    test("answers that take over 10 s arrive whole: to uploads, and through a drain", async () => {
      const { app, server, client, logs } = await start();
      const body = Buffer.from(Uint32Array.from({ length: MB / 4 }, (_, at) => at).buffer);
      app.post("/unread", () => body);
      app.post("/read", (c) => c.text().then(() => body));
      const replies = await Promise.all(
        ["/unread", "/read"].map((path) => client().send(path, "a")),
      );
      await sleep(10_500);
      const closed = server.close();
      for (const reply of replies) expect((await buffer(reply.body)).equals(body)).toBe(true);
      expect([await closed, logs]).toEqual([undefined, []]);
    });

    test("a peer with a wide window reads its last answer after the server has let go", async () => {
      const { server, outcomes, logs } = await start();
      const socket = (await rawPeer(protocol, server.port)).pause();
      const wide = Buffer.from([0x10, 0, 0, 0]);
      const path = Buffer.from(`/bytes/${MB}`);
      const get = Buffer.from([0x82, 0x86, 1, 1, 97, 4, path.length, ...path]);
      socket.write(PREFACE);
      socket.write(frame(4, 0, 0, Buffer.from([0, 4, ...wide])));
      socket.write(Buffer.concat([frame(8, 0, 0, wide), frame(1, 5, 1, get)]));
      await expect.poll(() => outcomes).toHaveLength(1);
      const closed = server.close();
      // It pings throughout, and never hangs up.
      const timer = setInterval(() => socket.write(frame(6, 0, 0, Buffer.alloc(8))), 100);
      onTestFinished(() => clearInterval(timer));
      await sleep(3500);
      let size = 0;
      socket.resume().on("data", (chunk) => {
        size += chunk.length;
      });
      await closed;
      expect([size > MB, logs]).toEqual([true, []]);
    });
    return;
  }

  const POST = (path) => `POST ${path} HTTP/1.1\r\nHost: a\r\nContent-Length: 0\r\n\r\n`;

  async function pipeline(options) {
    const made = await start(options);
    const [ran, done] = [[], gate()];
    made.app.post("/:name", async (c) => {
      ran.push(c.params.name);
      if (c.params.name !== "quick") await done.opened;
      if (c.params.name === "closing") c.res.headers.set("connection", "close");
      return `<${c.params.name}>`;
    });
    const socket = await rawPeer(protocol, made.server.port);
    const answered = text(socket).then((all) => all.match(/(?<=<)\w+/g));
    return { ...made, ran, done, socket, answered };
  }

  test.each([
    ["slow", "quick"],
    ["slow", "late"],
    ["slow", "quick", "late"],
  ])("pipelined writes that have run are answered in a drain: %s, %s", async (...names) => {
    const { server, ran, done, socket, answered, logs } = await pipeline();
    socket.write(names.map((name) => POST(`/${name}`)).join(""));
    await expect.poll(() => ran).toEqual(names);
    const closed = server.close();
    await sleep(50);
    done.open();
    expect([await answered, await closed, logs]).toEqual([names, undefined, []]);
  });

  test("so are those behind an answer that closes the connection", async () => {
    const { ran, done, socket, answered } = await pipeline();
    socket.write(POST("/closing") + POST("/quick"));
    await expect.poll(() => ran).toHaveLength(2);
    done.open();
    expect(await answered).toEqual(["closing", "quick"]);
  });

  test("a write that comes after the last answer has begun does not run", async () => {
    const { app, server, ran, done, socket, answered } = await pipeline({ drainDelay: 500 });
    app.get("/stream", async function* () {
      yield "<stream>";
      await done.opened;
    });
    const closed = server.close();
    socket.write("GET /stream HTTP/1.1\r\nHost: a\r\n\r\n");
    await expect.poll(() => socket.bytesRead).toBeGreaterThan(0);
    socket.write(POST("/quick"));
    await sleep(100);
    done.open();
    expect([await answered, await closed, ran]).toEqual([["stream"], undefined, []]);
  });

  test.skipIf(protocol.options.tls)(
    "connections that the system has queued are answered in a drain",
    async () => {
      const { server, logs } = await start();
      const script = `
      for (let at = 0; at < 30; at++)
        require("net").connect(${server.port}, "127.0.0.1").on("data", () => console.log("answered"))
          .on("connect", () => ++globalThis.count === 30 && require("fs").writeFileSync("connected", ""))
          .write("GET / HTTP/1.1\\r\\nHost: a\\r\\n\\r\\n");
      globalThis.count = 0;`;
      const cwd = tempFolder({});
      const clients = node(["-e", script], { cwd });
      // The loop is blocked meanwhile, as on a busy server.
      for (let tries = 0; tries < 1000 && !existsSync(join(cwd, "connected")); tries++)
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
      await server.close();
      const { stdout, stderr } = await clients.exited;
      expect([stderr, stdout.match(/answered/g).length, logs]).toEqual(["", 30, []]);
    },
  );

  test("sendTimeout spares an answer that waits for its turn", async () => {
    const { done, socket, answered } = await pipeline({ sendTimeout: 100 });
    socket.write(POST("/closing") + POST("/quick"));
    await sleep(500);
    done.open();
    expect(await answered).toEqual(["closing", "quick"]);
  });
});
