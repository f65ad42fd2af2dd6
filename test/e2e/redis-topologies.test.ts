import { join } from "node:path";
import { Redis } from "ioredis";
import { createCluster, createSentinel } from "redis";
import { expect, onTestFinished, test } from "vitest";
import { idempotency, redisStore } from "wholly/middleware";
import { program } from "../support/browser.ts";
import { json, makeApp } from "../support/drivers.ts";
import { tempFolder } from "../support/folders.ts";
import { keyed } from "../support/ledger.ts";
import { launch } from "../support/processes.ts";
import { freePort } from "../support/socket.ts";

const host = "127.0.0.1";

async function startRedis(config, ...flags) {
  const port = await freePort();
  const cwd = tempFolder({ "redis.conf": `port ${port}\nbind ${host}\n${config}\n` });
  await launch(program("redis-server"), [join(cwd, "redis.conf"), ...flags], { cwd }).printed(
    /Ready to accept|\+monitor/,
  );
  return port;
}

async function cluster() {
  const port = await startRedis(
    `cluster-enabled yes\ncluster-port ${await freePort()}\ncluster-announce-ip ${host}`,
  );
  const admin = new Redis(port, host);
  onTestFinished(() => admin.disconnect());
  await admin.call("cluster", "addslotsrange", 0, 16_383);
  await expect.poll(() => admin.call("cluster", "info"), { timeout: 20_000 }).toMatch(/state:ok/);
  return createCluster({ rootNodes: [{ socket: { host, port } }] });
}

async function sentinel() {
  const port = await startRedis(
    `sentinel monitor main ${host} ${await startRedis("")} 1`,
    "--sentinel",
  );
  return createSentinel({ name: "main", sentinelRootNodes: [{ host, port }] });
}

test.each([cluster, sentinel])(
  "redisStore works with node-redis's client for a %o",
  async (make) => {
    const client = (await make()).on("error", () => {});
    await client.connect();
    onTestFinished(() => client.destroy());
    const { app, logs } = makeApp();
    let runs = 0;
    app.post("/", { use: [idempotency({ store: redisStore(client) })] }, () => ++runs);
    const send = (key) => json(app.request("/", keyed(key)));
    expect([await send("a"), await send("a"), await send("b"), logs]).toEqual([1, 1, 2, []]);
  },
);
