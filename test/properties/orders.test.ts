import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { Handler, HttpError, html } from "wholly";
import { serve } from "wholly/node";
import { auditedPool } from "../support/pool.ts";
import { holds } from "../support/property.ts";

const TIMEOUT = 123_456;
const turn = () => new Promise((resolve) => setImmediate(resolve));

/** Each takes a layer's tools: `wait` for the scheduler, and `fail` and `answer` to end with. */
const KINDS = {
  passes: () => (_, next) => next(),
  awaits:
    ({ wait }) =>
    async (_, next) =>
      void [await wait(), await next(), await wait()],
  forgets: () => (_, next) => void next(),
  forgetsLater:
    ({ wait }) =>
    async (_, next) =>
      void [next(), await wait()],
  swallows: () => (_, next) => next().catch(() => {}),
  catches:
    ({ answer }) =>
    (c, next) =>
      next().catch(() => answer(c)),
  catchesLater:
    ({ wait, answer }) =>
    async (c, next) => {
      try {
        await next();
      } catch {
        await wait();
        return answer(c);
      }
    },
  throwsBefore:
    ({ wait, fail }) =>
    () =>
      wait().then(fail),
  throwsAfter:
    ({ wait, fail }) =>
    (_, next) =>
      next().then(wait).then(fail),
  throwsBeside:
    ({ fail }) =>
    (_, next) =>
      void [next(), fail()],
  answersBeside:
    ({ answer }) =>
    (c, next) =>
      next() && answer(c),
  racesToThrow:
    ({ wait, fail }) =>
    async (_, next) => {
      if (await Promise.race([next(), wait().then(() => true)])) fail();
    },
  racesToAnswer:
    ({ wait, answer }) =>
    async (c, next) => {
      if (await Promise.race([next(), wait().then(() => true)])) return answer(c);
    },
};

const plans = fc.record({
  stack: fc.array(fc.constantFrom(...Object.keys(KINDS)), { maxLength: 4 }),
  onApp: fc.nat(5),
  transactionAt: fc.nat(4),
  pauses: fc.nat(2),
  ending: fc.constantFrom("writes", "returns", "streams", "throws", "redirects"),
  timesOut: fc.boolean(),
  leaves: fc.boolean(),
  shutsDown: fc.boolean(),
});

/** The route leaves its mark on the status, a header, a cookie and the body, with pauses between. */
function routeOf({ pauses, ending }, wait, events) {
  const steps = [
    (c) => {
      c.res.status = 201;
      c.res.headers.set("x-route", "1");
      c.res.write(Buffer.from("route, "));
    },
    (c) => {
      c.res.status = 201;
      c.res.setCookie("route", "1");
    },
    (c) => {
      events.push({ type: "route ended" });
      if (ending === "throws") throw new HttpError(409);
      if (ending === "redirects") throw c.redirect("/route");
      if (ending === "streams") return new Blob(["route, ", "whole"]).stream();
      return ending === "writes" ? c.res.write(Buffer.from("whole")) : "route, whole";
    },
  ];
  const from = (c, at) => {
    const result = steps[at](c);
    if (at === 2) return result;
    return at < pauses ? wait().then(() => from(c, at + 1)) : from(c, at + 1);
  };
  return (c) => from(c, 0);
}

/** Who wrote a response. Any mixture of two is nobody. */
function authorOf({ status, headers, body }, ending) {
  const marks = [headers.has("x-route"), headers.has("set-cookie")];
  const isRoutes =
    ending === "redirects"
      ? status === 303 && headers.get("location") === "/route" && body === ""
      : status === 201 && body === "route, whole";
  if (isRoutes && marks.every(Boolean)) return "route";
  // Middleware that answers after a finished route replaces the body, and keeps the rest whole.
  if (status === 203 && body === "middleware" && marks[0] === marks[1])
    return marks[0] ? "replacer" : "middleware";
  const isErrors =
    status >= 400 && body === `<h1>${status}</h1>` && headers.get("x-resolved") === "1";
  return isErrors && !marks.includes(true) ? "error" : `nobody: ${status} ${body} ${[...headers]}`;
}

function build(plan, wait, events) {
  const { pool, audit } = auditedPool();
  const app = new Handler({
    pool,
    logger: false,
    timeout: plan.timesOut && TIMEOUT,
    observers: [{ commit: (_, outcome) => events.push({ type: "observed", ...outcome }) }],
    resolver: (_, c) => wait().then(() => c.res.headers.set("x-resolved", "1")),
    errorPage: ({ status }) => wait().then(() => html`<h1>${status}</h1>`),
  });
  const layers = plan.stack.map((kind, at) =>
    KINDS[kind]({
      wait,
      fail() {
        events.push({ type: "overruled", isOutside: at < plan.transactionAt });
        throw new HttpError(504);
      },
      answer(c) {
        events.push({ type: "overruled", isOutside: at < plan.transactionAt, answers: true });
        c.res.status = 203;
        return "middleware";
      },
    }),
  );
  layers.splice(plan.transactionAt, 0, async (_, next) => {
    events.push({ type: "begun" });
    try {
      await next();
      events.push({ type: "committed" });
    } catch (error) {
      events.push({ type: "rolled back" });
      throw error;
    }
  });
  app.use(...layers.slice(0, plan.onApp));
  app.get("/", { use: layers.slice(plan.onApp) }, routeOf(plan, wait, events));
  return { app, audit };
}

/** Lets the scheduler, and not the clock, decide when the timeout comes. */
function scheduleTimeouts(current) {
  const { setTimeout: set, clearTimeout: clear } = globalThis;
  vi.stubGlobal("setTimeout", (callback, delay, ...rest) => {
    if (delay !== TIMEOUT) return set(callback, delay, ...rest);
    const timer = { isScheduled: true };
    const { wait, events } = current();
    wait().then(() => timer.isCleared || callback(events.push({ type: "timed out" })));
    return timer;
  });
  vi.stubGlobal("clearTimeout", (timer) =>
    timer?.isScheduled ? Object.assign(timer, { isCleared: true }) : clear(timer),
  );
  onTestFinished(() => vi.unstubAllGlobals());
}

const drivers = {
  fetch: async (app) => ({ send: (init) => app.request("/", init), close: () => app.close() }),
  async node(app) {
    const { url, close } = await serve(app, {
      port: 0,
      host: "127.0.0.1",
      signals: false,
      drainDelay: 0,
    });
    return { send: (init) => fetch(url, { redirect: "manual", ...init }), close };
  },
};

test.each([
  ["fetch", 2000],
  ["node", 150],
])(
  "on the %s driver, every order of events gives one whole response by one author",
  async (driver, runs) => {
    const unhandled = [];
    const collect = (reason) => unhandled.push(reason);
    process.on("unhandledRejection", collect);
    onTestFinished(() => process.off("unhandledRejection", collect));
    let run = {};
    scheduleTimeouts(() => run);
    const authors = new Set();

    await holds(
      [plans, fc.scheduler()],
      async (plan, scheduler) => {
        const events = [];
        const wait = () => scheduler.schedule(Promise.resolve());
        run = { wait, events };
        const { app, audit } = build(plan, wait, events);
        const { send, close } = await drivers[driver](app);
        const leaving = new AbortController();
        const all = (type) => events.filter((event) => event.type === type);
        let response: unknown;
        send({ headers: { accept: "text/html" }, signal: leaving.signal })
          .then(async (got) => ({
            status: got.status,
            headers: got.headers,
            body: await got.text(),
          }))
          .catch((error) => ({ error }))
          .then((result) => {
            response = result;
          });
        while (scheduler.count() === 0 && events.length === 0) await turn();
        if (plan.leaves) wait().then(() => leaving.abort());
        if (plan.shutsDown) wait().then(close);
        while (scheduler.count() > 0 || response === undefined || all("observed").length === 0) {
          if (scheduler.count() > 0) await scheduler.waitNext(1);
          await turn();
        }
        await close();
        await turn();

        const [outcome, ...moreOutcomes] = all("observed");
        expect([moreOutcomes, audit.lent.size, audit.wrongPuts, unhandled]).toEqual([[], 0, 0, []]);
        expect(all("committed").length + all("rolled back").length).toBe(all("begun").length);

        const committedAt = events.findIndex((event) => event.type === "committed");
        const before = events.slice(0, Math.max(committedAt, 0));
        const takesOver = (event) => event.type === "timed out" || event.isOutside;
        const innerAnswered = before.some((event) => event.answers && !event.isOutside);
        if (committedAt !== -1) {
          // It commits on an answer from behind it, and only while that can still be the response.
          expect(innerAnswered || before.some((event) => event.type === "route ended")).toBe(true);
          // A synchronous route has handed its answer over before the layers around it go on.
          const isAtOnce = (event) =>
            event.isOutside &&
            before.some(({ type }, at) => type === "route ended" && at < before.indexOf(event));
          expect(
            before.filter((event) => takesOver(event) && !isAtOnce(event) && !innerAnswered),
          ).toEqual([]);
        }
        if (leaving.signal.aborted && (response.error || outcome.disconnected)) return;

        const author = authorOf(response, plan.ending);
        authors.add(author);
        expect(["route", "replacer", "middleware", "error"]).toContain(author);
        expect(outcome.status).toBe(response.status);
        if (author === "route") expect(committedAt).not.toBe(-1);
        if (committedAt !== -1 && !events.some(takesOver) && !innerAnswered)
          expect(author).toBe("route");
      },
      runs,
    );
    expect([...authors]).toEqual(expect.arrayContaining(["route", "middleware", "error"]));
  },
);
