import { expect, test } from "vitest";
import { HttpError } from "wholly";
import { session } from "wholly/middleware";
import { gate, sleep } from "../support/async.ts";
import { onBothDrivers } from "../support/drivers.ts";

const [OLD, NEW] = ["o".repeat(32), "n".repeat(32)];
const cookieOf = (response) => response.headers.getSetCookie().at(-1)?.split(";")[0];
const refuse = () => Promise.reject(new HttpError(401));

onBothDrivers((start) => {
  /** `after(path)` is the session that a signed-in browser holds after a visit there. */
  async function signedIn(options, secret = OLD) {
    const { app, request, logs } = await start(options);
    const use = [session({ secret })];
    app.get("/login", { use: [session({ secret: OLD })] }, (c) =>
      Object.assign(c.state.session, { user: "ada" }),
    );
    app.get("/read", { use }, (c) => c.state.session);
    const cookie = cookieOf(await request("/login"));
    const visit = (path) => request(path, { headers: { cookie } });
    const after = async (path) => {
      const held = cookieOf(await visit(path)) ?? cookie;
      return (await request("/read", { headers: { cookie: held } })).json();
    };
    return { app, logs, use, visit, after };
  }
  const promote = (c) => Object.assign(c.state.session, { admin: true });

  test("a change is not saved if anything fails afterwards", async () => {
    const { app, use, after } = await signedIn({ limits: { response: 100 } });
    app.get("/outside", { use: [(_, next) => next().then(refuse), ...use] }, promote);
    app.get(
      "/caught",
      { use: [(_, next) => next().catch(() => "sorry"), ...use] },
      (c) => promote(c) && refuse(),
    );
    app.get("/hook", { use }, (c) => c.beforeSend(refuse) ?? promote(c));
    app.get("/large", { use }, (c) => promote(c) && "x".repeat(200));
    app.get("/timeout", { use, timeout: 50 }, (c) => promote(c) && gate().opened);
    const apologises = (c, next) => next().catch(() => Object.assign(c.res, { status: 409 }) && "");
    app.get("/answered", { use: [apologises, (_, next) => next().then(refuse), ...use] }, promote);
    for (const path of ["/outside", "/caught", "/hook", "/large", "/timeout", "/answered"])
      expect([path, await after(path)]).toEqual([path, { user: "ada" }]);
  });

  test("middleware further out hears that a session is too large, before it commits", async () => {
    const { app, use, visit, logs } = await signedIn();
    const commits = [];
    const commit = (_, next) => next().then(() => void commits.push(1));
    app.get("/", { use: [commit, ...use] }, (c) =>
      Object.assign(c.state.session, { text: "x".repeat(5000) }),
    );
    expect([(await visit("/")).status, commits]).toEqual([500, []]);
    expect(logs[0].err.message).toMatch(/too large for its cookie/);
  });

  test("a stream that reads the session after its head varies by cookie", async () => {
    const { app, use, visit } = await signedIn();
    app.get("/", { use }, async function* (c) {
      yield "hello ";
      yield await sleep(5).then(() => c.state.session.user);
    });
    const response = await visit("/");
    expect([await response.text(), response.headers.get("vary")]).toEqual(["hello ada", "Cookie"]);
  });

  test("ending a session survives an error", async () => {
    const { app, use, after } = await signedIn();
    app.get("/set", { use }, (c) => Object.assign(c.state, { session: {} }) && refuse());
    app.get("/delete", { use }, (c) => delete c.state.session.user && refuse());
    app.get(
      "/anew",
      { use },
      (c) => Object.assign(c.state, { session: {} }) && promote(c) && refuse(),
    );
    app.get("/outside", { use: [(_, next) => next().then(refuse), ...use] }, (c) =>
      Object.assign(c.state, { session: {} }),
    );
    app.get("/removed", { use }, (c) => delete c.state.session);
    for (const path of ["/set", "/delete", "/anew", "/outside", "/removed"])
      expect([path, await after(path)]).toEqual([path, {}]);
  });

  test("what the resolver changes is saved, without what a failed or late route changed", async () => {
    const late = gate();
    const resolver = async (_, c) => {
      if (c.path === "/late") late.open();
      await sleep(5);
      c.state.session.returnTo = c.path;
      return c.redirect("/login");
    };
    const { app, use, after } = await signedIn({ resolver });
    app.get("/failed", { use }, (c) => promote(c) && refuse());
    app.get("/late", { use, timeout: 50 }, (c) => late.opened.then(() => promote(c)));
    for (const path of ["/failed", "/late"])
      expect(await after(path)).toEqual({ user: "ada", returnTo: path });
  });

  test("a response that did not use the session stays cacheable, and one with the cookie is private", async () => {
    const { app, use, visit, logs } = await signedIn({}, [NEW, OLD]);
    app.get("/:how", { use }, (c) => {
      c.res.headers.set("cache-control", "public, max-age=60, s-maxage=600, immutable");
      c.res.headers.set("cdn-cache-control", "max-age=600");
      return c.params.how === "used" ? c.state.session.user : "file";
    });
    const seen = async (path) => {
      const { headers } = await visit(path);
      return [
        headers.has("set-cookie"),
        ...["vary", "cache-control", "cdn-cache-control"].map((name) => headers.get(name)),
      ];
    };
    expect(await seen("/unused")).toEqual([
      false,
      null,
      "public, max-age=60, s-maxage=600, immutable",
      "max-age=600",
    ]);
    expect(await seen("/used")).toEqual([true, "Cookie", "private, max-age=60, immutable", null]);
    expect(logs).toEqual([]);
  });
});

test.each([
  { name: "a b" },
  { name: "__Host-s", cookie: { path: "/x" } },
  { cookie: { sameSite: "none", secure: false } },
])("a cookie that browsers would drop fails at start-up: %j", (options) => {
  expect(() => session({ secret: OLD, ...options })).toThrow(TypeError);
});
