import { once } from "node:events";
import { connect, createServer } from "node:net";
import { Client } from "pg";
import { expect, onTestFinished, test } from "vitest";
import { createClient } from "wholly/client";
import { postgresStore } from "wholly/middleware";
import { sleep } from "../support/async.ts";
import { program } from "../support/browser.ts";
import { tempFolder } from "../support/folders.ts";
import { withPostgres } from "../support/postgres.ts";
import { launch, node } from "../support/processes.ts";
import { startBalancer } from "../support/replicas.ts";
import { freePort } from "../support/socket.ts";

// The seed fixes the transfers and which of them meet a fault. Timing is the machine's.
const [SEED, WRITES, KILLS] = [
  ["SEED", 1],
  ["WRITES", 1500],
  ["KILLS", 6],
].map(([name, usual]) => Number(process.env[`FAULT_${name}`] ?? usual));
const CLIENTS = 24;
const ACCOUNTS = 200;
const OPENING_BALANCE = 1_000_000;

const newDatabase = withPostgres();

/** The Lehmer generator, as a function that gives numbers from 0 to 1. */
function randomFrom(seed) {
  let state = Math.imul(seed, 2_654_435_761) >>> 1 || 1;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** Stands between the replicas and PostgreSQL, and cuts connections: anywhere, and on each side of a COMMIT. */
async function startCutter(databaseUrl, tally) {
  const url = new URL(databaseUrl);
  const { port } = url;
  const random = randomFrom(SEED + 1);
  const server = createServer({ noDelay: true }, (replica) => {
    const database = connect({ port, host: "127.0.0.1", noDelay: true });
    const cut = (kind) => {
      tally[kind]++;
      replica.destroy();
    };
    let losesReply = false;
    replica.on("data", (chunk) => {
      const [isCommit, roll] = [chunk.includes("commit\0"), random()];
      if (roll < (isCommit ? 0.01 : 0.001))
        return cut(isCommit ? "cutBeforeCommit" : "cutElsewhere");
      losesReply = isCommit && roll < 0.03;
      database.write(chunk);
    });
    database.on("data", (chunk) => (losesReply ? cut("cutAfterCommit") : replica.write(chunk)));
    replica.on("error", () => {}).on("close", () => database.end());
    database.on("error", () => {}).on("close", () => replica.destroy());
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  url.port = server.address().port;
  return url.href;
}

async function startReplicas(env) {
  const ports = [await freePort(), await freePort()];
  const start = async (at) => {
    const replica = node(["test/fixtures/bank.js"], { env: { ...env, PORT: ports[at] } });
    await replica.url();
    return replica;
  };
  const replicas = await Promise.all([0, 1].map(start));
  const kill = async (at) => {
    replicas[at].child.kill("SIGKILL");
    await replicas[at].exited;
    replicas[at] = await start(at);
  };
  return { baseUrl: `http://127.0.0.1:${await startBalancer(ports)}`, kill };
}

/** Sends one transfer. Gives its receipt, or nothing if the client has given up on it. */
async function transfer(baseUrl, id, tally) {
  const random = randomFrom(SEED * 1_000_003 + id);
  const below = (limit) => Math.floor(random() * limit);
  const body = { id, from: below(ACCOUNTS), to: below(ACCOUNTS), sum: 1 + below(100) };
  const roll = random();
  let tries = 0;
  const misbehave = async (request, next) => {
    if (tries++ > 0) tally.retries++;
    // Just about the server's timeout, so that it strikes before, during or after the commit.
    else if (roll < 0.005) request.headers.set("x-stall", `${470 + below(60)}`);
    const leaves = tries === 1 && roll > 0.95;
    const signal = leaves ? AbortSignal.timeout(below(30)) : request.signal;
    const response = await next(new Request(request, { signal })).catch((error) => {
      if (signal.aborted) tally.left++;
      throw error;
    });
    if (response.headers.has("idempotent-replayed")) tally.replays++;
    if (response.status === 503 && response.headers.has("x-request-id")) tally.timeouts++;
    return response;
  };
  const retry = roll > 0.99 ? 0 : 30;
  const client = createClient({ baseUrl, retry, interceptors: [misbehave] });
  const result = await client.try
    .post("/transfers", { body, idempotencyKey: true })
    .catch(() => ({}));
  if (!result.ok) tally[retry === 0 ? "abandoned" : "failed"]++;
  return result.ok ? result.body.receipt : undefined;
}

async function runBank({ writes, kills }, env = {}) {
  const url = await newDatabase();
  const db = new Client(url);
  await db.connect();
  onTestFinished(() => db.end());
  await db.query(`${postgresStore.schema};
    create table accounts (id integer primary key, balance integer not null);
    create table transfers (receipt serial, id integer, source integer, target integer, sum integer);
    insert into accounts select generate_series(0, ${ACCOUNTS - 1}), ${OPENING_BALANCE}`);
  const counted =
    "sent kills retries replays timeouts left abandoned failed cutBeforeCommit cutAfterCommit cutElsewhere";
  const tally = Object.fromEntries(counted.split(" ").map((name) => [name, 0]));
  const { baseUrl, kill } = await startReplicas({
    ...env,
    DATABASE_URL: await startCutter(url, tally),
  });

  let isOver = false;
  onTestFinished(() => {
    isOver = true;
  });
  const receipts = new Map();
  const send = async () => {
    while (!isOver && (receipts.size < writes || tally.kills < kills) && tally.sent < writes * 10) {
      const id = tally.sent++;
      const receipt = await transfer(baseUrl, id, tally);
      if (receipt !== undefined) receipts.set(id, receipt);
    }
  };
  const killing = async () => {
    const random = randomFrom(SEED + 2);
    for (; !isOver && tally.kills < kills; tally.kills++) {
      const due = ((tally.kills + random()) * writes) / kills;
      while (!isOver && tally.sent < due) await sleep(5);
      await kill(tally.kills % 2);
    }
  };
  await Promise.all([killing(), ...Array.from({ length: CLIENTS }, send)]);

  await db.query("begin isolation level repeatable read");
  const { rows: stored } = await db.query("select * from transfers");
  const { rows: accounts } = await db.query("select balance from accounts order by id");
  const expected = Array(ACCOUNTS).fill(OPENING_BALANCE);
  for (const { source, target, sum } of stored) {
    expected[source] -= sum;
    expected[target] += sum;
  }
  const pairs = new Set(stored.map(({ id, receipt }) => `${id} ${receipt}`));
  const outcome = {
    lost: [...receipts].filter((pair) => !pairs.has(pair.join(" "))).length,
    doubled: stored.length - new Set(stored.map(({ id }) => id)).size,
    wrongBalances: accounts.filter(({ balance }, id) => balance !== expected[id]).length,
  };
  console.log(JSON.stringify({ seed: SEED, acknowledged: receipts.size, ...outcome, ...tally }));
  return { outcome, tally, acknowledged: receipts.size };
}

test("with postgresStore every acknowledged write is there once", {
  timeout: 120_000 + WRITES * 60,
}, async () => {
  const { outcome, tally, acknowledged } = await runBank({ writes: WRITES, kills: KILLS });
  expect({ ...outcome, failed: tally.failed }).toEqual({
    lost: 0,
    doubled: 0,
    wrongBalances: 0,
    failed: 0,
  });
  expect(acknowledged).toBeGreaterThanOrEqual(WRITES);
  // Each kind of fault has really struck.
  expect(
    Object.keys(tally).filter((name) => tally[name] === 0 && !/failed|abandoned/.test(name)),
  ).toEqual([]);
});

test("with a store outside the transaction, the same faults double writes", async () => {
  const port = await freePort();
  const flags = ["--port", port, "--bind", "127.0.0.1", "--save", ""];
  await launch(program("redis-server"), flags, { cwd: tempFolder() }).printed(/Ready to accept/);
  const { outcome } = await runBank(
    { writes: 600, kills: 2 },
    { REDIS_URL: `redis://127.0.0.1:${port}` },
  );
  expect(outcome.doubled).toBeGreaterThan(0);
});
