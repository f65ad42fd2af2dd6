import { Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { sleep } from "../support/async.ts";
import { program } from "../support/browser.ts";
import { json, post, status } from "../support/drivers.ts";
import { tempFolder } from "../support/folders.ts";
import { launch } from "../support/processes.ts";
import { startBalancer, startReplica } from "../support/replicas.ts";
import { freePort } from "../support/socket.ts";

const MAX_ORDERS = 200_000;

async function startAll() {
  const port = await freePort();
  const store = launch(
    program("redis-server"),
    ["--port", port, "--bind", "127.0.0.1", "--save", ""],
    { cwd: tempFolder() },
  );
  await store.printed(/Ready to accept/);
  const REDIS_URL = `redis://127.0.0.1:${port}`;
  const redis = new Redis(REDIS_URL).on("error", () => {});
  onTestFinished(() => redis.disconnect());
  const ports = [await freePort(), await freePort()];
  const start = (at) =>
    startReplica(ports[at], "test/fixtures/replica.js", {
      REDIS_URL,
      CLIENT: ["redis", "ioredis"][at],
    });
  return { store, redis, ports, start, replicas: [await start(0), await start(1)] };
}

const order = (url, id, wait, signal) =>
  fetch(`${url}/orders`, {
    ...post(JSON.stringify({ id, wait }), undefined, { "idempotency-key": id }),
    signal,
  });

test("through rolling restarts each key has one effect, and the shared limit holds", async () => {
  const { redis, ports, start, replicas } = await startAll();
  const url = `http://127.0.0.1:${await startBalancer(ports)}`;
  const tally = {
    orders: 0,
    admitted: 0,
    refused: 0,
    conflicts: 0,
    pids: new Set(),
    admitters: new Set(),
  };
  let isStopped = false;
  onTestFinished(() => {
    isStopped = true;
  });
  const untilAnswered = async (id) => {
    for (let tries = 0; tries < 500; tries++) {
      const response = await order(url, id, 20);
      const body = await response.json();
      if (response.ok) return body;
      expect(response.status).toBe(409);
      tally.conflicts++;
      await sleep(5);
    }
    throw new Error(`The order ${id} got no answer.`);
  };
  const client = async () => {
    while (!isStopped && tally.orders < MAX_ORDERS) {
      const id = `order-${tally.orders++}`;
      // The first try is given up while its route runs, and two more race each other.
      await json(order(url, id, 20, AbortSignal.timeout(10))).catch(() => {});
      const [one, other] = await Promise.all([untilAnswered(id), untilAnswered(id)]);
      expect([one.id, other]).toEqual([id, one]);
      tally.pids.add(one.pid);
    }
  };
  const limited = async () => {
    while (!isStopped) {
      const response = await sleep(60).then(() => fetch(`${url}/limited`));
      const { pid } = await response.json();
      tally[{ 200: "admitted", 429: "refused" }[response.status]]++;
      if (pid) tally.admitters.add(pid);
    }
  };
  const load = Promise.all([limited(), ...Array.from({ length: 8 }, client)]);
  const restarts = async () => {
    for (let restart = 0; restart < 6; restart++) {
      const at = restart % 2;
      replicas[at].child.kill("SIGTERM");
      expect((await replicas[at].exited).code).toBe(0);
      replicas[at] = await start(at);
      await expect
        .poll(() => tally.pids.has(replicas[at].child.pid), { timeout: 20_000 })
        .toBe(true);
    }
    await expect.poll(() => tally.refused, { timeout: 20_000 }).toBeGreaterThan(10);
    isStopped = true;
  };
  await Promise.all([load, restarts()]);

  const effects = Object.values(await redis.hgetall("effects"));
  console.log(`${tally.orders} orders, ${tally.conflicts} conflicts`);
  expect([effects.length, new Set(effects), tally.admitted]).toEqual([
    tally.orders,
    new Set(["1"]),
    100,
  ]);
  expect(Math.min(tally.conflicts, tally.admitters.size)).toBeGreaterThan(1);
});

test("a killed replica's key is locked for its lease, and a store that is down means 503", async () => {
  const { store, redis, ports, replicas } = await startAll();
  const [killed, living] = ports.map((port) => `http://127.0.0.1:${port}`);
  order(killed, "a", 1000).catch(() => {});
  await expect.poll(() => redis.keys("idempotency:*"), { interval: 5 }).toHaveLength(1);
  replicas[0].child.kill("SIGKILL");
  expect(await status(order(living, "a", 1000))).toBe(409);
  await expect
    .poll(() => status(order(living, "a", 1000)), { timeout: 20_000, interval: 200 })
    .toBe(200);
  expect(await redis.hgetall("effects")).toEqual({ a: "1" });

  store.child.kill("SIGKILL");
  await store.exited;
  expect([await status(order(living, "b", 0)), await status(fetch(`${living}/limited`))]).toEqual([
    503, 503,
  ]);
});
