import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PGlite } from "@electric-sql/pglite";
import { drizzle } from "drizzle-orm/node-postgres";
import knex from "knex";
import { Kysely, PostgresDialect } from "kysely";
import postgres from "postgres";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { bearerAuth, compress, idempotency, postgresStore, transaction } from "wholly/middleware";
import { gate, sleep } from "../support/async.ts";
import { json, listen, makeApp, post, status, text } from "../support/drivers.ts";
import { ROOT } from "../support/folders.ts";
import { keyed } from "../support/ledger.ts";
import { sample } from "../support/manual.ts";
import { withPostgres } from "../support/postgres.ts";
import { node } from "../support/processes.ts";
import { openSocket } from "../support/socket.ts";

const newDatabase = withPostgres();
const recipe = (heading) => sample("transactions.md", heading);
const [{ openPool }, { retry }] = [await recipe("A pool"), await recipe("Trying again")];

const onPool = (wrap) => async () => {
  const pool = openPool(await newDatabase());
  return [wrap(pool), () => pool.end()];
};
const onServer = (open, close) => async () => {
  const db = open(await newDatabase());
  return [db, () => db[close]()];
};
const LIBRARIES = {
  pg: onPool((pool) => pool),
  Kysely: onPool((pool) => new Kysely({ dialect: new PostgresDialect({ pool }) })),
  Drizzle: onPool(drizzle),
  PGlite: async () => [await PGlite.create()].flatMap((db) => [db, () => db.close()]),
  Knex: onServer((connection) => knex({ client: "pg", connection }), "destroy"),
  "postgres.js": onServer((url) => postgres(url, { onnotice() {} }), "end"),
};

describe.each(Object.keys(LIBRARIES))("with %s", async (name) => {
  const { run, query } = await recipe(name);
  const opened = {};
  const alone = async (sql, ...values) => {
    let result = [];
    await run(opened.db)(async (tx) => {
      result = await query(tx, sql, values);
    });
    return [...(result.rows ?? result)];
  };
  const items = async () =>
    (await alone("select item from orders order by item")).map(({ item }) => item);
  const insert = ({ state }, item = "a") =>
    query(state.tx, "insert into orders values ($1)", [item]);

  beforeAll(async () => {
    [opened.db, opened.close] = await LIBRARIES[name]();
    await alone(postgresStore.schema);
    await alone("create table orders (item text unique deferrable initially deferred)");
  });
  afterAll(() => opened.close());
  beforeEach(() => alone("truncate orders, wholly_idempotency"));

  function shop(route, { ttl, timeout, use = [] } = {}) {
    const made = makeApp({ timeout });
    const seen = { runs: 0, mails: 0 };
    const once = idempotency({ store: postgresStore(query), ttl });
    made.app.post(
      "/:name",
      { use, around: [transaction(run(opened.db), { retry }), once] },
      (c) => {
        c.afterCommit(() => seen.mails++);
        return route(c, ++seen.runs);
      },
    );
    return { ...made, seen, send: (init = keyed()) => made.app.request("/a", init) };
  }

  test("a write and its record commit together, and a retry gets the answer", async () => {
    const { app, send, seen } = shop(
      async (c) => {
        await insert(c);
        return c.reply(201, { text: "é\0".repeat(2000) }, { headers: { location: "/a" } });
      },
      { use: [compress()] },
    );
    const [first, again] = [await send(), await send()];
    expect([again.status, again.headers.get("location"), await again.text()]).toEqual([
      201,
      "/a",
      await first.text(),
    ]);
    expect(await json(send(keyed("k", "[]")))).toMatchObject({ code: "idempotency_key_reused" });
    await app.close();
    expect([await items(), seen]).toEqual([["a"], { runs: 1, mails: 1 }]);
  });

  const swallow = (c) =>
    query(c.state.tx, "select 1 / 0", []).then(
      () => {},
      () => {},
    );
  test.each([
    ["refuses", (c) => c.reply(409), 409],
    ["throws", () => JSON.parse("{"), 500],
    ["times out", () => sleep(1200), 503],
    ["cannot commit", (c) => insert(c).then(() => "twice"), 500],
    ["swallows an SQL error", swallow, 500],
  ])("a try that %s leaves no row, no mail and a free key", async (_, first, expected) => {
    const { app, send, seen } = shop(
      async (c, runs) => {
        await insert(c);
        return runs === 1 ? first(c) : "ok";
      },
      { timeout: 1000 },
    );
    expect(await status(send())).toBe(expected);
    await expect.poll(() => text(send()), { timeout: 5000 }).toBe("ok");
    await app.close();
    expect([await items(), seen]).toEqual([["a"], { runs: 2, mails: 1 }]);
  });

  test("a swallowed SQL error is no success without a key either", async () => {
    const { app, send, seen } = shop((c) => insert(c).then(() => swallow(c)));
    expect(await status(send(post("{}")))).toBe(500);
    await app.close();
    expect([await items(), seen.mails]).toEqual([[], 0]);
  });

  test("a fallback behind the transaction cannot commit a write without its record", async () => {
    const { app } = makeApp();
    const fallback = (c, next) => next().catch(() => c.reply(202));
    const around = [
      transaction(run(opened.db)),
      fallback,
      idempotency({ store: postgresStore(query) }),
    ];
    app.post("/", { around }, (c) => insert(c).then(() => JSON.parse("{")));
    expect([await status(app.request("/", keyed())), await items()]).toEqual([500, []]);
  });

  test("a serialization failure is tried again under the same key", async () => {
    const { send, seen } = shop(async (c, runs) => {
      await insert(c, `${runs}`);
      if (runs === 1) await query(c.state.tx, "do 'begin raise serialization_failure; end'", []);
      return runs;
    });
    expect([await json(send()), await json(send()), await items(), seen.runs]).toEqual([
      2,
      2,
      ["2"],
      2,
    ]);
  });

  test("a stream's queries run inside the transaction, and it is replayed whole", async () => {
    const { send } = shop(async function* (c) {
      for (const item of "ab") yield insert(c, item).then(() => item);
    });
    expect([await text(send()), await text(send()), await items()]).toEqual([
      "ab",
      "ab",
      ["a", "b"],
    ]);
  });

  test("a key expires, and the sweep deletes only such keys", async () => {
    const [brief, lasting] = [shop((_, runs) => runs, { ttl: 1 }), shop(() => "kept")];
    await brief.send();
    await lasting.send(keyed("other"));
    await sleep(5);
    expect(await json(brief.send())).toBe(2);
    await sleep(5);
    await alone(postgresStore.sweep);
    expect(await alone("select key from wholly_idempotency")).toHaveLength(1);
  });

  test("a table of format 1 is found and replayed", async () => {
    await alone("drop table wholly_idempotency");
    const dump = readFileSync(
      join(ROOT, "test/fixtures/stored/idempotency-postgres-v1.sql"),
      "utf8",
    );
    for (const statement of dump.split(";\n").filter(Boolean)) await alone(statement);
    const { send, seen } = shop(() => "new", { use: [bearerAuth({ verify: (id) => ({ id }) })] });
    const response = await send(keyed("k", '{"sum":5}', { authorization: "Bearer kim" }));
    expect([response.status, await response.json(), seen.runs]).toEqual([201, { paid: "5 €" }, 0]);
  });

  // PGlite has one connection, so there a concurrent request waits its turn.
  test.skipIf(name === "PGlite")("a concurrent retry is a 409 at once", async () => {
    const [started, done] = [gate(), gate()];
    const { send } = shop(() => started.open() ?? done.opened.then(() => "ok"));
    const first = text(send());
    await started.opened;
    expect(await json(send())).toMatchObject({ code: "idempotency_in_progress" });
    done.open();
    expect([await first, await text(send())]).toEqual(["ok", "ok"]);
  });
});

test("stalled uploads hold none of a small pool", async () => {
  const pool = openPool(await newDatabase());
  onTestFinished(() => pool.end());
  pool.options.max = 3;
  const { run } = await recipe("pg");
  const { app } = makeApp();
  app.health({ checks: { database: () => pool.query("select 1") } });
  app.post("/", { around: [transaction(run(pool))] }, (c) => c.text());
  const { url, port } = await listen(app);
  for (let at = 0; at < 3; at++)
    (await openSocket(port)).socket.write(
      "POST / HTTP/1.1\r\nhost: a\r\ncontent-length: 9\r\n\r\na",
    );
  await sleep(50);
  expect([await status(fetch(`${url}/readyz`)), await text(fetch(url, post("b")))]).toEqual([
    200,
    "b",
  ]);
});

test("unrelated keys do not conflict under SERIALIZABLE, and a missing table is named", async () => {
  const pool = openPool(await newDatabase());
  onTestFinished(() => pool.end());
  const { run, query } = await recipe("pg");
  const { app, logs } = makeApp();
  const serializable = transaction(run(pool, "begin isolation level serializable"));
  app.post("/", { around: [serializable, idempotency({ store: postgresStore(query) })] }, () =>
    sleep(2),
  );
  await app.request("/", keyed());
  expect(logs[0].err.message).toMatch(/postgresStore\.schema/);
  await pool.query(postgresStore.schema);
  const all = Array.from({ length: 200 }, (_, at) => status(app.request("/", keyed(`${at}`))));
  expect(new Set(await Promise.all(all))).toEqual(new Set([204]));
});

test("the tracker's tests pass on a server", async () => {
  const env = { TEST_DATABASE_URL: await newDatabase(), NO_COLOR: "1" };
  const { code, stdout } = await node(
    ["node_modules/vitest/vitest.mjs", "run", "examples/tracker"],
    { env },
  ).exited;
  expect([code, stdout]).toEqual([0, expect.stringMatching(/Tests +\d+ passed/)]);
});
