import { readFileSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { basicAuth, bearerAuth, session } from "wholly/middleware";
import { json, onBothDrivers } from "../support/drivers.ts";

const [OLD, NEW] = ["o".repeat(32), "n".repeat(32)];
const basic = (pair, encoding) => `Basic ${Buffer.from(pair, encoding).toString("base64")}`;
const cookieOf = (response) => response.headers.getSetCookie()[0]?.split(";")[0];

onBothDrivers((start) => {
  test.each([
    ["/basic", basic("zoë:pa:ss"), "zoë"],
    ["/basic", basic("zoë:pa:ss", "latin1"), "zoë"],
    ["/basic", basic("zoe\u0308:pa:ss"), "zoë"],
    ["/basic", basic("zoë:pa:s"), undefined],
    ["/basic", basic("constructor:"), undefined],
    ["/basic", "Basic !!!", undefined],
    ["/basic", "Bearer one", undefined],
    ["/bearer", "bearer  two", true],
    ["/bearer", "Bearer on", undefined],
    ["/bearer", "", undefined],
    ["/verify", "Bearer ada", { name: "ada" }],
    ["/verify", "Bearer bob", undefined],
  ])("%s with %j is the user %j", async (path, authorization, user) => {
    const { app, request } = await start();
    const guards = {
      "/basic": basicAuth({ users: { zoë: "pa:ss" } }),
      "/bearer": bearerAuth({ token: ["one", "two\n"] }),
      "/verify": bearerAuth({ verify: async (name) => name === "ada" && { name } }),
    };
    app.get(path, { use: [guards[path]] }, (c) => c.state);
    const response = await request(path, { headers: { authorization } });
    expect([response.status, (await response.json()).user]).toEqual([user ? 200 : 401, user]);
    expect(/^(Basic|Bearer) realm=/.test(response.headers.get("www-authenticate"))).toBe(!user);
  });

  async function sessions(options) {
    const { app, request, logs } = await start();
    app.use(session({ secret: OLD, ...options }));
    app.get("/", (c) => c.state.session);
    app.get("/set", (c) => {
      c.state.session = { ...c.query };
      if (c.query.fail) throw new Error("after the change");
    });
    return { logs, visit: (path, cookie = "") => request(path, { headers: { cookie } }) };
  }

  test("a session is encrypted, saved only when changed and successful, and can be ended", async () => {
    const { visit } = await sessions();
    const login = await visit("/set?user=ada");
    const cookie = cookieOf(login);
    expect(login.headers.get("set-cookie")).toMatch(
      /Max-Age=604800; Path=\/; HttpOnly; SameSite=Lax$/,
    );
    expect(
      cookie
        .split(".")
        .map((part) => Buffer.from(part, "base64url"))
        .join(),
    ).not.toContain('"user"');
    const read = await visit("/", cookie);
    expect([await read.json(), cookieOf(read), read.headers.get("vary")]).toEqual([
      { user: "ada" },
      undefined,
      "Cookie, Accept",
    ]);
    expect(cookieOf(await visit("/set?fail=1", cookie))).toBeUndefined();
    expect((await visit("/set", cookie)).headers.get("set-cookie")).toMatch(/^session=; Max-Age=0/);
  });

  test("a forged, foreign or expired cookie is an empty session", async () => {
    const { visit } = await sessions({ maxAge: 60 });
    const cookie = cookieOf(await visit("/set?user=ada"));
    const foreign = cookieOf(
      await (await sessions({ name: "other" })).visit("/set?user=ada"),
    ).replace("other", "session");
    for (const bad of ["session=x", cookie.replace(/\.(.)([^.]+\.[^.]+)$/, ".AA$2"), foreign])
      expect(await json(visit("/", bad))).toEqual({});
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 61_000 });
    onTestFinished(() => vi.useRealTimers());
    expect(await json(visit("/", cookie))).toEqual({});
  });

  test("a session moves to a new key", async () => {
    const old = cookieOf(await (await sessions()).visit("/set?user=ada"));
    const moved = cookieOf(await (await sessions({ secret: [NEW, OLD] })).visit("/", old));
    const { visit } = await sessions({ secret: NEW });
    expect([await json(visit("/", moved)), await json(visit("/", old))]).toEqual([
      { user: "ada" },
      {},
    ]);
  });

  test("a cookie of format 1 opens whole", async () => {
    const stored = readFileSync(
      new URL("../fixtures/stored/session-v1.txt", import.meta.url),
      "utf8",
    );
    expect(await json((await sessions()).visit("/", stored.trim()))).toEqual({
      user: "zoë",
      roles: ["a", "b"],
    });
  });

  test("a session too large for a cookie is an error, not a silent loss", async () => {
    const { visit, logs } = await sessions();
    expect((await visit(`/set?a=${"x".repeat(4000)}`)).status).toBe(500);
    expect(logs[0].err.message).toMatch(/"session".*limit is 4096/);
  });
});

test.each([
  () => bearerAuth({ token: undefined }),
  () => bearerAuth({ token: "" }),
  () => basicAuth({ users: { admin: undefined } }),
  () => session({ secret: undefined }),
  () => session({ secret: "short" }),
])("a missing secret fails at start-up: %s", (make) => {
  expect(make).toThrow(/secret/);
});
