import { once } from "node:events";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { websocket } from "wholly/websocket";
import { gate, sleep } from "../support/async.ts";
import { listen, makeApp } from "../support/drivers.ts";
import { dial, readSlowly } from "../support/sockets.ts";

const pem = readFileSync(new URL("../fixtures/loopback.pem", import.meta.url));
const MIB = 2 ** 20;
const LONG = { timeout: 40_000 };
const upTo = (length) => Array.from({ length }, (_, at) => at);
const numbered = (count, size) => upTo(count).map((at) => `${at}`.padEnd(size));

describe.each([
  ["TCP", {}],
  ["TLS", { tls: { key: pem, cert: pem } }],
])("over %s", (_, transport) => {
  /** `ours` is the server's end of the socket, and `line` the connection below it. */
  async function start(handlers, options) {
    const { app, logs } = makeApp();
    const [opened, ended] = [gate(), gate()];
    const close = (_, code) => ended.open(code);
    app.get("/", () => websocket({ open: opened.open, close, ...handlers }, options));
    const server = await listen(app, { ...transport, shutdownTimeout: 30_000 });
    const connected = once(server.node, transport.tls ? "secureConnection" : "connection");
    const client = await dial(server.url, { ca: pem });
    const [[line], ours] = [await connected, await opened.opened];
    return { ...client, server, logs, line, ours, ended: ended.opened };
  }

  test.each([
    ["maxUnsent", 1008, ({ ours }) => upTo(50_000).map(() => ours.send("0123456789"))],
    ["a drain", 1001, ({ server }) => server.close()],
  ])("%s drops a stalled peer with one error for all its writes", async (_, code, drop) => {
    const started = await start({}, { maxUnsent: 400_000 });
    const { socket, ours, line, ended, logs } = started;
    socket.pause();
    while (ours.unsent === 0) await sleep(5, ours.send(new Uint8Array(100_000)));
    // Making an error for each write is what would block the process.
    const errors = new Set();
    for (const _ of upTo(1000)) line.write(Uint8Array.of(0x81, 0), (error) => errors.add(error));
    await drop(started);
    expect([await ended, logs]).toEqual([code, []]);
    await expect.poll(() => errors.size).toBeGreaterThan(0);
    expect(errors.size).toBeLessThan(3);
  });

  test.each([
    ["long", 300, 100_000, 20],
    ["short", 10_000, 100, 2500],
  ])(
    "a slow handler holds few %s messages, and gets all in order",
    async (_, count, size, limit) => {
      const seen = [];
      let [running, most] = [0, 0];
      const message = async (_, data) => {
        seen.push(Number(data));
        most = Math.max(most, ++running);
        await sleep(50);
        running--;
      };
      const { socket, ended } = await start({ message });
      for (const data of numbered(count, size)) socket.send(data);
      socket.close(4000);
      expect([await ended, seen]).toEqual([4000, upTo(count)]);
      expect(most).toBeLessThan(limit);
    },
  );

  test("handlers that wait for a later message get it, and the pause is not taken for silence", async () => {
    const committed = gate();
    const message = async (socket, data) => {
      if (data === "commit") return committed.open();
      await committed.opened;
      socket.send(data.trim());
    };
    const { socket, heard } = await start({ message }, { heartbeat: 300 });
    for (const data of [...numbered(25, 100_000), "commit"]) socket.send(data);
    await expect.poll(() => heard.map(Number), LONG).toEqual(upTo(25));
  });

  test.each([
    ["the peer leaves", 1006, 1006, ({ socket }) => socket.terminate()],
    ["the server drains", 1001, 1001, ({ server }) => void server.close()],
    ["the app closes it", 4000, 4000, ({ ours }) => ours.close(4000)],
  ])("a paused socket ends when %s", async (_, ours, theirs, end) => {
    let calls = 0;
    const started = await start({ message: () => ++calls && started.ended });
    for (const data of numbered(15, 100_000)) started.socket.send(data);
    await expect.poll(() => calls).toBeGreaterThan(10);
    end(started);
    expect([await started.ended, (await started.closed)[0], started.logs]).toEqual([
      ours,
      theirs,
      [],
    ]);
  });

  test.each([
    ["of many messages", numbered(2000, 10_000), 5000],
    ["of one message", ["aé日😀".repeat(2_000_000)], 5000],
  ])("a steady reader gets a backlog %s, and then the close", async (_, backlog, rate) => {
    const options = { heartbeat: 800, maxUnsent: 64 * MIB };
    const { socket, ours, heard, closed } = await start({}, options);
    readSlowly(socket, rate);
    for (const data of backlog) ours.send(data);
    ours.close(4000);
    expect(await closed).toEqual([4000, ""]);
    expect([heard.length, heard.every((data, at) => data === backlog[at])]).toEqual([
      backlog.length,
      true,
    ]);
  });

  test("a steady reader is kept while the kernel holds its backlog", async () => {
    const { socket, ours, heard, closed } = await start({}, { heartbeat: 800 });
    readSlowly(socket, 1000);
    for (const data of numbered(300, 10_000)) ours.send(data);
    await expect.poll(() => heard.length, LONG).toBe(300);
    ours.close(4000);
    expect(await closed).toEqual([4000, ""]);
  });

  test("a peer that stops reading its backlog is dropped by the heartbeat", async () => {
    const { socket, ours, ended } = await start({}, { heartbeat: 200, maxUnsent: 64 * MIB });
    socket.pause();
    for (const data of numbered(200, 100_000)) ours.send(data);
    expect(await ended).toBe(1006);
  });

  test("a client that sends a long burst and its close gets every echo", async () => {
    const message = (socket, data) => socket.send(data);
    const { socket, heard, closed } = await start({ message }, { maxUnsent: 64 * MIB });
    for (const data of numbered(400, 100_000)) socket.send(data);
    socket.close(4000);
    expect([await closed, heard.map(Number)]).toEqual([[4000, ""], upTo(400)]);
  });

  test("a backlog reaches a client whose pongs wait behind its own messages", async () => {
    const read = gate();
    const { socket, ours, heard } = await start(
      { message: () => read.opened },
      { maxUnsent: 64 * MIB },
    );
    for (const data of numbered(300, 100_000)) [socket.send(data), ours.send(data)];
    await expect.poll(() => heard.length, LONG).toBe(300);
    read.open();
    expect(socket.readyState).toBe(socket.OPEN);
  });
});
