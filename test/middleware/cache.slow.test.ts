import { createKeyv } from "@keyv/redis";
import { Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { cache, compress } from "wholly/middleware";
import { gate } from "../support/async.ts";
import { program } from "../support/browser.ts";
import { header, makeApp, text } from "../support/drivers.ts";
import { tempFolder } from "../support/folders.ts";
import { launch } from "../support/processes.ts";
import { freePort } from "../support/socket.ts";

async function startRedis(port) {
  const flags = ["--port", port, "--bind", "127.0.0.1", "--save", ""];
  const redis = launch(program("redis-server"), flags, { cwd: tempFolder() });
  await redis.printed(/Ready to accept/);
  return redis;
}

/** Two apps that share nothing but Redis, each over a connection of its own. */
async function startAll() {
  const port = await freePort();
  const redis = await startRedis(port);
  const startReplica = async (name) => {
    const store = createKeyv(`redis://127.0.0.1:${port}`).on("error", () => {});
    onTestFinished(() => store.store.disconnect(true));
    const { app, logs } = makeApp();
    const cached = cache({
      maxAge: 60,
      store,
      tags: () => ["notes"],
      scope: (c) => c.cookies.user,
    });
    const replica = { runs: 0, logs, purge: cached.purge, during() {} };
    app.get("/", { use: [cached, compress({ threshold: 1 })] }, async () => {
      const run = ++replica.runs;
      await replica.during();
      return `${name} ${run}`;
    });
    return Object.assign(replica, { get: (headers) => app.request("/", { headers }) });
  };
  return { port, redis, one: await startReplica("one"), two: await startReplica("two") };
}

test("fifty requests run the route once, and the other replica has the answer", async () => {
  const { one, two } = await startAll();
  const bodies = await Promise.all(Array.from({ length: 50 }, () => text(one.get())));
  expect(new Set(bodies)).toEqual(new Set(["one 1"]));
  expect(await text(two.get())).toBe("one 1");
  await two.purge("notes");
  expect(await text(one.get())).toBe("one 2");
});

test("a purge wins over a fill that is running on the other replica", async () => {
  const { one, two } = await startAll();
  const [started, released] = [gate(), gate()];
  one.during = () => started.open() ?? released.opened;
  const early = one.get();
  await started.opened;
  await two.purge("notes");
  released.open();
  expect(await text(early)).toBe("one 1");
  expect(await text(two.get())).toBe("two 1");
  expect(await text(one.get())).toBe("two 1");
});

test("every key expires, and Redis holds no credentials", async () => {
  const { port, one } = await startAll();
  await one.get({ cookie: "user=a-secret" });
  const client = new Redis(port, "127.0.0.1");
  onTestFinished(() => client.disconnect());
  const keys = await client.keys("*");
  expect(keys).toHaveLength(4);
  for (const key of keys) {
    expect(await client.pttl(key)).toBeGreaterThan(0);
    expect(key + (await client.get(key))).not.toContain("a-secret");
  }
});

test("while Redis is down each request is a miss, and afterwards the cache works again", async () => {
  const { port, redis, one } = await startAll();
  await one.get();
  redis.child.kill("SIGKILL");
  await redis.exited;
  expect(await text(one.get())).toBe("one 2");
  expect(await text(one.get())).toBe("one 3");
  expect(one.logs).toMatchObject([{ message: expect.stringContaining("store is down") }]);
  await expect(one.purge("notes")).rejects.toThrow("store");
  await startRedis(port);
  await expect.poll(() => header(one.get(), "cache-status"), { timeout: 30_000 }).toContain("hit");
});
