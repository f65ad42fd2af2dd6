import { expect, test } from "vitest";
import { defineError, Handler, HttpError } from "wholly";
import { openapi } from "wholly/openapi";
import { z } from "zod";
import { gate, sleep } from "../support/async.ts";
import { json, listen, makeApp, onBothDrivers, post, status, text } from "../support/drivers.ts";

const twice = async (_, next) => {
  await next().catch(() => {});
  await next();
};

onBothDrivers((start) => {
  test("around runs after all of use and after validation, from the outside in", async () => {
    const { app, request } = await start();
    const seen = [];
    const step = (name) => (c, next) => {
      seen.push([name, c.body?.n]);
      return next();
    };
    const body = z.object({ n: z.number() });
    app
      .group("/a", { around: [step("outer")], use: [step("group")] })
      .group("/b", { around: [step("inner")] })
      .post("/", { around: [step("own")], use: [step("route")], body }, () => "ok");
    expect(await status(request("/a/b", post("{}")))).toBe(422);
    expect(seen.splice(0).map(([name]) => name)).toEqual(["group", "route"]);
    expect(await text(request("/a/b", post('{"n":1}')))).toBe("ok");
    expect(seen.slice(2)).toEqual([
      ["outer", 1],
      ["inner", 1],
      ["own", 1],
    ]);
  });

  test.each([
    ["throws", () => Promise.reject(new Error("no"))],
    ["answers", (c) => c.reply(202, "first", { headers: { "x-first": "1" } })],
    ["streams", () => new Response("first", { status: 202 })],
  ])("a second try drops all of a first that %s", async (_, first) => {
    const { app, request, logs } = await start();
    const ran = [];
    let tries = 0;
    const again = async (c, next) => {
      c.res.headers.set("cache-control", "no-store");
      await next().catch(() => {});
      c.res.headers.set("x-again", "1");
      c.beforeSend(() => ran.push("own hook"));
      await next();
    };
    const inner = (c, next) => {
      c.res.headers.append("x-inner", "1");
      return next();
    };
    const body = z.object({ tags: z.array(z.string()) });
    app.post("/", { around: [again, inner], body }, (c) => {
      const at = ++tries;
      c.body.tags.push(`${at}`);
      c.body[`try${at}`] = true;
      c.res.setCookie(`try${at}`, "1");
      c.beforeSend(() => ran.push(`hook ${at}`));
      c.afterCommit(() => ran.push(`work ${at}`));
      return at === 1 ? first(c) : c.body;
    });
    const response = await request("/", post('{"tags":["a"]}'));
    expect([response.status, await response.json()]).toEqual([
      200,
      { tags: ["a", "2"], try2: true },
    ]);
    expect(
      ["cache-control", "x-again", "x-inner", "x-first"].map((name) => response.headers.get(name)),
    ).toEqual(["no-store", "1", "1", null]);
    expect(response.headers.getSetCookie()).toEqual([expect.stringMatching(/^try2/)]);
    await expect.poll(() => ran).toEqual(["own hook", "hook 2", "work 2"]);
    expect(logs).toEqual([]);
  });

  test.each([
    ["a success", () => "ok", 1],
    ["a redirect", (c) => c.redirect("/"), 1],
    ["a refusal", (c) => c.reply(409), 0],
    ["an error", () => Promise.reject(new HttpError(402)), 0],
    ["a hook that fails", (c) => c.beforeSend(() => Promise.reject(new HttpError(402))), 0],
    ["a timeout", () => sleep(150), 0],
  ])("without a transaction, afterCommit goes by the response: %s", async (_, answer, expected) => {
    const { app, request } = await start({ timeout: 100 });
    let mails = 0;
    app.post("/", (c) => {
      c.afterCommit(() => mails++);
      return answer(c);
    });
    await text(request("/", post("")));
    await app.close();
    expect(mails).toBe(expected);
  });

  test("a stream may refill one array", async () => {
    const { app, request } = await start();
    app.get("/", async function* () {
      const chunk = Buffer.alloc(1);
      for (const letter of "abcd") yield chunk.fill(letter);
    });
    expect(await text(request("/"))).toBe("abcd");
  });
});

test("next() cannot be called again in use, or before it has settled", async () => {
  const { app, logs } = makeApp();
  app.get("/use", { use: [twice] }, () => "");
  app.get("/early", { around: [(_, next) => Promise.all([next(), next()])] }, () => sleep(1));
  expect([await status(app.request("/use")), await status(app.request("/early"))]).toEqual([
    500, 500,
  ]);
  expect(logs.map(({ err }) => err.message)).toEqual(
    Array(2).fill(expect.stringMatching(/twice.*around/)),
  );
});

test.each([
  ["wait", () => sleep(20)],
  ["never yield", async () => {}],
])("all tries share one timeout, also those that %s", async (_, pause) => {
  const { app } = makeApp({ timeout: 100 });
  const forever = async (c, next) => {
    while (!c.signal.aborted) await next().catch(() => {});
  };
  app.get("/", { around: [forever] }, () => pause().then(() => Promise.reject(new HttpError(409))));
  expect(await status(app.request("/"))).toBe(503);
});

test("a try ends only when a route that was overtaken has ended", async () => {
  const { app } = makeApp();
  const events = [];
  const impatient = (c, next) => Promise.race([next(), sleep(5, c.reply(504))]);
  app.get("/", { around: [twice, impatient] }, async () => {
    if (events.push("start") > 1) return "second";
    await sleep(40);
    events.push("end");
    return "first";
  });
  expect([await text(app.request("/")), events]).toEqual(["second", ["start", "end", "start"]]);
});

test("work that afterCommit gets late still runs, and its failure is logged", async () => {
  const { app, logs } = makeApp();
  app.get("/", (c) => c.waitUntil(sleep(5).then(() => c.afterCommit(() => JSON.parse("{")))));
  app.get("/promise", (c) => c.afterCommit(Promise.resolve()));
  await app.request("/");
  await app.close();
  expect(logs).toMatchObject([{ message: "Background work failed" }]);
  expect(await status(app.request("/promise"))).toBe(500);
});

test("a route that has timed out counts as in flight, and shutdown waits for it", async () => {
  const { app } = makeApp({ timeout: 50 });
  const events = [];
  const done = gate();
  const rollsBack = (_, next) => next().catch(() => void events.push("rollback"));
  app.get("/slow", { use: [rollsBack] }, () => done.opened);
  app.get("/", () => "ok");
  app.onClose(() => events.push("close"));
  const server = await listen(app, { maxInFlight: 1, shutdownTimeout: 10_000 });
  expect([await status(fetch(`${server.url}/slow`)), await status(fetch(server.url))]).toEqual([
    503, 503,
  ]);
  sleep(100).then(done.open);
  await server.close();
  expect(events).toEqual(["rollback", "close"]);
});

test("a group's params are checked before its use, and joined with each route's", async () => {
  const { app } = makeApp();
  const seen = [];
  const guard = (c, next) => {
    seen.push(c.params.org);
    return next();
  };
  const org = app.group("/orgs/:org", {
    params: z.strictObject({ org: z.number() }),
    use: [guard],
  });
  const team = org.group("/:team", { params: z.looseObject({ team: z.string().toUpperCase() }) });
  team.get("/plain/:name", (c) => c.params);
  team.get("/strip/:id", { params: z.object({ id: z.number() }) }, (c) => c.params);
  team.get("/loose/:id", { params: z.looseObject({ id: z.number() }) }, (c) => c.params);
  expect([await json(app.request("/orgs/x/a/plain/b")), seen]).toMatchObject([
    { status: 422, errors: [{ in: "params", path: "org" }] },
    [],
  ]);
  const all = ["plain/b", "strip/2", "loose/2"].map((rest) =>
    json(app.request(`/orgs/1/a/${rest}`)),
  );
  expect([await Promise.all(all), seen]).toEqual([
    [{ name: "b" }, { id: 2 }, { id: 2 }].map((own) => ({ org: 1, team: "A", ...own })),
    [1, 1, 1],
  ]);
});

test("a group's params, errors and around hold under a mount, and are in the document", async () => {
  const Suspended = defineError({ status: 402, code: "suspended" });
  const Busy = defineError({ status: 423, code: "busy" });
  const lock = Object.assign((_, next) => next().then(() => "locked"), { errors: [Busy] });
  const inner = new Handler();
  const params = z.object({ org: z.int(), region: z.enum(["eu"]) });
  inner.group("/:org", { params, errors: [Suspended], around: [lock] }).get("/", () => "open");
  const { app } = makeApp();
  app.mount("/:region", inner);
  expect([await text(app.request("/eu/1")), await status(app.request("/us/1"))]).toEqual([
    "locked",
    422,
  ]);
  expect(openapi(app, { title: "a", version: "1" }).paths["/{region}/{org}"].get).toMatchObject({
    parameters: [{ schema: { enum: ["eu"] } }, { schema: { type: "integer" } }],
    responses: { 402: {}, 422: {}, 423: {} },
  });
});

test.each([
  [{ around: () => {} }, /around takes a list/],
  [{ params: {} }, /not a Standard Schema/],
  [{ errors: [Error] }, /defineError/],
])("a group refuses %o", (options, message) => {
  expect(() => new Handler().group("/", options)).toThrow(message);
});

test("a second try gets its dates, sets and maps as the first did", async () => {
  const { app } = makeApp();
  const body = z.object({
    at: z.coerce.date(),
    tags: z.set(z.string()),
    counts: z.map(z.string(), z.array(z.int())),
  });
  app.post("/", { around: [twice], body }, ({ body: { at, tags, counts } }) => {
    at.setUTCDate(at.getUTCDate() + 10);
    tags.add(`${tags.size}`);
    counts.get("a").push(counts.size);
    counts.set(`${counts.size}`, []);
    return [at.getUTCDate(), [...tags], [...counts]];
  });
  const sent = JSON.stringify({ at: "2026-01-01", tags: ["a"], counts: { a: [] } });
  expect(await json(app.request("/", post(sent)))).toEqual([
    11,
    ["a", "1"],
    [
      ["a", [1]],
      ["1", []],
    ],
  ]);
});
