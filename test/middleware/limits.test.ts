import { RateLimiterMemory, RateLimiterUnion } from "rate-limiter-flexible";
import { afterEach, expect, test, vi } from "vitest";
import { compress, cors, ifMatch, rateLimit } from "wholly/middleware";
import { openapi } from "wholly/openapi";
import { makeApp, onBothDrivers, status } from "../support/drivers.ts";
import { exported, names, page, site } from "../support/export.ts";

afterEach(() => vi.useRealTimers());

function limited(...limits) {
  const { app, logs } = makeApp({ trustProxy: 1, locales: ["en", "de"] });
  app.use(cors(), ...limits.map(rateLimit)).get("/", () => "");
  const from = (ip, headers) =>
    app.request("/", { headers: { "x-forwarded-for": ip, ...headers } });
  const inTurn = async (...all) => {
    const statuses = [];
    for (const each of all) statuses.push(await status(from(...[each].flat())));
    return statuses;
  };
  return { app, logs, from, inTurn };
}

test.each([
  ["in memory", () => ({ limit: 2, window: 60_000 })],
  ["by a limiter", () => ({ limiter: new RateLimiterMemory({ points: 2, duration: 60 }) })],
])(
  "a client past its limit gets a translated 429 until the window ends, counted %s",
  async (_, options) => {
    vi.useFakeTimers({ toFake: ["Date"] });
    const { from, inTurn } = limited(options());
    expect(Object.fromEntries((await from("10.0.0.1")).headers)).toMatchObject({
      ratelimit: '"default";r=1;t=60',
      "ratelimit-policy": '"default";q=2;w=60',
    });
    vi.advanceTimersByTime(30_500);
    expect(await inTurn("10.0.0.1", "10.0.0.2")).toEqual([200, 200]);
    const refused = await from("10.0.0.1", { "accept-language": "de" });
    expect(await refused.json()).toMatchObject({
      status: 429,
      title: "Zu viele Anfragen",
      detail: expect.stringMatching(/^Bitte/),
    });
    expect(Object.fromEntries(refused.headers)).toMatchObject({
      "retry-after": "30",
      ratelimit: '"default";r=0;t=30',
      "access-control-allow-origin": "*",
    });
    vi.advanceTimersByTime(30_000);
    expect(await inTurn("10.0.0.1", "10.0.0.2", "10.0.0.2")).toEqual([200, 200, 429]);
  },
);

test("a union of limiters refuses when any of them does", async () => {
  const limiters = [1, 5].map(
    (points) => new RateLimiterMemory({ keyPrefix: `${points}`, points, duration: 60 }),
  );
  const { inTurn } = limited({
    limit: 1,
    window: 60_000,
    limiter: new RateLimiterUnion(...limiters),
  });
  expect(await inTurn("10.0.0.1", "10.0.0.1")).toEqual([200, 429]);
});

test("IPv6 counts by prefix, and a wrapped IPv4 address as itself", async () => {
  const { inTurn } = limited({ limit: 1, window: 60_000 });
  expect(
    await inTurn(
      "2001:db8::1",
      "2001:DB8:0:0:ffff::2",
      "2001:db8:0:1::1",
      "10.0.0.1",
      "::ffff:10.0.0.1",
      "::ffff:10.0.0.2",
    ),
  ).toEqual([200, 429, 200, 200, 429, 200]);
});

test("a key of any length counts for itself, and never for an address", async () => {
  const { inTurn } = limited({ limit: 1, window: 60_000, key: async (c) => c.header("x-key") });
  const keyed = (key) => ["10.0.0.1", { "x-key": key }];
  const long = "k".repeat(5000);
  expect(
    await inTurn(
      keyed("10.0.0.1"),
      "10.0.0.1",
      keyed(`${long}a`),
      keyed(`${long}b`),
      keyed(`${long}a`),
    ),
  ).toEqual([200, 200, 200, 200, 429]);
});

test("a flood of clients pushes out the quiet ones, and not one that goes on", async () => {
  const { inTurn, from } = limited({
    limit: 1,
    window: 3_600_000,
    key: (c) => c.header("x-forwarded-for"),
  });
  expect(await inTurn("quiet", "busy")).toEqual([200, 200]);
  for (let at = 0; at < 101_000; at++) await from(at % 10_000 ? `${at}` : "busy");
  expect(await inTurn("quiet", "busy")).toEqual([200, 429]);
}, 120_000);

test.each([
  ["allow", [200, 200], 1],
  ["refuse", [503, 503], 2],
])("while the store is down or hangs, %s gives %j", async (whenDown, statuses, logged) => {
  const answers = [() => Promise.reject(new Error("down")), () => new Promise(() => {})];
  const { inTurn, logs } = limited({
    limit: 1,
    window: 1000,
    whenDown,
    limiter: { consume: () => answers.shift()() },
  });
  expect([await inTurn("10.0.0.1", "10.0.0.1"), logs.length]).toEqual([statuses, logged]);
});

test("two limits both show, OpenAPI has the 429, and an export is not counted", async () => {
  const { app, from } = limited(
    { limit: 5, window: 1000, name: "burst" },
    { limit: 9, window: 60_000 },
  );
  expect((await from("10.0.0.1")).headers.get("ratelimit-policy")).toBe(
    '"burst";q=5;w=1, "default";q=9;w=60',
  );
  expect(openapi(app, { title: "a", version: "1" }).paths["/"].get.responses).toHaveProperty("429");
  expect(
    await names(
      exported(site({ "/a": page(""), "/b": page("") }).use(rateLimit({ limit: 1, window: 1000 }))),
    ),
  ).toHaveLength(3);
});

test.each([
  [{ limit: 1 }],
  [{ limit: Number.NaN, window: 1 }],
  [{ limit: 1, window: 1, whenDown: "open" }],
])("rateLimit refuses %j", (options) => {
  expect(() => rateLimit(options)).toThrow(/^rateLimit: /);
});

onBothDrivers((start) => {
  test("a write needs the current tag, also one that compress has made weak", async () => {
    const { app, request } = await start();
    const versions = { a: 7 };
    const notes = app.use(compress()).group("", { use: [ifMatch((c) => versions[c.params.id])] });
    notes.get("/:id", (c) => {
      c.res.headers.set("etag", `"${versions[c.params.id]}"`);
      return "x".repeat(2000);
    });
    notes.put("/:id", (c) => {
      versions[c.params.id] = Number(c.state.version ?? 0) + 1;
    });
    const put = (id, headers) => request(`/${id}`, { method: "PUT", headers });
    const tag = (await request("/a", { headers: { "accept-encoding": "gzip" } })).headers.get(
      "etag",
    );
    expect(await (await put("a")).json()).toMatchObject({
      status: 428,
      detail: expect.stringContaining("If-Match"),
    });
    const tries = [
      ["a", { "if-match": tag }],
      ["a", { "if-match": tag }],
      ["a", { "if-match": '"x,y", "8"' }],
      ["a", { "if-match": "*" }],
      ["b", { "if-match": "*" }],
      ["b", { "if-none-match": "*" }],
      ["b", { "if-none-match": "*" }],
    ];
    const statuses = [];
    for (const each of tries) statuses.push(await status(put(...each)));
    expect([tag, statuses, versions]).toEqual([
      'W/"7"',
      [204, 412, 204, 204, 412, 204, 412],
      { a: 10, b: 1 },
    ]);
    const { get, put: write } = openapi(app, { title: "a", version: "1" }).paths["/{id}"];
    expect(write).toMatchObject({
      parameters: [
        {},
        { name: "If-Match", in: "header", required: false },
        { name: "If-None-Match" },
      ],
      responses: { 412: {}, 428: {} },
    });
    expect(get.parameters).toHaveLength(1);
  });
});
