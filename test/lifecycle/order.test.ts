import { expect, test } from "vitest";
import { buffered, HttpError, html } from "wholly";
import { compress, secureHeaders } from "wholly/middleware";
import { gate, sleep } from "../support/async.ts";
import { json, onBothDrivers, status, text } from "../support/drivers.ts";

/** Middleware that records how its next() settled. */
function witness() {
  const seen = [];
  const middleware = (_, next) =>
    next().then(
      () => void seen.push("resolved"),
      (error) => seen.push(error.name) && Promise.reject(error),
    );
  return { seen, middleware };
}

/** Middleware that stops waiting for the route, and then does something else. */
const racing = (instead) => async (c, next) => {
  if (await Promise.race([next(), sleep(10, true)])) return instead(c);
};

/** A route that begins an answer at once, and finishes it when the test says. */
function slowRoute() {
  const [go, ended] = [gate(), gate()];
  const route = async (c) => {
    c.res.status = 201;
    c.res.setCookie("early", "1");
    c.res.write("half ");
    await go.opened;
    c.res.status = 202;
    c.res.headers.set("x-late", "1");
    c.locale = "de";
    c.res.write("late ");
    ended.open();
  };
  return { route, finish: () => Promise.resolve(go.open()).then(() => ended.opened) };
}

const marksOf = ({ headers }) => [headers.get("set-cookie"), headers.get("x-late")];

onBothDrivers((start) => {
  test("after a timeout, next() rejects once the route has ended", async () => {
    const { app, request, logs } = await start({ timeout: 10 });
    const { seen, middleware } = witness();
    const go = gate();
    app.use(middleware).get("/", () => go.opened);
    expect([await status(request("/")), [...seen]]).toEqual([503, []]);
    go.open("late");
    await expect.poll(() => seen).toEqual(["TimeoutError"]);
    expect(logs).toHaveLength(1);
  });

  test("middleware on the way out gets the timeout anew, but not for ever", async () => {
    const { app, request } = await start({ timeout: 400 });
    const after = (work) => ({ use: [(_, next) => next().then(work)] });
    app.get(
      "/commits",
      after(() => sleep(250)),
      () => sleep(250, "stored"),
    );
    app.get(
      "/hangs",
      after(() => gate().opened),
      () => sleep(1, "stored"),
    );
    expect(await Promise.all([text(request("/commits")), status(request("/hangs"))])).toEqual([
      "stored",
      503,
    ]);
  });

  test("nothing is sent before middleware that nobody awaits has settled", async () => {
    const { app, request } = await start();
    const failsAfter = (_, next) =>
      next()
        .then(() => sleep(5))
        .then(() => Promise.reject(new Error("after")));
    app.use((_, next) => void next(), failsAfter).get("/", () => "too soon");
    expect(await json(request("/"))).toMatchObject({ status: 500 });
  });

  test("a route that is still running has no say in an error page that takes its time", async () => {
    const { route, finish } = slowRoute();
    const errorPage = async (problem, c) => {
      await finish();
      c.res.headers.set("x-page", "1");
      return html`page ${problem.status}`;
    };
    const { app, request } = await start({ errorPage, locales: ["en", "de"] });
    app.use(racing(() => Promise.reject(new HttpError(504)))).get("/", route);
    const response = await request("/", { headers: { accept: "text/html" } });
    expect([response.status, await response.text(), ...marksOf(response)]).toEqual([
      504,
      "page 504",
      null,
      null,
    ]);
    expect([response.headers.get("x-page"), response.headers.get("content-language")]).toEqual([
      "1",
      "en",
    ]);
  });

  test.each([
    ["a stream", (source) => source],
    ["buffered", buffered],
  ])("nor has a generator that is %s, and next() waits for it", async (_, as) => {
    const go = gate();
    const { seen, middleware } = witness();
    const errorPage = async () => {
      await sleep(5);
      seen.push("page");
      await sleep(5, go.open());
      return html`page`;
    };
    const { app, request } = await start({ errorPage, timeout: 10 });
    async function* generate(c) {
      await go.opened;
      c.res.status = 201;
      c.res.setCookie("late", "1");
      yield "late";
    }
    app.use(middleware).get("/", (c) => as(generate(c)));
    const response = await request("/", { headers: { accept: "text/html" } });
    expect([response.status, await response.text(), ...marksOf(response)]).toEqual([
      503,
      "page",
      null,
      null,
    ]);
    await expect.poll(() => seen).toEqual(["page", "TimeoutError"]);
  });

  test("an answer over the limit fails before next() can resolve", async () => {
    const { app, request } = await start({ limits: { response: 100 } });
    const { seen, middleware } = witness();
    app.use(middleware).get("/", () => ({ text: "é".repeat(50) }));
    expect([await status(request("/")), seen]).toEqual([500, ["RangeError"]]);
  });

  test("a racer keeps its status through Promise.race and through middleware that wraps it", async () => {
    const { app, request } = await start();
    const tooSlow = (c) => Object.assign(c.res, { status: 504 }) && "too slow";
    const racer = (c, next) => Promise.race([next(), sleep(5, c).then(tooSlow)]);
    app.get("/plain", { use: [racer] }, () => gate().opened);
    app.get("/wrapped", { use: [async (c, next) => racer(c, next)] }, () => gate().opened);
    expect([await status(request("/plain")), await status(request("/wrapped"))]).toEqual([
      504, 504,
    ]);
  });

  test("after a timeout, an encoder and a hook keep their say across an await", async () => {
    const encode = async (view, c) => {
      c.res.write("[");
      await sleep(1);
      c.res.write(`${view.status}]`);
    };
    const { app, request } = await start({
      timeout: 10,
      encoders: [{ type: "application/json", encode }],
    });
    app.get("/", (c) => {
      c.beforeSend((own) => sleep(1).then(() => own.res.headers.set("x-error", own.error.status)));
      return gate().opened;
    });
    const response = await request("/");
    expect([await response.json(), response.headers.get("x-error")]).toEqual([[503], "503"]);
  });

  test("an error that overtakes the route fires its signal, and its later failure is logged", async () => {
    const { app, request, logs } = await start();
    app.use(
      racing(() => Promise.reject(new HttpError(408))),
      (_, next) => next(),
    );
    app.get("/", (c) =>
      sleep(60_000, "", { signal: c.signal }).catch(() => Promise.reject(new Error("late"))),
    );
    expect(await status(request("/"))).toBe(408);
    await expect.poll(() => logs.map(({ err }) => err.message)).toEqual(["late"]);
  });

  test("an answer that overtakes the route is sent at once, with nothing of the route's", async () => {
    const { route, finish } = slowRoute();
    const { app, request } = await start();
    const outer = async (c, next) => {
      await next();
      c.res.headers.set("x-outer", c.res.status);
    };
    const stale = (c) => {
      c.res.status = 203;
      c.res.headers.set("x-stale", "1");
      return { stale: true };
    };
    app.use(secureHeaders(), outer, racing(stale)).get("/", route);
    const response = await request("/");
    expect([response.status, await response.json(), ...marksOf(response)]).toEqual([
      203,
      { stale: true },
      null,
      null,
    ]);
    expect(
      ["x-outer", "x-stale", "x-frame-options"].map((name) => response.headers.get(name)),
    ).toEqual(["203", "1", "SAMEORIGIN"]);
    await finish();
  });

  test("such an answer waits for the middleware in between, whose next() rejects", async () => {
    const { app, request } = await start();
    const { seen, middleware } = witness();
    app
      .use(
        racing(() => "stale"),
        middleware,
      )
      .get("/", () => sleep(40, "fresh"));
    expect([await text(request("/")), seen]).toEqual(["stale", ["AbortError"]]);
  });

  test("the timeout ends that wait, and the answer stands", async () => {
    const { app, request } = await start({ timeout: 100 });
    app.use((_, next) => next() && "stale", witness().middleware).get("/", () => gate().opened);
    expect(await text(request("/"))).toBe("stale");
  });

  test("middleware can catch an error that overtook the route, and answer", async () => {
    const { route, finish } = slowRoute();
    const { app, request } = await start();
    const catching = async (c, next) => {
      try {
        await next();
      } catch {
        c.res.status = 503;
        await finish();
        return "caught ".repeat(200);
      }
    };
    app
      .use(
        compress({ threshold: 1e6 }),
        catching,
        racing(() => Promise.reject(new Error("slow"))),
      )
      .get("/", route);
    const response = await request("/");
    expect([response.status, await response.text(), ...marksOf(response)]).toEqual([
      503,
      "caught ".repeat(200),
      null,
      null,
    ]);
  });

  test("a next() that is called after its middleware has finished runs nothing", async () => {
    const { app, request } = await start();
    const late = gate();
    let runs = 0;
    const lateCaller = (_, next) => void sleep(1).then(next).catch(late.open);
    app.use(
      (_, next) =>
        next()
          .then(() => void 0)
          .then(() => late.opened.then(() => {})),
      lateCaller,
    );
    app.get("/", () => ++runs);
    expect([await status(request("/")), runs, (await late.opened).name]).toEqual([
      204,
      0,
      "AbortError",
    ]);
  });

  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  const unreadable = { get: () => expect.unreachable() };
  test.each([
    [
      "a message without a prototype",
      () => Object.assign(new Error(), { message: Object.create(null) }),
    ],
    ["a symbol for a name", () => Object.assign(new Error("x"), { name: Symbol("name") })],
    [
      "getters that throw",
      () =>
        Object.defineProperties(new Error(), {
          stack: unreadable,
          name: unreadable,
          cause: unreadable,
          status: unreadable,
        }),
    ],
    ["a revoked proxy", () => revoked.proxy],
  ])("throwing %s is a logged 500", async (_, make) => {
    const printed = [];
    const { error } = console;
    console.error = (...line) => printed.push(line);
    try {
      const { app, request } = await start({ logger: undefined, debug: true });
      app.use((_, next) => next());
      app.get("/", async () => {
        throw make();
      });
      expect(await json(request("/"))).toMatchObject({ status: 500 });
    } finally {
      console.error = error;
    }
    expect(printed).toEqual([["%s", expect.stringContaining("Request failed")]]);
  });

  test.each(["/%40admin", "/@%61dmin", "/%40admin/a%3ab"])(
    "a guard on c.path sees %s as the router does",
    async (path) => {
      const { app, request } = await start();
      app.use((c, next) => (/^\/@admin(\/a:b)?$/.test(c.path) ? "refused" : next()));
      app.get("/@admin{/:rest}", () => "served");
      expect(await text(request(path))).toBe("refused");
    },
  );

  test("each character has one spelling in c.path, and c.url keeps the client's", async () => {
    const { app, request } = await start();
    app.get("/:word", (c) => [c.path, c.params.word]);
    app.mount("/old/app", (forwarded) => new Response(new URL(forwarded.url).pathname));
    app.get("/url/:word", (c) => c.url.pathname);
    for (const character of "!$&'()*+,;=:@[]^|`{}<>\"é ") {
      const escaped = Buffer.from(character).toString("hex").replace(/../g, "%$&");
      const [plain, other] = [
        await json(request(`/a${character}b`)),
        await json(request(`/a${escaped}b`)),
      ];
      expect([other, plain[1]]).toEqual([plain, `a${character}b`]);
    }
    expect([await text(request("/url/a%2Bb")), await text(request("/old/app/a%2Bb"))]).toEqual([
      "/url/a%2Bb",
      "/a%2Bb",
    ]);
  });
});
