import { setImmediate as turn } from "node:timers/promises";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { HttpError } from "wholly";
import { cache } from "wholly/middleware";
import { gate } from "../support/async.ts";
import { makeApp } from "../support/drivers.ts";
import { holds } from "../support/property.ts";

const page = fc.constantFrom("a", "a", "a", "b");
const request = fc.record({
  kind: fc.constant("request"),
  page,
  language: fc.constantFrom("de-AT", "de-DE", "de", "en"),
  isPersonal: fc.nat(9).map((roll) => roll === 5),
});
const finish = fc.record({
  kind: fc.constant("finish"),
  pick: fc.nat(5),
  how: fc.constantFrom("ok", "ok", "ok", "ok", "fails", "halfway", "cookie", "gone", "left"),
});
const steps = fc.array(
  fc.oneof(
    { weight: 8, arbitrary: request },
    { weight: 5, arbitrary: finish },
    { weight: 3, arbitrary: fc.record({ kind: fc.constant("wait"), seconds: fc.nat(4) }) },
    { weight: 1, arbitrary: fc.record({ kind: fc.constant("purge"), page }) },
  ),
  { minLength: 10, maxLength: 60, size: "max" },
);
const lifetimes = fc.record({
  maxAge: fc.integer({ min: 1, max: 3 }),
  staleWhileRevalidate: fc.nat(4),
  staleIfError: fc.nat(8),
});

/** The manual's rules, without a store. A body names the request whose run of the route made it. */
class Model {
  now = 0;
  /** By request. */
  answers = {};
  running = [];
  purges = { a: 0, b: 0 };
  entries = new Map();
  constructor(lifetime) {
    this.lifetime = lifetime;
  }

  keyOf({ page, language }) {
    return `${page} ${language.slice(0, 2)} ${this.purges[page]}`;
  }

  serve(request, grace) {
    const entry = this.entries.get(this.keyOf(request));
    if (!entry || this.now - entry.at >= this.lifetime.maxAge + grace) return false;
    this.answers[request.id] = `${entry.body}, age ${this.now - entry.at}`;
    return true;
  }

  arrive(request, waits = 0, last = undefined) {
    if (request.isPersonal) return this.running.push({ request, waiters: [] });
    if (this.serve(request, last === "failed" ? this.lifetime.staleIfError : 0)) return;
    const key = this.keyOf(request);
    const isAlone = last === "unstorable" || waits === 3;
    const fill = !isAlone && this.running.find((run) => run.key === key && !run.isAlone);
    const sawStale = this.entries.has(key);
    if (!fill) this.running.push({ request, key, isAlone, sawStale, waiters: [] });
    else if (!this.serve(request, this.lifetime.staleWhileRevalidate))
      fill.waiters.push([request, waits + 1]);
  }

  finish(run, how) {
    const { request, key, sawStale, waiters } = run;
    this.running = this.running.filter((each) => each !== run);
    const body = `${request.page} in ${request.language.slice(0, 2)} by ${request.id}`;
    const result = { ok: "stored", cookie: "unstorable", gone: "unstorable", left: "left" }[how];
    if (how === "ok" || how === "cookie") this.answers[request.id] = body;
    if (how === "ok" && key) this.entries.set(key, { body, at: this.now });
    if (how === "gone") this.answers[request.id] = "404";
    if (result === "unstorable" && sawStale) this.entries.delete(key);
    if (!result && !(sawStale && this.serve(request, this.lifetime.staleIfError)))
      this.answers[request.id] = "500";
    for (const [waiter, waits] of waiters) this.arrive(waiter, waits, result ?? "failed");
  }
}

/** An app whose routes run until the test says how they end. */
function realCache(lifetime) {
  const { app } = makeApp({ locales: ["en", "de"] });
  const cached = cache({ ...lifetime, tags: (c) => [c.params.page] });
  const [answers, running, clients] = [{}, new Map(), new Map()];
  app.get("/:page", { use: [cached] }, async (c) => {
    const [id, ending] = [Number(c.header("x-id")), gate()];
    running.set(id, ending.open);
    const how = await ending.opened;
    running.delete(id);
    // With a tag of its own nothing is hashed, and so all work ends within a few turns of the event loop.
    c.res.headers.set("etag", `"${id}"`);
    if (how === "cookie") c.res.setCookie("a", "1");
    if (how === "gone") throw new HttpError(404);
    if (how === "fails") throw new Error("Failed.");
    if (how === "left") return "cut short";
    if (how === "halfway") return halfway();
    return `${c.params.page} in ${c.locale} by ${id}`;
  });
  const send = async ({ id, page, language, isPersonal }) => {
    const headers = { "x-id": id, accept: "text/plain", "accept-language": language };
    if (isPersonal) headers.authorization = "Bearer a";
    const { signal } = clients.set(id, new AbortController()).get(id);
    const response = await app.request(`/${page}`, { headers, signal }).catch(() => {});
    if (signal.aborted) return;
    const age = response.headers.has("age") ? `, age ${response.headers.get("age")}` : "";
    // A request that passes by the cache has its stream cut, which counts as the same failure.
    const body = await response.text().catch(() => "500");
    answers[id] = response.ok ? body + age : `${response.status}`;
  };
  const end = (id, how) => {
    if (how === "left") clients.get(id).abort();
    running.get(id)(how);
  };
  return { answers, running, send, end, purge: cached.purge };
}

async function* halfway() {
  yield "the first half";
  throw new Error("Failed.");
}

test("after each step, the same routes run and the same answers have left as in the model", async () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  await holds([lifetimes, steps], async (lifetime, all) => {
    const [model, real] = [new Model(lifetime), realCache(lifetime)];
    const take = async (step, id) => {
      if (step.kind === "request") {
        model.arrive({ ...step, id });
        real.send({ ...step, id });
      } else if (step.kind === "wait") {
        model.now += step.seconds;
        vi.setSystemTime(Date.now() + step.seconds * 1000);
      } else if (step.kind === "purge") {
        model.purges[step.page]++;
        await real.purge(step.page);
      } else if (model.running.length > 0) {
        const run = model.running[step.pick % model.running.length];
        model.finish(run, step.how);
        real.end(run.request.id, step.how);
      }
      await turn();
      await turn();
      expect(new Set(real.running.keys())).toEqual(
        new Set(model.running.map(({ request }) => request.id)),
      );
      expect(real.answers).toEqual(model.answers);
    };
    for (const [id, step] of all.entries()) await take(step, id);
    while (model.running.length > 0) await take({ kind: "finish", pick: 0, how: "ok" });
  });
});
