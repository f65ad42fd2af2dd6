import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import Keyv from "keyv";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { HttpError, html, jsonEncoder, raw, sse } from "wholly";
import {
  apiKeyAuth,
  bearerAuth,
  cache,
  compress,
  cors,
  etag,
  rateLimit,
  session,
  transaction,
} from "wholly/middleware";
import { xmlEncoder } from "wholly/xml";
import { gate } from "../support/async.ts";
import { header, json, makeApp, onBothDrivers, status, text } from "../support/drivers.ts";
import { ROOT } from "../support/folders.ts";

const START = Date.UTC(2026, 0, 1);
const SECRET = "s".repeat(32);
beforeEach(() => void vi.useFakeTimers({ toFake: ["Date"], now: START }));
afterEach(() => void vi.useRealTimers());

const pass = (seconds) => vi.setSystemTime(Date.now() + seconds * 1000);
const report = (response) => header(response, "cache-status");
const many = (count, make) => Array.from({ length: count }, (_, at) => make(at));

/** A route that answers with the number of its run. A step in `next` takes the place of one run. */
function counter() {
  const route = (c) => {
    const run = ++route.runs;
    return (route.next.shift() ?? (() => `run ${run}`))(c, run);
  };
  route.runs = 0;
  route.next = [];
  /** Makes the next run wait, and then do `step`. */
  route.hold = (step = (_, run) => `run ${run}`) => {
    const [started, released] = [gate(), gate()];
    route.next.push(async (c, run) => {
      started.open(c);
      await released.opened;
      return step(c, run);
    });
    return { started: started.opened, release: released.open };
  };
  return route;
}

/** Middleware that tells a test when requests have reached the cache. */
function arrivals() {
  let count = 0;
  const middleware = (_, next) => ++count && next();
  middleware.reach = (wanted) => expect.poll(() => count).toBe(wanted);
  return middleware;
}

const SIDES = ["outside", "inside"];
const beside = (side, other) =>
  side === "outside" ? [other, cache({ maxAge: 60 })] : [cache({ maxAge: 60 }), other];

const fail = () => Promise.reject(new Error("The database is down."));

onBothDrivers((start) => {
  /** An app with a counting route at `/`, behind `use`. */
  async function behind(use, options = {}, routeOptions = {}) {
    const made = await start(options);
    const [route, arrived] = [counter(), arrivals()];
    made.app.get("/", { use: [arrived, ...use], ...routeOptions }, route);
    const get = (headers = {}, init = {}) => made.request("/", { headers, ...init });
    return { ...made, route, arrived, get };
  }

  describe("freshness", () => {
    test("an answer is reused for maxAge, and its headers say so", async () => {
      const { get } = await behind([
        cache({ maxAge: 60, staleWhileRevalidate: 5, staleIfError: 9 }),
      ]);
      const policy = "max-age=60, stale-while-revalidate=5, stale-if-error=9";
      const miss = await get();
      expect(Object.fromEntries(miss.headers)).toMatchObject({
        "cache-control": policy,
        "cache-status": "wholly; fwd=miss; stored",
      });
      pass(59);
      const hit = await get();
      expect(await hit.text()).toBe("run 1");
      expect(Object.fromEntries(hit.headers)).toMatchObject({
        age: "59",
        "cache-control": policy,
        "cache-status": "wholly; hit; ttl=1",
        "content-type": miss.headers.get("content-type"),
      });
      expect(hit.headers.get("x-request-id")).not.toBe(miss.headers.get("x-request-id"));
      pass(1);
      expect(await report(get())).toBe("wholly; fwd=stale; stored");
      expect(await text(get())).toBe("run 2");
    });

    test("a hit in memory is there without waiting", async () => {
      const lengths = [];
      const peek = (c, next) => {
        const rest = next();
        lengths.push(c.res.bytes()?.length);
        return rest;
      };
      const { get } = await behind([
        peek,
        cache({ maxAge: 60, tags: () => ["a"], scope: () => 1 }),
      ]);
      await get();
      await get();
      expect(lengths).toEqual([undefined, 5]);
    });

    test("the route's own max-age and Age shorten the time", async () => {
      const { get, route } = await behind([cache({ maxAge: 60 })]);
      const headers = { "cache-control": "max-age=10", age: 4 };
      route.next.push((c) => c.reply(200, "short", { headers }));
      await get();
      pass(5);
      expect(Object.fromEntries((await get()).headers)).toMatchObject({ ...headers, age: "9" });
      pass(1);
      expect(await text(get())).toBe("run 2");
    });

    test("middleware further out can make browsers ask each time", async () => {
      const asking = (c, next) => c.res.headers.set("cache-control", "max-age=0") ?? next();
      const { get } = await behind([asking, cache({ maxAge: 60 })]);
      await get();
      const hit = await get();
      expect(await hit.text()).toBe("run 1");
      expect(hit.headers.get("cache-control")).toBe("max-age=0");
    });

    test("other methods, ranges and statuses are left to the route", async () => {
      const { app, request } = await start();
      const route = counter();
      app.use(cache({ maxAge: 60 })).add({ method: ["GET", "POST"], path: "/" }, route);
      route.next.push((c) => c.reply(202, "later"));
      expect(await header(request("/"), "cache-control")).toBe(null);
      expect(await text(request("/"))).toBe("run 2");
      expect(await text(request("/", { method: "POST" }))).toBe("run 3");
      expect(await text(request("/", { headers: { range: "bytes=0-1" } }))).toBe("run 4");
      expect(await text(request("/?other"))).toBe("run 5");
      expect(await text(request("/"))).toBe("run 2");
    });

    test("HEAD is answered from a GET's entry, and makes none", async () => {
      const { get, route } = await behind([cache({ maxAge: 60 })]);
      route.next.push(() => "");
      await get({}, { method: "HEAD" });
      expect(await text(get())).toBe("run 2");
      expect(Object.fromEntries((await get({}, { method: "HEAD" })).headers)).toMatchObject({
        "cache-status": "wholly; hit; ttl=60",
        "content-length": "5",
      });
    });

    test("If-Modified-Since is answered from the entry", async () => {
      const { get, route } = await behind([cache({ maxAge: 60 })]);
      const date = new Date(START).toUTCString();
      route.next.push((c) => c.reply(200, "dated", { headers: { "last-modified": date } }));
      await get();
      expect(await status(get({ "if-modified-since": date }))).toBe(304);
      expect(await text(get({ "if-modified-since": new Date(0).toUTCString() }))).toBe("dated");
    });
  });

  describe("requests that miss together", () => {
    test.each([60, 0])("run the route once, with a maxAge of %i", async (maxAge) => {
      const { get, route, arrived } = await behind([cache({ maxAge, staleIfError: 1 })]);
      const { release } = route.hold();
      const all = many(50, () => get());
      await arrived.reach(50);
      release();
      expect(await Promise.all(all.map(text))).toEqual(many(50, () => "run 1"));
      const ids = await Promise.all(all.map((each) => header(each, "x-request-id")));
      expect(new Set(ids).size).toBe(50);
      expect(await Promise.all(all.map(report))).toContain(
        `wholly; fwd=miss; collapsed; ttl=${maxAge}`,
      );
    });

    test.each([
      ["fails", fail],
      ["is stopped", (c) => c.signal.throwIfAborted()],
      ["answers with what it has so far", () => "half"],
    ])(
      "are served by one more run if the first client leaves and its route %s",
      async (_, step) => {
        const { get, route, arrived } = await behind([cache({ maxAge: 60 })]);
        const { started, release } = route.hold(step);
        const client = new AbortController();
        get({}, { signal: client.signal }).catch(() => {});
        const { signal } = await started;
        const others = many(5, () => text(get()));
        await arrived.reach(6);
        client.abort();
        await expect.poll(() => signal.aborted).toBe(true);
        release();
        expect(await Promise.all(others)).toEqual(many(5, () => "run 2"));
      },
    );

    test("do not wait for a route whose client has left", async () => {
      const { get, route, arrived } = await behind([cache({ maxAge: 60 })]);
      const { started, release } = route.hold();
      const client = new AbortController();
      get({}, { signal: client.signal }).catch(() => {});
      await started;
      const other = text(get());
      await arrived.reach(2);
      client.abort();
      expect(await other).toBe("run 2");
      release();
    });

    test("do not share an error", async () => {
      const { get, route, arrived } = await behind([cache({ maxAge: 60 })]);
      const { started, release } = route.hold(fail);
      const first = get();
      await started;
      const others = many(5, () => text(get()));
      await arrived.reach(6);
      release();
      expect(await status(first)).toBe(500);
      expect(await Promise.all(others)).toEqual(many(5, () => "run 2"));
    });

    test("do not share a personal answer", async () => {
      const { get, route, arrived } = await behind([cache({ maxAge: 60 })]);
      const personal = (c, run) => c.res.setCookie("a", "1") ?? `run ${run}`;
      const { release } = route.hold(personal);
      route.next.push(...many(4, () => personal));
      const all = many(5, () => text(get()));
      await arrived.reach(5);
      release();
      expect(new Set(await Promise.all(all)).size).toBe(5);
    });

    test("each get their own variant", async () => {
      const { get, route, arrived } = await behind([cache({ maxAge: 60 })]);
      const themed = (c) => c.reply(200, c.header("x-theme"), { headers: { vary: "X-Theme" } });
      const { release } = route.hold(themed);
      route.next.push(...many(9, () => themed));
      const themes = many(9, (at) => `theme ${at % 3}`);
      const all = themes.map((theme) => text(get({ "x-theme": theme })));
      await arrived.reach(9);
      release();
      expect(await Promise.all(all)).toEqual(themes);
      expect(route.runs).toBe(3);
    });

    test("get the stale answer while one of them refreshes it", async () => {
      const { get, route } = await behind([cache({ maxAge: 10, staleWhileRevalidate: 10 })]);
      await get();
      pass(15);
      const { started, release } = route.hold();
      const refreshing = get();
      await started;
      const stale = await get();
      expect(await stale.text()).toBe("run 1");
      expect(await report(stale)).toBe("wholly; hit; ttl=-5");
      release();
      expect(await text(refreshing)).toBe("run 2");
      expect(await text(get())).toBe("run 2");
    });
  });

  describe("the key", () => {
    test("has the negotiated locale", async () => {
      const { app, request } = await start({ locales: ["en", "de"] });
      let runs = 0;
      app.get("/", { use: [cache({ maxAge: 60 })] }, (c) => `${c.locale} ${++runs}`);
      const get = (tag) => request("/", { headers: { "accept-language": tag } });
      expect(await text(get("de-AT"))).toBe("de 1");
      expect(await text(get("en-GB"))).toBe("en 2");
      const hit = await get("de-DE,en;q=0.5");
      expect(await hit.text()).toBe("de 1");
      expect(hit.headers.get("content-language")).toBe("de");
      expect(hit.headers.get("vary")).toBe("Accept, Accept-Language");
    });

    test("has the URL as a parser spells it", async () => {
      const { app, request } = await start();
      app.get("/a", { use: [cache({ maxAge: 60 })] }, counter());
      const bodies = [];
      for (const path of ["/a?q=%27", "/a?q='", "/a?q=A", "/a?q=a", "/a"])
        bodies.push(await text(request(path)));
      expect(bodies).toEqual(["run 1", "run 1", "run 2", "run 3", "run 4"]);
    });

    test("has the Origin that middleware further out varies by", async () => {
      const tenant = (c, next) => c.res.headers.append("vary", "Origin") ?? next();
      const { get } = await behind([tenant, cache({ maxAge: 60 })]);
      const bodies = [];
      for (const name of ["a", "b", "a"])
        bodies.push(await text(get({ origin: `https://${name}` })));
      expect(bodies).toEqual(["run 1", "run 2", "run 1"]);
    });

    test("has the negotiated encoder", async () => {
      const encoders = [jsonEncoder, xmlEncoder()];
      const { app, request } = await start({ encoders });
      let runs = 0;
      app.get("/", { use: [cache({ maxAge: 60 })] }, () => ({ run: ++runs }));
      const get = (accept) => request("/", { headers: { accept } });
      expect(await json(get("*/*"))).toEqual({ run: 1 });
      expect(await json(get("application/json"))).toEqual({ run: 1 });
      expect(await json(get("application/json, text/plain, */*"))).toEqual({ run: 1 });
      expect(await text(get("application/xml"))).toContain("<run>2</run>");
      expect(await text(get("application/xml, application/json"))).toContain("<run>2</run>");
      expect(await json(get("*/*"))).toEqual({ run: 1 });
      expect(await text(get("application/json;q=0.1, */*"))).toContain("<run>");
      expect(await status(get("image/png"))).toBe(406);
    });

    test("has the locale that a route with fewer locales falls back to", async () => {
      const { app, request } = await start({ locales: ["en", "de", "fr"] });
      app.use(cache({ maxAge: 60 })).get("/", { locales: ["en", "de"] }, (c) => c.locale);
      const get = (tags) => request("/", { headers: { "accept-language": tags } });
      await get("fr, de;q=0.5");
      expect(await header(get("fr, de;q=0.5"), "content-language")).toBe("de");
      expect(await text(get("fr, en;q=0.5"))).toBe("en");
    });

    test("has a header that middleware further out varies by", async () => {
      const tenant = (c, next) => next().then(() => c.res.headers.append("vary", "X-Tenant"));
      const { get } = await behind([tenant, cache({ maxAge: 60 })]);
      const bodies = [];
      for (const name of ["a", "b", "a"]) bodies.push(await text(get({ "x-tenant": name })));
      expect(bodies).toEqual(["run 1", "run 2", "run 1"]);
    });
  });

  describe("staleIfError", () => {
    async function* halfway() {
      yield "the first half";
      await fail();
    }
    async function* stalling(c) {
      yield "the first half";
      await new Promise((resolve) => c.signal.addEventListener("abort", resolve));
    }
    const headers = { "retry-after": 5, "content-type": "text/html" };

    test.each([
      ["throws", fail, 500],
      ["throws after it has written", (c) => c.res.write("half") ?? fail(), 500],
      ["answers 503", (c) => c.reply(503, "sorry", { headers }), 503],
      ["streams half of its answer", halfway, 500],
      ["stalls in its stream", stalling, 503],
      ["times out", () => new Promise(() => {}), 503],
    ])("gives the whole stale answer if the route %s", async (_, step, code) => {
      const use = [cors(), compress({ threshold: 1 }), cache({ maxAge: 10, staleIfError: 10 })];
      const { get, route, logs } = await behind(use, {}, { timeout: 300 });
      await get();
      pass(19);
      route.next.push(step, fail);
      const stale = await get();
      expect(stale.status).toBe(200);
      expect(await stale.text()).toBe("run 1");
      expect(Object.fromEntries(stale.headers)).toMatchObject({
        age: "19",
        "access-control-allow-origin": "*",
        "cache-control": "max-age=10, stale-if-error=10",
        "cache-status": `wholly; fwd=stale; fwd-status=${code}; ttl=-9`,
        "content-type": "text/plain; charset=utf-8",
      });
      expect(stale.headers.has("retry-after")).toBe(false);
      expect(logs.filter(({ message }) => message !== "Request failed")).toEqual([]);
      pass(1);
      expect(await status(get())).toBe(500);
    });

    test.each(SIDES)("has the coding and the tag of a hit, with compress %s", async (side) => {
      const use = [compress({ threshold: 1 }), cache({ maxAge: 1, staleIfError: 60 })];
      const { get, route } = await behind(side === "outside" ? use : use.reverse());
      const gzip = { "accept-encoding": "gzip" };
      const etag = await header(get(gzip), "etag");
      await get({ "accept-encoding": "identity" });
      pass(1);
      route.next.push(fail, fail, fail);
      const stale = await get(gzip);
      expect(Object.fromEntries(stale.headers)).toMatchObject({ etag, "content-encoding": "gzip" });
      expect(stale.headers.get("vary")).toContain("Accept-Encoding");
      const unchanged = await get({ ...gzip, "if-none-match": etag });
      expect([unchanged.status, unchanged.headers.get("etag")]).toEqual([304, etag]);
      expect(await text(get({ "accept-encoding": "identity" }))).toMatch(/^run/);
    });

    test.each([
      ["throws", fail, false],
      ["streams half of its answer", halfway, false],
      ["times out", () => new Promise(() => {}), 1000],
    ])(
      "serves those who waited without another run if the route %s, and logs it",
      async (_, step, timeout) => {
        const use = [cache({ maxAge: 1, staleIfError: 60 })];
        const { get, route, arrived, logs } = await behind(use, {}, { timeout });
        await get();
        pass(1);
        const { release } = route.hold(step);
        const all = many(5, () => text(get()));
        await arrived.reach(6);
        release();
        expect(await Promise.all(all)).toEqual(many(5, () => "run 1"));
        expect(route.runs).toBe(2);
        expect(logs[0]).toMatchObject({ message: "Request failed" });
        if (step === fail) expect(logs).toHaveLength(1);
      },
    );

    test("does not bring back what an error that is mapped to 404 has removed", async () => {
      const mapError = (thrown) => (thrown instanceof RangeError ? new HttpError(404) : undefined);
      const { get, route } = await behind([cache({ maxAge: 1, staleIfError: 60 })], { mapError });
      await get();
      pass(1);
      route.next.push(() => Promise.reject(new RangeError("No such row.")), fail);
      expect(await status(get())).toBe(404);
      expect(await status(get())).toBe(500);
    });

    test("yields to must-revalidate", async () => {
      const { get, route } = await behind([cache({ maxAge: 1, staleIfError: 60 })]);
      const strict = { headers: { "cache-control": "max-age=1, must-revalidate" } };
      route.next.push((c) => c.reply(200, "strict", strict), fail);
      await get();
      pass(1);
      expect(await status(get())).toBe(500);
    });

    test("starts no afterCommit work of the route that failed", async () => {
      const { get, route } = await behind([cache({ maxAge: 1, staleIfError: 60 })]);
      const done = [];
      const answer = (code) => (c) => c.afterCommit(() => done.push(code)) ?? c.reply(code, "");
      route.next.push(answer(200), answer(500), answer(201));
      await get();
      pass(1);
      expect(await status(get())).toBe(200);
      await get();
      await expect.poll(() => done).toEqual([200, 201]);
    });
  });

  describe("what is personal", () => {
    test.each(["authorization", "cookie", "x-api-key", "x-auth-token", "x-key", "x-jwt"])(
      "a request with %s neither reads nor writes an entry",
      async (name) => {
        const { get } = await behind([cache({ maxAge: 60 })]);
        expect(await report(get({ [name]: "a" }))).toBe("wholly; fwd=bypass");
        expect(await text(get())).toBe("run 2");
        expect(await text(get({ [name]: "a" }))).toBe("run 3");
      },
    );

    describe.each([
      ["set-cookie", "a=1"],
      ["cache-control", "private, max-age=5"],
      ["cache-control", "No-Store"],
      ["cache-control", "no-cache"],
      ["vary", "*"],
    ])("%s: %s", (name, value) => {
      const mark = ({ res }) => res.headers.set(name, value);
      test.each([
        ["on the way in", (c, next) => mark(c) ?? next()],
        ["on the way out", (c, next) => next().then(() => mark(c))],
        ["in a hook", (c, next) => c.beforeSend(mark) ?? next()],
      ])("is not kept if middleware on either side sets it %s", async (_, marking) => {
        for (const order of SIDES) {
          const { get } = await behind(beside(order, marking));
          expect(`${await header(get(), "cache-control")}`).not.toContain("max-age=60");
          expect(await text(get())).toBe("run 2");
        }
      });
    });

    test.each(SIDES)(
      "with the session %s, only a page that does not read it is kept",
      async (order) => {
        const { get, route } = await behind(beside(order, session({ secret: SECRET })));
        route.next.push(
          (c) => `${c.state.session.name}`,
          async function* (c) {
            yield "late ";
            yield `${c.state.session.name}`;
          },
        );
        expect(await text(get())).toBe("undefined");
        expect(await text(get())).toBe("late undefined");
        expect(await text(get())).toBe("run 3");
        expect(await text(get())).toBe("run 3");
      },
    );

    test("a scope that is too wide still shares no session", async () => {
      const { app, request } = await start();
      const site = app.use(session({ secret: SECRET }), cache({ maxAge: 60, scope: () => "all" }));
      site.post("/:name", (c) => void Object.assign(c.state.session, c.params));
      site.get("/me", (c) => c.state.session.name);
      for (const name of ["ada", "bob"]) {
        const [cookie] = (
          await header(request(`/${name}`, { method: "POST" }), "set-cookie")
        ).split(";");
        expect(await text(request("/me", { headers: { cookie } }))).toBe(name);
      }
    });

    test("a scope keeps each user's answer, behind the guard and from proxies", async () => {
      const users = new Set(["ada", "bob"]);
      const guard = bearerAuth({ verify: (name) => users.has(name) && name });
      const { get } = await behind([guard, cache({ maxAge: 60, scope: (c) => c.state.user })]);
      const as = (name) => get({ authorization: `Bearer ${name}` });
      expect(await text(as("ada"))).toBe("run 1");
      expect(await text(as("bob"))).toBe("run 2");
      const hit = await as("ada");
      expect(await hit.text()).toBe("run 1");
      expect(hit.headers.get("cache-control")).toBe("private, max-age=60");
      expect(hit.headers.get("vary")).toMatch(/authorization/i);
      users.delete("ada");
      expect(await status(as("ada"))).toBe(401);
    });

    test.each(SIDES)("the user of a guard %s is personal, in any header", async (side) => {
      const guard = apiKeyAuth({ header: "X-Client", verify: (name) => name });
      const { get } = await behind(beside(side, guard));
      await get({ "x-client": "ada" });
      expect(await text(get({ "x-client": "ada" }))).toBe("run 2");
      expect(await status(get())).toBe(401);
    });

    test("a scope does not open what a guard behind the cache protects", async () => {
      const everyone = cache({ maxAge: 60, scope: () => "everyone" });
      const { get } = await behind([everyone, bearerAuth({ token: "demo" })]);
      expect(await text(get({ authorization: "Bearer demo" }))).toBe("run 1");
      expect(await status(get())).toBe(401);
    });

    test.each(SIDES)("a page with a nonce from %s is not kept, but data is", async (side) => {
      const policy = (c, next) =>
        c.res.headers.set("content-security-policy", `script-src 'nonce-${c.id}'`) ?? next();
      const { get, route } = await behind(beside(side, policy));
      route.next.push((c) => html`<script nonce="${c.id}"></script>`);
      await get();
      expect(await text(get())).toBe("run 2");
      expect(await text(get())).toBe("run 2");
    });

    test("a hit that gets a cookie further out is not offered to proxies", async () => {
      const greet = (c, next) =>
        next().then(() => void (c.header("x-new") && c.res.setCookie("a", "1")));
      const { get } = await behind([greet, cache({ maxAge: 60 })]);
      await get();
      const hit = await get({ "x-new": "1" });
      expect(await hit.text()).toBe("run 1");
      expect(hit.headers.get("cache-control")).toBe(null);
    });
  });

  describe("with other middleware", () => {
    const from = (origin) => ({ origin: `https://${origin}.example` });
    const admitting = () => cors({ origin: [from("a").origin, from("b").origin] });

    test.each(SIDES)("each answer has its own headers from cors %s", async (order) => {
      const { get, route } = await behind(beside(order, admitting()));
      for (const name of ["a", "b", "c", "a", "b", "c"]) {
        const { headers } = await get(from(name));
        expect(headers.get("access-control-allow-origin")).toBe(
          name === "c" ? null : from(name).origin,
        );
        expect(headers.get("vary")).toBe("Origin, Accept");
      }
      expect(route.runs).toBe(3);
    });

    test("a route's own Vary: Origin counts behind cors", async () => {
      const { get, route } = await behind([admitting(), cache({ maxAge: 60 })]);
      const echo = (c) => c.reply(200, c.header("origin"), { headers: { vary: "Origin" } });
      route.next.push(echo, echo);
      for (const name of ["a", "b", "a"])
        expect(await text(get(from(name)))).toBe(from(name).origin);
    });

    test("a rate limit counts hits, and its headers are not replayed", async () => {
      const { get } = await behind([
        rateLimit({ limit: 2, window: 60_000 }),
        cache({ maxAge: 60 }),
      ]);
      await get();
      expect(await header(get(), "ratelimit")).toContain("r=0");
      expect(await status(get())).toBe(429);
    });

    test("the headers of another kind of rate limit are not replayed", async () => {
      const { get, route } = await behind([cache({ maxAge: 60 })]);
      const headers = { "x-ratelimit-remaining": 5, "ratelimit-reset": 5 };
      route.next.push((c) => c.reply(200, "counted", { headers }));
      await get();
      expect([...(await get()).headers.keys()].join()).not.toContain("ratelimit");
    });

    const makers = { cache: () => cache({ maxAge: 60, staleIfError: 60 }), compress, etag };
    test.each([
      "cache",
      "cache compress etag",
      "cache etag compress",
      "compress cache etag",
      "compress etag cache",
      "etag cache compress",
      "etag compress cache",
    ])("%s: each client gets its coding, and 304 for its tag", async (order) => {
      const { get, route } = await behind(order.split(" ").map((name) => makers[name]()));
      const page = "<p>é</p>".repeat(500);
      route.next.push(...many(9, () => () => raw(page)));
      const codings = order.includes("compress") ? ["gzip", "identity", "br"] : ["identity"];
      for (const coding of codings) {
        const asked = { "accept-encoding": coding };
        const first = await get(asked);
        const hit = await get({ "accept-encoding": `${coding}, unknown` });
        const tag = first.headers.get("etag");
        expect(await report(hit)).toContain("hit");
        expect(hit.headers.get("content-encoding") ?? "identity").toBe(coding);
        expect(hit.headers.get("etag")).toBe(tag);
        expect(await hit.text()).toBe(await first.text());
        const conditional = { ...asked, "if-none-match": tag };
        const unchanged = await get(conditional);
        expect(unchanged.status).toBe(304);
        expect(unchanged.headers.get("etag")).toBe(tag);
        // A conditional request can refresh the entry too.
        pass(60);
        expect(await status(get(conditional))).toBe(304);
        expect(await report(get(asked))).toContain("hit");
        expect(await header(get(asked), "content-encoding")).toBe(
          first.headers.get("content-encoding"),
        );
      }
    });

    test("a stream and a Response are kept whole", async () => {
      const { app, request } = await start();
      app.use(cache({ maxAge: 60 }), compress({ threshold: 1 }));
      app.get("/response", () => new Response("ab", { headers: { "x-own": "1" } }));
      app.get("/stream", async function* (c) {
        c.res.headers.set("x-own", "1");
        yield* ["a", "b"];
      });
      for (const path of ["/response", "/stream"]) {
        const init = { headers: { "accept-encoding": "identity" } };
        await request(path, init);
        const hit = await request(path, init);
        expect(await report(hit)).toContain("hit");
        expect(hit.headers.get("x-own")).toBe("1");
        expect(await hit.text()).toBe("ab");
      }
    });

    test("events flow at once, and a stream above 5 MiB arrives whole, and neither is kept", async () => {
      const { get, route } = await behind([cache({ maxAge: 60 })]);
      const end = gate();
      route.next.push(
        () =>
          sse(
            (async function* () {
              yield { data: "first" };
              await end.opened;
            })(),
          ),
        async function* () {
          for (let at = 0; at < 7; at++) yield new Uint8Array(2 ** 20);
        },
      );
      const events = await get();
      end.open();
      expect(await events.text()).toContain("first");
      expect((await (await get()).arrayBuffer()).byteLength).toBe(7 * 2 ** 20);
      expect(await text(get())).toBe("run 3");
    });

    test("c.fetch shares entries with clients, and a route may fetch its own URL", async () => {
      const { app, request, get, route } = await behind([cache({ maxAge: 60 })]);
      app.get("/outer", (c) => text(c.fetch("/")));
      route.next.push(async (c) => `around ${await text(c.fetch("/"))}`);
      expect(await text(get())).toBe("around run 2");
      expect(await text(request("/outer"))).toBe("around run 2");
    });

    test("of two caches before a route, the inner one counts", async () => {
      const inner = cache({ maxAge: 5, tags: () => ["a"] });
      const { get } = await behind([cache({ maxAge: 60 }), inner, inner]);
      expect(await header(get(), "cache-control")).toBe("max-age=5");
      expect(await report(get())).toBe("wholly; hit; ttl=5");
      await inner.purge("a");
      expect(await text(get())).toBe("run 2");
    });

    test.each(SIDES)("with a transaction %s, only what has committed is kept", async (order) => {
      let refusals = 3;
      const run = async (work) => {
        await work({});
        if (refusals-- > 0) throw new Error("Could not commit.");
      };
      const inTransaction = transaction(run, { probe() {}, retry: (_, attempt) => attempt < 2 });
      const { get } = await behind([], {}, { around: beside(order, inTransaction) });
      expect(await status(get())).toBe(500);
      expect(await text(get())).toBe("run 4");
      expect(await text(get())).toBe("run 4");
    });
  });

  describe.each([
    ["memory", () => undefined],
    ["a Keyv", () => new Keyv()],
  ])("purge, in %s", (_, store) => {
    test("drops the answers with that tag, and no others", async () => {
      const { app, request } = await start();
      const cached = cache({ maxAge: 60, store: store(), tags: (c) => ["all", c.params.id] });
      app.get("/:id", { use: [cached] }, counter());
      const both = async () => [await text(request("/a")), await text(request("/b"))];
      await both();
      await cached.purge("a");
      expect(await both()).toEqual(["run 3", "run 2"]);
      await cached.purge("all");
      expect(await both()).toEqual(["run 4", "run 5"]);
    });

    test("wins over a fill that is running, and later requests do not wait for that", async () => {
      const cached = cache({ maxAge: 60, store: store(), tags: () => ["a"] });
      const { get, route } = await behind([cached]);
      const { started, release } = route.hold();
      const early = get();
      await started;
      await cached.purge("a");
      expect(await text(get())).toBe("run 2");
      release();
      expect(await text(early)).toBe("run 1");
      expect(await text(get())).toBe("run 2");
    });

    test("leaves no stale answer for a refresh that then fails", async () => {
      const cached = cache({ maxAge: 1, staleIfError: 60, store: store(), tags: () => ["a"] });
      const { get, route } = await behind([cached]);
      await get();
      pass(1);
      const { started, release } = route.hold(fail);
      const refreshing = get();
      await started;
      await cached.purge("a");
      release();
      expect(await status(refreshing)).toBe(500);
    });
  });
});

describe("stores", () => {
  const SAMPLE = join(ROOT, "test/fixtures/stored/cache-v1.json");

  function appOn(store) {
    const made = makeApp({ locales: ["en", "de"] });
    const cached = cache({ maxAge: 60, store, tags: () => ["notes"], scope: () => "ada" });
    made.app.get("/notes", { use: [cached] }, () => "from the route");
    const headers = { "accept-language": "de", "x-theme": "dark" };
    return { ...made, cached, get: () => made.app.request("/notes?page=1", { headers }) };
  }
  const sample = (edit = (stored) => stored) => {
    const records = Object.entries(JSON.parse(readFileSync(SAMPLE, "utf8")));
    return new Keyv(new Map(records.map(([key, stored]) => [key, edit(stored)])));
  };

  test("entries of format 1 open, and can be purged", async () => {
    const { get, cached } = appOn(sample());
    pass(7);
    const hit = await get();
    expect(await hit.json()).toEqual({ title: "Grüße" });
    expect(Object.fromEntries(hit.headers)).toMatchObject({
      age: "7",
      "content-type": "application/json",
      vary: "X-Theme, Accept, Accept-Language",
    });
    await cached.purge("notes");
    expect(await text(get())).toBe("from the route");
  });

  test.each([
    ["of a later format", (stored) => stored.replace('v\\":1,\\"entry', 'v\\":2,\\"entry')],
    ["that is damaged", (stored) => stored.replace('body\\":\\"', 'body\\":\\"!')],
  ])("an entry %s is a miss", async (_, edit) => {
    expect(await text(appOn(sample(edit)).get())).toBe("from the route");
  });

  test.each([
    ["fails", fail],
    ["hangs", () => new Promise(() => {})],
  ])("a store that %s means a miss and one log line, and purge rejects", async (_, broken) => {
    const adapter = { get: broken, set: broken, delete: broken, clear: broken };
    const { get, cached, logs } = appOn(new Keyv({ store: adapter }));
    expect(await text(get())).toBe("from the route");
    expect(await report(get())).toBe("wholly; fwd=miss");
    expect(logs).toMatchObject([{ message: expect.stringContaining("store is down") }]);
    await expect(cached.purge("notes")).rejects.toThrow("store");
  });

  test("memory holds 64 MiB, and drops what was used least", async () => {
    const { app } = makeApp();
    app.get("/:id", { use: [cache({ maxAge: 60 })] }, () => new Uint8Array(4 * 2 ** 20));
    const get = (id) => report(app.request(`/${id}`));
    for (let id = 0; id < 15; id++) await get(id);
    expect(await get(0)).toContain("hit");
    await get(15);
    expect(await get(0)).toContain("hit");
    expect(await get(1)).toContain("miss");
  });
});

test("a second try that fails before the cache leaves nobody waiting for the first", async () => {
  const { app } = makeApp();
  const route = counter();
  let tries = 0;
  const again = (_, next) => next().catch(() => next());
  const begin = (_, next) => (++tries === 2 ? fail() : next());
  app.get("/", { around: [again, begin, cache({ maxAge: 60 })] }, route);
  route.next.push(fail);
  expect(await status(app.request("/"))).toBe(500);
  expect(await text(app.request("/"))).toBe("run 2");
});

test("an export does not use the cache", async () => {
  const { app } = makeApp();
  const route = counter();
  app.get("/", { name: "home", use: [cache({ maxAge: 60 })] }, route);
  await app.export({ write() {} });
  await app.export({ write() {} });
  expect(route.runs).toBe(2);
});

test.each([
  [undefined, "cache takes options"],
  [{}, 'maxAge must be whole seconds, 0 or more, but is "undefined"'],
  [{ maxAge: "60" }, "maxAge must be whole seconds"],
  [{ maxAge: 1, staleIfError: -1 }, "staleIfError must be whole seconds"],
  [{ maxAge: 1, staleWhileRevalidate: 0.5 }, "staleWhileRevalidate must be whole seconds"],
  [{ maxAge: 1, ttl: 1 }, 'no option "ttl"'],
  [{ maxAge: 1, tags: ["a"] }, "tags must be a function"],
  [{ maxAge: 1, store: new Map() }, "store must be a Keyv"],
  [{ maxAge: 1, store: "redis://localhost" }, "store must be a Keyv"],
])("the options %j are refused", (options, message) => {
  expect(() => cache(options)).toThrow(message);
});

test.each([
  [{ scope: () => ({ id: 1 }) }, "scope must give a string or a number"],
  [{ tags: () => "notes" }, "tags must give a list of strings"],
])("a function that gives the wrong kind of value is an error (%#)", async (options, message) => {
  const { app, logs } = makeApp();
  app.get("/", { use: [cache({ maxAge: 1, ...options })] }, () => "");
  expect(await status(app.request("/"))).toBe(500);
  expect(logs[0].err.message).toContain(message);
});

test("purge refuses a list", async () => {
  await expect(cache({ maxAge: 1 }).purge(["a"])).rejects.toThrow("purge takes one tag");
});

test("only a bundle that uses the cache has it, and that needs no Node module", async () => {
  const bundle = async (name) => {
    const stdin = { contents: `export { ${name} } from "wholly/middleware";`, resolveDir: ROOT };
    return (await build({ stdin, bundle: true, format: "esm", write: false })).outputFiles[0].text;
  };
  expect(await bundle("cors")).not.toMatch(/lru-cache|cache-status/);
  expect(await bundle("cache")).toMatch(/lru-cache/);
  expect(await bundle("cache")).not.toMatch(/(import\(|from )["`]node:/);
});
