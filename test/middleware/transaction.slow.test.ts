import { describe, expect, test } from "vitest";
import { buffered, HttpError, sse } from "wholly";
import {
  compress,
  idempotency,
  memoryStore,
  postgresStore,
  session,
  transaction,
} from "wholly/middleware";
import { fromNode } from "wholly/node";
import { gate, sleep } from "../support/async.ts";
import { json, listen, makeApp, onBothDrivers, post, status, text } from "../support/drivers.ts";
import { keyed, ledger } from "../support/ledger.ts";
import { openSocket } from "../support/socket.ts";

const conflict = () => Object.assign(new Error("conflict"), { code: "40001" });
const retry = (error, attempt) => error.code === "40001" && attempt < 3;

onBothDrivers((start) => {
  test.each([
    ["a view", () => ({}), 200, 1],
    ["a thrown redirect", (c) => Promise.reject(c.redirect("/")), 303, 1],
    ["a refusal", (c) => c.reply(409, "taken"), 409, 0],
    ["an error", () => Promise.reject(new HttpError(402)), 402, 0],
    ["a timeout", () => sleep(300), 503, 0],
    ["events", () => sse(["a"]), 500, 0],
    [
      "a stream that fails late",
      async function* () {
        yield "a";
        throw new Error("no");
      },
      500,
      0,
    ],
  ])("the row and the mail go together: %s", async (_, answer, expected, rows) => {
    const { app, request } = await start({ timeout: 200 });
    const { db, inTransaction } = ledger();
    let mails = 0;
    app.post("/", { around: [inTransaction()] }, (c) => {
      c.state.tx.insert("row");
      c.afterCommit(() => mails++);
      return answer(c);
    });
    expect(await status(request("/", post("")))).toBe(expected);
    await app.close();
    expect([db.rows.length, mails, db.open]).toEqual([rows, rows, 0]);
  });

  test("a stream is read to its end inside the transaction", async () => {
    const { app, request } = await start();
    const { db, inTransaction } = ledger();
    app.get("/", { use: [compress()], around: [inTransaction()] }, async function* (c) {
      for (const letter of "abc") {
        yield sleep(15, letter.repeat(1000));
        c.state.tx.insert(letter);
      }
    });
    expect([(await text(request("/"))).length, db.rows]).toEqual([3000, [..."abc"]]);
  });

  test.each([
    ["text", (c) => c.text(), 200, 2],
    ["stream", (c) => new Response(c.stream()).text(), 500, 1],
    ["request", (c) => c.request.text(), 500, 1],
  ])(
    "a body can be read with %s, and only a buffered one is tried again",
    async (_, read, expected, tries) => {
      const { app, request } = await start();
      const seen = [];
      app.post("/", { around: [ledger().inTransaction({ retry })] }, async (c) => {
        if (seen.push(await read(c)) === 1) throw conflict();
        return "ok";
      });
      expect([await status(request("/", post("abc"))), seen]).toEqual([
        expected,
        Array(tries).fill("abc"),
      ]);
    },
  );

  test("parts can be read in a transaction, and limits hold", async () => {
    const { app, request } = await start({ limits: { body: 10 } });
    app.post("/", { around: [ledger().inTransaction()] }, async (c) => {
      for await (const { stream } of c.parts()) return new Response(stream).text();
    });
    const body = new FormData();
    body.append("file", new File(["a".repeat(100)], "a.txt"));
    expect(await text(request("/", { method: "POST", body }))).toHaveLength(100);
    expect(await status(request("/", post("a".repeat(11))))).toBe(413);
  });
});

test.each([
  ["reads it", (c) => c.text()],
  ["streams it", (c) => new Response(c.stream()).text()],
  [
    "is Node's",
    fromNode(async (request, response) => response.end(Buffer.concat(await request.toArray()))),
  ],
])("no transaction is open while a body arrives for a route that %s", async (_, route) => {
  const { app } = makeApp();
  const { db, inTransaction } = ledger();
  const arrived = gate();
  app.use((_, next) => arrived.open() ?? next());
  app.post("/", { around: [inTransaction()] }, route);
  const wire = await openSocket((await listen(app)).port);
  wire.socket.write("POST / HTTP/1.1\r\nhost: a\r\ncontent-length: 4\r\n\r\nab");
  await arrived.opened;
  await sleep(30);
  expect(db.begun).toBe(0);
  wire.socket.write("cd");
  await wire.until(/200 OK.*abcd/s);
});

test.each([
  ["before its first chunk", 0],
  ["in the middle", 1],
])("a stream whose client leaves %s has ended before the rollback", async (_, chunks) => {
  const { app } = makeApp();
  const { db, inTransaction } = ledger();
  const leaving = new AbortController();
  app.get("/", { around: [inTransaction()] }, async function* ({ state: { tx } }) {
    try {
      yield* Array(chunks).fill("a");
      await sleep(20, leaving.abort());
      tx.insert("late");
      yield "b";
    } finally {
      await sleep(10);
      tx.insert("last");
    }
  });
  await app.request("/", { signal: leaving.signal });
  await sleep(60);
  expect(db).toEqual({ rows: [], open: 0, begun: 1, lateWrites: 0 });
});

test("a commit that fails is tried again as often as retry says, and only the last try counts", async () => {
  const { app } = makeApp();
  const fails = [1, 2, 4, 5, 6];
  const { db, inTransaction } = ledger({
    beforeCommit: (at) => fails.includes(at) && Promise.reject(conflict()),
  });
  const mails = [];
  const once = inTransaction({ retry });
  app.group("", { around: [once] }).post("/", { around: [once] }, (c) => {
    const at = db.begun;
    c.state.tx.insert(at);
    c.afterCommit(() => mails.push([at, c.state.tx]));
    return at;
  });
  expect([
    await json(app.request("/", post(""))),
    await status(app.request("/", post(""))),
  ]).toEqual([3, 500]);
  await app.close();
  expect([db.rows, db.begun, mails]).toEqual([[3], 6, [[3, undefined]]]);
});

test("retry is not asked after a timeout", async () => {
  const { app } = makeApp({ timeout: 30 });
  const { db, inTransaction } = ledger();
  app.post("/", { around: [inTransaction({ retry: () => true })] }, () => sleep(60));
  expect(await status(app.request("/", post("")))).toBe(503);
  await app.close();
  expect([db.begun, db.open]).toEqual([1, 0]);
});

test.each([
  ["never calls work", async () => {}],
  ["swallows its error", (work) => work({}).catch(() => {})],
  [
    "gives up while it runs",
    (work) => Promise.race([work({}), Promise.reject(new Error("expired"))]),
  ],
])("a function that %s is no success", async (_, run) => {
  const { app } = makeApp();
  app.post("/", { around: [transaction(run)] }, () => sleep(5).then(() => JSON.parse("{")));
  expect(await status(app.request("/", post("")))).toBe(500);
});

test.each([
  ["a memory store inside", (tx) => [tx, idempotency()], /before transaction/],
  [
    "a postgresStore outside",
    (tx) => [idempotency({ store: postgresStore(() => []) }), tx],
    /after transaction/,
  ],
])("%s is refused, also without a key", async (_, order, message) => {
  const { app, logs } = makeApp();
  app.post("/", { around: order(ledger().inTransaction()) }, () => expect.unreachable());
  expect([await status(app.request("/", post(""))), logs[0].err.message]).toEqual([
    500,
    expect.stringMatching(message),
  ]);
});

const long = "a".repeat(2000);
const streamOf = (second) =>
  async function* () {
    yield long;
    yield await second();
  };

describe.each([
  ["one's own in use", ({ handwritten }) => ({ use: [compress(), idempotency(), handwritten] })],
  [
    "transaction",
    ({ inTransaction }) => ({ use: [compress()], around: [idempotency(), inTransaction()] }),
  ],
])("a key is spent exactly if its write was committed, with %s", (_, arrange) => {
  test.each([
    ["the client leaves in mid-stream", (leave) => streamOf(() => sleep(30, "b", void leave()))()],
    ["a stream fails", () => streamOf(() => Promise.reject(new Error("no")))()],
    ["a stream outlasts the timeout", () => streamOf(() => sleep(400, "b"))()],
    [
      "the client leaves during buffered()",
      (leave) => buffered(streamOf(() => sleep(30, "b", void leave()))()),
    ],
    ["the client leaves before a Response", (leave) => leave() ?? Response.json(long)],
    ["the client leaves before a view", (leave) => leave() ?? { long }],
    [
      "the client leaves during the commit",
      (leave) => void sleep(3).then(leave) ?? Response.json(long),
    ],
    [
      "the client leaves before a first chunk",
      async function* (leave) {
        yield await sleep(30, long, void leave());
      },
    ],
    ["the route times out", () => sleep(400)],
  ])("%s", async (name, first) => {
    const { app } = makeApp({ timeout: 200 });
    const made = ledger();
    const leaving = new AbortController();
    let runs = 0;
    app.post("/", arrange(made), (c) => {
      c.state.tx.insert("row");
      return ++runs === 1 ? first(() => leaving.abort()) : "second";
    });
    const init = keyed("k", "{}", { "accept-encoding": "gzip" });
    await text(app.request("/", { ...init, signal: leaving.signal })).catch(() => {});
    let again = new Response();
    await expect
      .poll(async () => {
        again = await app.request("/", keyed());
        return again.headers.has("retry-after");
      })
      .toBe(false);
    expect(made.db.rows).toEqual(["row"]);
    if (/Response|view|commit/.test(name)) expect(await text(again)).toContain(long);
  });
});

test("a commit that outlasts the timeout spends the key, and starts the mail", async () => {
  const { app } = makeApp({ timeout: 50 });
  const { db, inTransaction } = ledger({ beforeCommit: () => sleep(120) });
  let mails = 0;
  app.post("/", { around: [idempotency(), inTransaction()] }, (c) => {
    c.afterCommit(() => mails++);
    return c.state.tx.insert("row");
  });
  expect(await status(app.request("/", keyed()))).toBe(503);
  await app.close();
  expect([await json(app.request("/", keyed())), db.rows, mails]).toMatchObject([
    { code: "idempotency_not_replayable" },
    ["row"],
    1,
  ]);
});

test("a failure after the commit leaves the key spent, and a refusal leaves it free", async () => {
  const { app } = makeApp();
  const { db, inTransaction } = ledger();
  let runs = 0;
  app.use(session({ secret: "s".repeat(32) }));
  app.post("/", { around: [idempotency({ scope: () => 1 }), inTransaction()] }, (c) => {
    c.state.tx.insert(++runs);
    if (runs === 1) return c.reply(409);
    c.beforeSend(() => Promise.reject(new Error("late")));
    return "paid";
  });
  const send = () => app.request("/", keyed());
  expect([await status(send()), await status(send()), await text(send()), db.rows]).toEqual([
    409,
    500,
    "paid",
    [2],
  ]);
});

test("idempotency inside middleware that tries again keeps its own key", async () => {
  const { app } = makeApp();
  let runs = 0;
  const again = (_, next) => next().then(next);
  app.post("/", { around: [again, idempotency()] }, () => ++runs);
  expect([await json(app.request("/", keyed())), await json(app.request("/", keyed()))]).toEqual([
    2, 2,
  ]);
});

describe("a store that misbehaves", () => {
  function paying(change, options = {}, appOptions = {}) {
    const made = makeApp(appOptions);
    const inner = memoryStore();
    let runs = 0;
    made.app.post(
      "/",
      { use: [idempotency({ store: { ...inner, ...change(inner) }, ...options })] },
      () => ++runs,
    );
    return { ...made, pay: () => json(made.app.request("/", keyed())) };
  }

  test("a write that it refuses once is tried again", async () => {
    let writes = 0;
    const { app, pay, logs } = paying(({ replace }) => ({
      replace: (...values) =>
        writes++ === 0 ? Promise.reject(new Error("busy")) : replace(...values),
    }));
    await pay();
    await app.close();
    expect([await pay(), logs.length]).toEqual([1, 1]);
  });

  test("a lease that runs out is logged", async () => {
    const { app, pay, logs } = paying(
      () => ({ replace: () => Promise.reject(new Error("down")) }),
      { lease: 200 },
    );
    await pay();
    await app.close();
    expect(logs.at(-1).message).toMatch(/lease.*ran out/);
  });

  test("a claim that arrives twice does not refuse itself", async () => {
    const { pay } = paying(({ claim }) => ({
      claim: (...values) => claim(...values).then(() => claim(...values)),
    }));
    expect([await pay(), await pay()]).toEqual([1, 1]);
  });

  test("a slow write does not turn the answer into a timeout", async () => {
    const { app, pay } = paying(
      ({ replace }) => ({ replace: (...values) => sleep(600).then(() => replace(...values)) }),
      {},
      { timeout: 100 },
    );
    expect(await pay()).toBe(1);
    await app.close();
    expect(await pay()).toBe(1);
  });
});

test("a commit that middleware has stopped waiting for still spends the key", async () => {
  const { app } = makeApp();
  const { db, inTransaction } = ledger({ beforeCommit: () => sleep(80) });
  const deadline = (_, next) =>
    Promise.race([next(), sleep(30).then(() => Promise.reject(new HttpError(504)))]);
  app.post("/", { use: [idempotency(), deadline], around: [inTransaction()] }, (c) =>
    c.state.tx.insert("row"),
  );
  const send = () => status(app.request("/", keyed()));
  expect([await send(), await send()]).toEqual([504, 409]);
  await app.close();
  expect([await send(), db.rows]).toEqual([409, ["row"]]);
});

test.each([
  [503, "second"],
  [200, "first"],
])(
  "a key is settled although the try after a %i does not reach idempotency",
  async (first, expected) => {
    const { app } = makeApp();
    let calls = 0;
    const again = (_, next) => (calls === 0 ? next().then(next) : next());
    const guard = (_, next) => (++calls === 2 ? Promise.reject(new HttpError(429)) : next());
    app.post("/", { around: [again, guard, idempotency({ lease: 150 })] }, (c) =>
      calls === 1 ? c.reply(first, "first") : "second",
    );
    expect(await status(app.request("/", keyed()))).toBe(429);
    await expect.poll(() => text(app.request("/", keyed()))).toBe(expected);
  },
);

test("a second transaction is refused", async () => {
  const { app, logs } = makeApp();
  const { db, inTransaction } = ledger();
  app.post("/", { around: [inTransaction(), inTransaction()] }, (c) => c.state.tx.insert("row"));
  await app.request("/", post(""));
  expect([logs[0].err.message, db.rows]).toEqual([expect.stringMatching(/one transaction/), []]);
});

test("an unknown library gets one warning, or a probe that can stop the commit", async () => {
  const warnings = [];
  const { app } = makeApp({ logger: { error() {}, warn: (_, message) => warnings.push(message) } });
  const { db, inTransaction } = ledger();
  const insert = (c) => c.state.tx.insert(c.path);
  app.post("/a", { around: [inTransaction()] }, insert);
  app.post(
    "/b",
    { around: [inTransaction({ probe: () => Promise.reject(new Error("aborted")) })] },
    insert,
  );
  for (const path of ["/a", "/a", "/b"]) await app.request(path, post(""));
  expect([warnings, db.rows]).toEqual([[expect.stringMatching(/probe/)], ["/a", "/a"]]);
});

test("middleware that tries again after the commit neither writes twice nor loses the mail", async () => {
  const { app, logs } = makeApp();
  const { db, inTransaction } = ledger();
  const mails = [];
  const again = (_, next) => next().catch(() => next());
  const failsLate = (_, next) => next().then(() => Promise.reject(new Error("late")));
  app.post("/", { around: [idempotency(), again, failsLate, inTransaction()] }, (c) => {
    c.afterCommit(() => mails.push("mail"));
    return c.state.tx.insert("row");
  });
  const send = () => status(app.request("/", keyed()));
  expect([await send(), await send()]).toEqual([500, 409]);
  await app.close();
  expect([db.rows, mails]).toEqual([["row"], ["mail"]]);
  expect(logs.at(-1).err.message).toMatch(/has committed/);
});

test.each([
  [true, 409, 1],
  [false, 200, 2],
])(
  "an answer that is not kept waits for one's own transaction further out (commits: %s)",
  async (commits, second, expectedRuns) => {
    const { app } = makeApp();
    let runs = 0;
    const own = async (c, next) => {
      c.committed = false;
      await next();
      c.committed = commits;
    };
    app.post("/", { use: [own, idempotency()] }, () => sse([`${++runs}`]));
    await text(app.request("/", keyed()));
    expect([await status(app.request("/", keyed())), runs]).toEqual([second, expectedRuns]);
  },
);
