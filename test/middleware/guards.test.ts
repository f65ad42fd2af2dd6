import { exportJWK, exportSPKI, generateKeyPair, SignJWT } from "jose";
import { RateLimiterMemory, RateLimiterUnion, RLWrapperBlackAndWhite } from "rate-limiter-flexible";
import { afterEach, describe, expect, test, vi } from "vitest";
import { HttpError } from "wholly";
import {
  anyOf,
  apiKeyAuth,
  basicAuth,
  bearerAuth,
  csrf,
  ifMatch,
  jwtAuth,
  rateLimit,
} from "wholly/middleware";
import { openapi } from "wholly/openapi";
import { z } from "zod";
import { sleep } from "../support/async.ts";
import { header, json, listen, makeApp, status } from "../support/drivers.ts";
import { rawRequest } from "../support/socket.ts";

afterEach(() => vi.useRealTimers());

const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });
const documentOf = (app) => openapi(app, { title: "a", version: "1" });

describe("anyOf", () => {
  const token = bearerAuth({ verify: (given) => given === "good" && "by token" });
  const key = apiKeyAuth({ header: "X-Key", verify: (given) => given === "good" && "by key" });

  test("the first guard that passes counts, and a 401 has every challenge", async () => {
    const { app } = makeApp();
    app.get("/", { use: [anyOf(token, key)] }, (c) => [c.state.user]);
    const as = (headers) => json(app.request("/", { headers }));
    expect([
      await as({ authorization: "Bearer good", "x-key": "good" }),
      await as({ authorization: "Bearer bad", "x-key": "good" }),
      await as({ "x-key": "bad" }),
    ]).toMatchObject([["by token"], ["by key"], { status: 401 }]);
    expect(await header(app.request("/"), "www-authenticate")).toBe(
      'Bearer realm="Restricted", ApiKey header="X-Key"',
    );
    expect(documentOf(app)).toMatchObject({
      paths: { "/": { get: { security: [{ bearerAuth: [] }, { apiKeyAuth: [] }] } } },
      components: {
        securitySchemes: { apiKeyAuth: { type: "apiKey", in: "header", name: "X-Key" } },
      },
    });
  });

  test("a refusing guard's headers and body reach no other answer", async () => {
    const { app } = makeApp();
    const byHand = (c) => {
      c.res.status = 401;
      c.res.headers.set("www-authenticate", "Custom");
      return c.query.write ? c.res.write("denied") : "denied";
    };
    app.get("/", { use: [anyOf(byHand, key)] }, () => "data");
    const send = async (path, value) => {
      const response = await app.request(path, { headers: { "x-key": value } });
      return [response.status, response.headers.get("www-authenticate"), await response.text()];
    };
    const denied = [401, "Custom", "denied"];
    expect([
      await send("/", "good"),
      await send("/", "bad"),
      await send("/?write=1", "good"),
    ]).toEqual([[200, null, "data"], denied, denied]);
  });

  test("a route's own 401 does not ask the next guard", async () => {
    const { app } = makeApp();
    let runs = 0;
    app.get("/", { use: [anyOf(key, key)] }, () => Promise.reject(new HttpError(401, `${++runs}`)));
    expect([await status(app.request("/", { headers: { "x-key": "good" } })), runs]).toEqual([
      401, 1,
    ]);
  });

  test.each([
    ["a 503", () => Promise.reject(new HttpError(503)), 503, 200],
    ["a redirect", (c) => c.redirect("/login"), 303, 200],
    ["a thrown redirect", (c) => Promise.reject(c.redirect("/login")), 303, 200],
    ["a status", (c) => Object.assign(c.res, { status: 403 }) && "no", 403, 200],
    ["a bug", () => JSON.parse("{"), 500, 500],
  ])(
    "%s from one guard is not hidden by a 401, and leaves no state",
    async (_, refuse, alone, withKey) => {
      const { app } = makeApp();
      const other = (c) => {
        c.state.isAdmin = true;
        return refuse(c);
      };
      app.get("/", { use: [anyOf(other, key)] }, (c) => c.reply(c.state.isAdmin ? 418 : 200));
      expect([
        await status(app.request("/")),
        await status(app.request("/", { headers: { "x-key": "good" } })),
      ]).toEqual([alone, withKey]);
    },
  );
});

test("optional guards are each described alone, and doc.security keeps the schemes", () => {
  const { app } = makeApp();
  const use = ["Bearer", "Token"].map((scheme) =>
    bearerAuth({ scheme, token: "a", optional: true }),
  );
  app.get("/", { use }, () => "");
  expect(documentOf(app).paths["/"].get.security).toEqual([
    { bearerAuth: [] },
    { tokenAuth: [] },
    {},
  ]);
  const other = makeApp().app;
  other.get("/", { use, doc: { security: [{ tokenAuth: [] }] } }, () => "");
  expect(Object.keys(documentOf(other).components.securitySchemes)).toContain("tokenAuth");
});

test.each([
  [bearerAuth({ token: "good" }), "Bearer good"],
  [basicAuth({ users: { a: "b" } }), `Basic ${btoa("a:b")}`],
])("two Authorization headers are refused on Node too (%#)", async (guard, value) => {
  const { app } = makeApp();
  app.get("/", { use: [guard] }, () => "ok");
  const { port } = await listen(app);
  const send = (count) =>
    rawRequest(port, "GET /", `host: a${`\r\nAuthorization: ${value}`.repeat(count)}`);
  expect([await send(1), await send(2)]).toEqual([
    expect.stringMatching(/^\S+ 200/),
    expect.stringMatching(/^\S+ 401/),
  ]);
});

describe("jwtAuth", () => {
  const names = { issuer: "id", audience: "api" };
  const sign = ({ privateKey }, head = {}, claims = {}) =>
    new SignJWT({ sub: "kim", iss: "id", aud: "api", ...claims })
      .setProtectedHeader({ alg: "ES256", ...head })
      .sign(privateKey);

  function guarded(options) {
    const made = makeApp();
    made.app.get("/", { use: [jwtAuth({ ...names, ...options })] }, () => "ok");
    return { ...made, send: async (token) => made.app.request("/", bearer(await token)) };
  }

  async function withIssuer() {
    const issuer = { keys: [], isDown: false, fetches: 0 };
    const { app } = makeApp();
    app.get("/", (c) => (++issuer.fetches && issuer.isDown ? c.reply(500) : { keys: issuer.keys }));
    const publish = async (kid, alg = "ES256") => {
      const pair = await generateKeyPair(alg);
      issuer.keys = [{ ...(await exportJWK(pair.publicKey)), kid, alg }];
      return sign(pair, { kid, alg });
    };
    vi.useFakeTimers({ toFake: ["Date"] });
    return { issuer, publish, ...guarded({ jwks: (await listen(app)).url }) };
  }

  test("known keys serve through an outage of up to a day, and fetches back off", async () => {
    const { issuer, publish, send, logs } = await withIssuer();
    const token = await publish("1");
    await send(token);
    issuer.isDown = true;
    const unknown = await publish("2");
    vi.advanceTimersByTime(11 * 60_000);
    for (let at = 0; at < 20; at++) expect(await status(send(token))).toBe(200);
    expect([issuer.fetches, logs.length, await status(send(unknown))]).toEqual([2, 1, 503]);
    vi.advanceTimersByTime(24 * 3_600_000);
    expect(await status(send(token))).toBe(503);
    issuer.isDown = false;
    vi.advanceTimersByTime(30_000);
    expect([await status(send(unknown)), await status(send(token))]).toEqual([200, 401]);
  });

  test.each([
    ["a new ID", "2"],
    ["the same ID", "1"],
  ])("a key that is rotated under %s is fetched", async (_, kid) => {
    const { publish, send } = await withIssuer();
    await send(publish("1"));
    vi.advanceTimersByTime(10_000);
    expect(await status(send(publish(kid)))).toBe(200);
  });

  test("tokens that name no key get no 401 while it is rotated, or the issuer is down", async () => {
    const { issuer, publish, send } = await withIssuer();
    await send(publish());
    vi.advanceTimersByTime(10_000);
    const token = await publish();
    const overlapping = Array.from({ length: 100 }, (_, at) =>
      sleep(at / 4).then(() => status(send(token))),
    );
    expect(new Set(await Promise.all(overlapping))).toEqual(new Set([200]));
    vi.advanceTimersByTime(10_000);
    issuer.isDown = true;
    expect(await status(send(publish()))).toBe(503);
  });

  test.each(["ES384", "ES512", "RS512", "PS384", "Ed25519"])(
    "a published key may name %s",
    async (alg) => {
      const { publish, send } = await withIssuer();
      expect(await status(send(publish("1", alg)))).toBe(200);
    },
  );

  test.each([
    ["PEM", exportSPKI],
    ["PEM on one line", async (key) => (await exportSPKI(key)).replaceAll("\n", "\\n")],
    ["a JWK", exportJWK],
  ])("a fixed public key may be %s", async (_, spell) => {
    const [ours, theirs, rsa] = await Promise.all(
      ["ES256", "ES256", "RS256"].map((alg) => generateKeyPair(alg)),
    );
    const { send } = guarded({ publicKey: await spell(ours.publicKey) });
    const tokens = [sign(ours), sign(theirs), sign(rsa, { alg: "RS256" })];
    expect(await Promise.all(tokens.map((token) => status(send(token))))).toEqual([200, 401, 401]);
  });

  test.each([
    [{}, { aud: undefined, client_id: "api" }, undefined],
    [{ typ: "at+jwt" }, {}, undefined],
    [{ typ: "JWT" }, { aud: ["other", "api"] }, undefined],
    [{}, { aud: "other", client_id: "api" }, "aud claim is wrong"],
    [{}, { aud: undefined }, "aud claim is wrong"],
    [{}, { iss: "other" }, "iss claim is wrong"],
    [{}, { exp: 1 }, "has expired"],
    [{ typ: "logout+jwt" }, {}, "not an access token"],
    [{ typ: "application/secevent+JWT" }, {}, "not an access token"],
  ])("a token with %j and %j: %s", async (head, claims, reason) => {
    const pair = await generateKeyPair("ES256");
    const { app, send } = guarded({ publicKey: await exportJWK(pair.publicKey) });
    let logged = "unset";
    app.observe({ commit: (c) => (logged = c.logFields.tokenError) });
    const response = await send(sign(pair, head, claims));
    await response.text();
    expect([response.status, response.headers.get("www-authenticate"), logged]).toEqual(
      reason
        ? [401, expect.stringContaining(reason), expect.stringContaining(reason)]
        : [200, null, undefined],
    );
  });
});

describe("rateLimit", () => {
  const memory = (points, duration, more) =>
    new RateLimiterMemory({ points, duration, keyPrefix: `${points}`, ...more });
  function limited(options, appOptions) {
    const made = makeApp({ trustProxy: 1, ...appOptions });
    made.app.get("/", { use: [rateLimit(options)] }, () => "");
    return {
      ...made,
      from: (ip = "10.0.0.1") => made.app.request("/", { headers: { "x-forwarded-for": ip } }),
    };
  }

  test("named limits count apart in one store", async () => {
    const limiter = memory(1, 60);
    const [a, b] = ["a", "b"].map((name) => limited({ limiter, name }));
    expect([await status(a.from()), await status(b.from()), await status(a.from())]).toEqual([
      200, 200, 429,
    ]);
  });

  test("a limiter that spreads requests is no outage", async () => {
    const { from, logs } = limited({
      limiter: memory(2, 2, { execEvenly: true }),
      whenDown: "refuse",
    });
    expect([await status(from()), await status(from()), logs]).toEqual([200, 200, []]);
  });

  test("a union reports one limit whole", async () => {
    const limiter = new RateLimiterUnion(memory(2, 10), memory(100, 3600));
    const { from } = limited({ limiter, limit: 2, window: 10_000 });
    expect(await header(from(), "ratelimit")).toBe('"default";r=1;t=10');
  });

  test.each([
    ["addresses", {}],
    ["keys", { key: (c) => c.ip, name: "api" }],
  ])("black and white lists name %s as the app knows them", async (_, options) => {
    const limiter = new RLWrapperBlackAndWhite({
      limiter: memory(1, 60),
      blackList: ["10.0.0.2"],
      whiteList: ["10.0.0.3"],
    });
    const { from } = limited({ limiter, ...options });
    const statuses = [];
    for (const last of [1, 1, 2, 3, 3]) statuses.push(await status(from(`10.0.0.${last}`)));
    expect([statuses, await header(from("10.0.0.2"), "retry-after")]).toEqual([
      [200, 429, 429, 200, 200],
      "60",
    ]);
  });

  test("clients without an address are reported once", async () => {
    const warnings = [];
    const logger = { error() {}, warn: (_, message) => warnings.push(message) };
    const { app } = limited({ limit: 5, window: 1000 }, { logger });
    await app.request("/");
    await app.request("/");
    expect(warnings).toEqual([expect.stringMatching(/trustProxy.*key/)]);
  });
});

test.each([
  ["PATCH", "/x", { "if-match": '"1"' }, 422],
  ["DELETE", "/2", { "if-match": '"1"' }, 404],
  ["PATCH", "/2", { "if-match": '"1"' }, 404],
  ["PUT", "/2", { "if-match": '"1"' }, 412],
  ["PUT", "/1", { "if-match": "*", "if-none-match": '"0", W/"1"' }, 412],
  ["PUT", "/1", { "if-match": "*", "if-none-match": '"0"' }, 204],
  ["PUT", "/1", { "if-none-match": '"0"' }, 428],
  ["DELETE", "/1", { "if-match": '"1"' }, 204],
])("ifMatch in around: %s %s with %j is a %i", async (method, path, headers, expected) => {
  const { app } = makeApp();
  const current = ifMatch((c) => (c.params.id.toFixed() === "1" ? 1 : undefined));
  app.all("/:id", { params: z.object({ id: z.int() }), around: [current] }, () => {});
  expect(await status(app.request(path, { method, headers }))).toBe(expected);
});

test("csrf takes QUERY for a read", async () => {
  const { app } = makeApp();
  app.use(csrf()).all("/", () => {});
  const send = (method) =>
    status(app.request("/", { method, headers: { "sec-fetch-site": "cross-site" } }));
  expect([await send("QUERY"), await send("POST")]).toEqual([204, 403]);
});
