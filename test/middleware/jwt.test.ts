import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import { expect, test } from "vitest";
import { jwtAuth } from "wholly/middleware";
import { listen, makeApp } from "../support/drivers.ts";

const secret = "s".repeat(32);
const names = { issuer: "id", audience: "api" };
const sign = (claims, key = Buffer.from(secret), header = { alg: "HS256" }) =>
  new SignJWT({ sub: "kim", iss: "id", aud: "api", ...claims })
    .setProtectedHeader(header)
    .sign(key);

function guarded(options) {
  const { app, logs } = makeApp();
  app.get("/", { use: [jwtAuth({ ...names, ...options })] }, (c) => c.state.user?.sub ?? "nobody");
  const answer = async (token) => {
    const response = await app.request("/", {
      headers: token ? { authorization: `Bearer ${await token}` } : {},
    });
    return response.ok ? response.text() : response.status;
  };
  return { answer, logs };
}

test("only a current token for this API, signed as agreed, passes", async () => {
  const { answer, logs } = guarded({ secret });
  const now = Math.floor(Date.now() / 1000);
  const wrong = [
    undefined,
    "a.b.c",
    sign({ exp: now - 1 }),
    sign({ nbf: now + 60 }),
    sign({ aud: "other" }),
    sign({ iss: undefined }),
    sign({}, Buffer.from("t".repeat(32))),
    sign({}, undefined, { alg: "HS512" }),
    new UnsecuredJWT({ sub: "kim", iss: "id", aud: "api" }).encode(),
  ];
  expect(await Promise.all(wrong.map(answer))).toEqual(wrong.map(() => 401));
  expect([await answer(sign({ exp: now + 60 })), logs]).toEqual(["kim", []]);
  const lenient = guarded({ secret, optional: true, clockTolerance: 60_000 });
  expect([await lenient.answer(), await lenient.answer(sign({ exp: now - 1 }))]).toEqual([
    "nobody",
    "kim",
  ]);
});

test("keys come from the issuer once, and its outage is a 503", async () => {
  const [ours, older, theirs] = await Promise.all([1, 2, 3].map(() => generateKeyPair("ES256")));
  const issuer = makeApp();
  issuer.app.get("/jwks", async () => ({
    keys: [
      { ...(await exportJWK(older.publicKey)), kid: "0" },
      { ...(await exportJWK(ours.publicKey)), kid: "1" },
    ],
  }));
  const { url } = await listen(issuer.app);
  const { answer } = guarded({ jwks: `${url}/jwks` });
  const by = ({ privateKey }, kid) => sign({}, privateKey, { alg: "ES256", kid });
  const answers = [
    await answer(by(ours, "1")),
    await answer(by(theirs, "1")),
    await answer(by(theirs, "2")),
    await answer(sign({})),
    await answer(by(ours)),
    await answer(by(theirs)),
  ];
  expect([answers, issuer.outcomes.length]).toEqual([["kim", 401, 401, 401, "kim", 401], 1]);
  expect(await guarded({ jwks: `${url}/none` }).answer(by(ours, "1"))).toBe(503);
});

test.each([
  [{}, /either secret or jwks/],
  [{ secret: "short" }, /32 bytes/],
  [{ secret: `-----BEGIN PUBLIC KEY-----${secret}` }, /Use jwks/],
  [{ secret: Buffer.from(`-----BEGIN PUBLIC KEY-----${secret}`) }, /Use jwks/],
  [{ secret, clockTolerance: "30s" }, /takes milliseconds/],
  [{ secret, algorithms: ["none"] }, /do not go with a secret/],
  [{ secret, audience: undefined }, /an audience/],
  [{ jwks: "https://id.example/jwks", ...names, algorithms: ["HS256"] }, /do not go with jwks/],
  [{ jwks: "https://id.example/jwks", issuer: "id" }, /an audience/],
])("jwtAuth refuses %j", (options, message) => {
  expect(() => jwtAuth(options)).toThrow(message);
});
