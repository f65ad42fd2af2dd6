import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { HttpError, sse } from "wholly";
import { bearerAuth, compress, cors, idempotency, memoryStore, session } from "wholly/middleware";
import { openapi } from "wholly/openapi";
import { gate, sleep } from "../support/async.ts";
import { json, makeApp, onBothDrivers, post, status, text } from "../support/drivers.ts";
import { ROOT } from "../support/folders.ts";

afterEach(() => vi.useRealTimers());

const keyed = (key, body = "{}", headers = {}) =>
  post(body, "application/json", { "idempotency-key": key, ...headers });

/** An app whose one route counts its runs. */
function counting(route = (_, runs) => ({ runs }), { use = [], ...options } = {}, appOptions = {}) {
  const made = makeApp({ trustProxy: 1, ...appOptions });
  let runs = 0;
  made.app.post("/:name", { use: [...use, idempotency(options)] }, (c) => route(c, ++runs));
  return {
    ...made,
    send: (init = keyed("k"), path = "/a") => made.app.request(path, init),
    runs: () => runs,
  };
}

onBothDrivers((start) => {
  test.each([
    ["a view", () => ({ at: Math.random(), long: "é".repeat(2000) })],
    ["bytes", () => crypto.getRandomValues(new Uint8Array(20_000))],
    ["a Response", () => new Response(`${Math.random()}`, { status: 202 })],
    ["a redirect", (c) => c.redirect(`/${Math.random()}`)],
    ["nothing", () => {}],
  ])("a retry gets %s again, with its own ID and CORS headers", async (_, answer) => {
    const { app, request } = await start();
    let runs = 0;
    app.use(cors({ origin: () => true }), compress(), idempotency());
    app.post("/", (c) => {
      c.res.headers.set("x-run", ++runs);
      c.res.setCookie("a", "1");
      c.res.setCookie("b", "2");
      return answer(c);
    });
    const facts = async (response) => [
      response.status,
      ["content-type", "location", "x-run"].map((name) => response.headers.get(name)),
      response.headers.getSetCookie(),
      Buffer.from(await response.arrayBuffer()),
    ];
    const first = await request(
      "/",
      keyed('"k 1"', "{}", { origin: "https://a.example", "accept-encoding": "identity" }),
    );
    const again = await request(
      "/",
      keyed("k 1", "{}", { origin: "https://b.example", "x-request-id": "second" }),
    );
    expect(Object.fromEntries(again.headers)).toMatchObject({
      "idempotent-replayed": "true",
      "x-request-id": "second",
      "access-control-allow-origin": "https://b.example",
    });
    expect([await facts(again), runs]).toEqual([await facts(first), 1]);
  });
});

test("a concurrent request is a 409, and another payload a 422", async () => {
  const done = gate();
  const { send, runs } = counting(() => done.opened.then(() => "ok"));
  const all = Array.from({ length: 20 }, () => status(send()));
  expect(await Promise.race(all)).toBe(409);
  expect(await json(send(keyed("k", "[]")))).toMatchObject({
    status: 422,
    code: "idempotency_key_reused",
  });
  done.open();
  await Promise.all(all);
  expect([await text(send()), await status(send(undefined, "/a?x")), runs()]).toEqual([
    "ok",
    422,
    1,
  ]);
});

test("a form that is sent again with a new boundary is the same payload", async () => {
  const { send } = counting();
  const form = (content) => {
    const body = new FormData();
    body.append("file", new File([content], "a.txt"));
    return { method: "POST", body, headers: { "idempotency-key": "k" } };
  };
  expect([
    await json(send(form("a"))),
    await json(send(form("a"))),
    await status(send(form("b"))),
  ]).toEqual([{ runs: 1 }, { runs: 1 }, 422]);
});

test.each([
  ["path", {}, {}, "/b"],
  ["token", { authorization: "Bearer a" }, { authorization: "Bearer b" }, "/a"],
  ["API key", { "x-api-key": "a" }, { "x-api-key": "b" }, "/a"],
  ["API token", { "x-api-token": "a" }, { "x-api-token": "b" }, "/a"],
  ["cookie", { cookie: "session=a" }, { cookie: "session=b" }, "/a"],
  ["address", { "x-forwarded-for": "10.0.0.1" }, { "x-forwarded-for": "10.0.0.2" }, "/a"],
])("another %s has keys of its own", async (_, one, other, path) => {
  const { send } = counting();
  const answers = [
    await json(send(keyed("k", "{}", one))),
    await json(send(keyed("k", "{}", other), path)),
    await json(send(keyed("k", "{}", one))),
  ];
  expect(answers).toEqual([{ runs: 1 }, { runs: 2 }, { runs: 1 }]);
});

test("a user keeps their keys when their token is renewed", async () => {
  const { send } = counting(undefined, {
    use: [bearerAuth({ verify: (token) => ({ id: token[0], token }) })],
  });
  const as = (token) => json(send(keyed("k", "{}", { authorization: `Bearer ${token}` })));
  expect([await as("a1"), await as("a2"), await as("b1")]).toEqual([
    { runs: 1 },
    { runs: 1 },
    { runs: 2 },
  ]);
});

test.each([
  ["throws", () => Promise.reject(new Error("no")), []],
  ["refuses", () => Promise.reject(new HttpError(402)), []],
  ["answers 502", (c) => c.reply(502, "no"), []],
  [
    "cannot commit",
    () => "lost",
    [
      (c, next) =>
        next().then(() => (c.header("x-fail") ? Promise.reject(new Error("no")) : undefined)),
    ],
  ],
])("the key is free again after a try that %s", async (_, first, use) => {
  const { send } = counting((c, runs) => (runs === 1 ? first(c) : { runs }), { use });
  expect(await status(send(keyed("k", "{}", { "x-fail": "1" })))).toBeGreaterThan(400);
  expect([await json(send()), await json(send())]).toEqual([{ runs: 2 }, { runs: 2 }]);
});

test("after a timeout the key is held for as long as the route runs, past its lease", async () => {
  const done = gate();
  const { send, runs } = counting(
    (_, runs) => (runs === 1 ? done.opened : { runs }),
    { lease: 900 },
    { timeout: 400 },
  );
  expect(await status(send())).toBe(503);
  await sleep(1000);
  expect([await status(send()), runs()]).toEqual([409, 1]);
  done.open();
  await expect.poll(() => json(send())).toEqual({ runs: 2 });
});

test("a key is forgotten after its ttl, and a dead process's after its lease", async () => {
  vi.useFakeTimers({ toFake: ["Date", "setInterval", "clearInterval"] });
  const store = memoryStore();
  const dead = counting(() => new Promise(() => {}), { store });
  const { send } = counting(undefined, { store, ttl: 60_000 });
  dead.send();
  while (dead.runs() === 0) await sleep(1);
  expect(await status(send())).toBe(409);
  vi.setSystemTime(Date.now() + 30_001);
  expect([await json(send()), await json(send())]).toEqual([{ runs: 1 }, { runs: 1 }]);
  vi.setSystemTime(Date.now() + 60_001);
  expect(await json(send())).toEqual({ runs: 2 });
});

test.each([
  ["events", () => sse(["a"]), 9],
  ["eleven megabytes", () => new Blob([new Uint8Array(11e6)]).stream(), 11e6],
])("%s cannot be kept, arrive whole, and do not run twice", async (_, route, length) => {
  const { send } = counting(route);
  expect((await text(send())).length).toBe(length);
  expect(await json(send())).toMatchObject({ status: 409, code: "idempotency_not_replayable" });
});

test("the memory store forgets the oldest answers at its bound", async () => {
  const { send } = counting(undefined, { store: memoryStore({ maxBytes: 2000 }) });
  for (let at = 1; at <= 20; at++) await send(keyed(`${at}`));
  expect([await json(send(keyed("20"))), await json(send(keyed("1")))]).toEqual([
    { runs: 20 },
    { runs: 21 },
  ]);
});

test("nothing runs while the store is down, and an answer that it cannot keep is still sent", async () => {
  const down = () => Promise.reject(new Error("down"));
  const before = counting(undefined, { store: { claim: down, replace: down } });
  expect([await status(before.send()), before.runs()]).toEqual([503, 0]);
  const after = counting(undefined, { store: { ...memoryStore(), replace: down } });
  expect([await status(after.send()), await status(after.send()), after.logs.length]).toEqual([
    200, 409, 1,
  ]);
});

test("a key may be demanded, and must be well-formed", async () => {
  const { app, send, runs } = counting(undefined, { required: true });
  const bad = [post("{}"), keyed('""'), keyed("k".repeat(256)), keyed("a, b"), keyed("é")];
  expect([await Promise.all(bad.map((init) => status(send(init)))), runs()]).toEqual([
    bad.map(() => 400),
    0,
  ]);
  expect(openapi(app, { title: "a", version: "1" }).paths["/{name}"].post).toMatchObject({
    parameters: [{}, { name: "Idempotency-Key", required: true }],
    responses: { 409: {}, 422: {} },
  });
});

test("a record of format 1 is found and replayed", async () => {
  const path = join(ROOT, "test/fixtures/stored/idempotency-v1.json");
  const store = memoryStore();
  for (const [key, record] of Object.entries(JSON.parse(readFileSync(path, "utf8"))))
    await store.claim(key, record, 60_000);
  const use = [bearerAuth({ verify: (id) => ({ id }) })];
  const { send, runs } = counting(undefined, { store, use });
  const response = await send(keyed("k", '{"sum":5}', { authorization: "Bearer kim" }));
  expect([response.status, await response.json(), runs()]).toEqual([201, { paid: "5 €" }, 0]);
});

test.each([
  ["a Response", () => Response.json("paid"), [200, '"paid"']],
  [
    "a generator",
    async function* () {
      yield "a";
      yield sleep(20, "b");
    },
    [409, expect.stringContaining("not_replayable")],
  ],
])("a client that left before %s does not cause a second effect", async (_, answer, expected) => {
  const leaving = new AbortController();
  const { send, runs } = counting(() => sleep(1, leaving.abort()).then(answer));
  await send({ ...keyed("k"), signal: leaving.signal });
  const again = await send();
  expect([again.status, await again.text(), runs()]).toEqual([...expected, 1]);
});

test("half a stream is never replayed", async () => {
  const leaving = new AbortController();
  const { send } = counting(async function* () {
    yield "a";
    await sleep(5);
    leaving.abort();
    yield "b";
  });
  await send({ ...keyed("k"), signal: leaving.signal });
  expect(await json(send())).toMatchObject({ code: "idempotency_not_replayable" });
});

test("the final response decides: a late failure frees the key, and a session's cookie is replayed", async () => {
  const once = idempotency({ scope: () => "all" });
  const { app } = makeApp();
  let runs = 0;
  app.use(session({ secret: "s".repeat(32) }), once);
  app.use(async (c, next) => {
    c.beforeSend(() => runs === 1 && Promise.reject(new Error("no commit")));
    await next();
  });
  app.post("/", { use: [once] }, (c) => {
    c.state.session.runs = ++runs;
  });
  const send = () => app.request("/", keyed("k"));
  const [failed, first, again] = [await send(), await send(), await send()];
  expect([failed.status, first.status, runs]).toEqual([500, 204, 2]);
  expect([again.headers.getSetCookie(), first.headers.getSetCookie().length]).toEqual([
    first.headers.getSetCookie(),
    1,
  ]);
});
