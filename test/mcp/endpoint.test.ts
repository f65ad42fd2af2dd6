import { ClientCredentialsProvider } from "@modelcontextprotocol/client";
import { SignJWT } from "jose";
import { expect, test } from "vitest";
import { Handler, textDecoder } from "wholly";
import { mcp } from "wholly/mcp";
import {
  anyOf,
  apiKeyAuth,
  cors,
  idempotency,
  ifMatch,
  jwtAuth,
  memoryStore,
} from "wholly/middleware";
import { files } from "wholly/node";
import { xmlEncoder } from "wholly/xml";
import { z } from "zod";
import { header, json, listen, makeApp, status } from "../support/drivers.ts";
import { connect, INFO, ping, VERSIONS } from "../support/mcp.ts";

const secret = "s".repeat(32);
const issuer = "https://id.example.com";
const WELL_KNOWN = "/.well-known/oauth-protected-resource";
const run = () => {};
const name = "tool";

test.each([
  ["needs a name", (app) => app.get("/a", run)],
  ["needs a name", (app) => app.get("/a", { name: "two words" }, run)],
  ["exactly one method", (app) => app.all("/a", { name }, run)],
  [
    "takes a file",
    (app) => app.post("/a", { name, body: z.object({ f: z.array(z.file()) }) }, run),
  ],
  ["gives a file", (app) => app.get("/a", { name, response: z.file() }, run)],
  ["serves files", (app) => app.get("/a/*path", { name }, files("docs"))],
  ["connection open", (app) => app.get("/a", { name, events: z.string() }, run)],
  ["connection open", (app) => app.get("/a", { name, status: 101 }, run)],
  ["read JSON", (app) => app.post("/a", { name, body: z.string(), decoders: [textDecoder] }, run)],
  ["write JSON", (app) => app.get("/a", { name, encoders: [xmlEncoder()] }, run)],
  ["header x-a", (app) => app.get("/a", { name, headers: z.object({ "x-a": z.string() }) }, run)],
  ["header If-Match", (app) => app.put("/a", { name, around: [ifMatch(() => 1)] }, run)],
  [
    "header Idempotency-Key",
    (app) =>
      app.post(
        "/a",
        { name, around: [idempotency({ store: memoryStore(), required: true })] },
        run,
      ),
  ],
  ["another host", (app) => app.group("", { host: "a.example" }).get("/a", { name }, run)],
  ["another app", () => new Handler().get("/a", { name }, run)],
  [
    "convert function",
    (app) =>
      app.post(
        "/a",
        {
          name,
          body: { "~standard": { version: 1, vendor: "own", validate: (value) => ({ value }) } },
        },
        run,
      ),
  ],
])("a route is refused at the start: %s", async (reason, add) => {
  const { app } = makeApp();
  app.group("/mcp").register(mcp([add(app)], INFO));
  await expect(listen(app)).rejects.toThrow(new RegExp(`mcp: .*/a.*${reason}`));
});

test("wrong arguments are refused at once", () => {
  expect(() => mcp([], { name })).toThrow("a name and a version");
  expect(() => mcp([], { ...INFO, origins: [] })).toThrow('no option "origins"');
  expect(() => mcp(["listNotes"], INFO)).toThrow("a list of routes");
});

test.each([
  [200, "https://api.example", undefined],
  [200, "https://api.example", "https://app.example"],
  [200, "http://localhost:3000", "http://localhost:3000"],
  [403, "http://localhost:3000", "http://localhost:4000"],
  [403, "https://api.example", "https://other.example"],
  [403, "https://api.example", "null"],
  [403, "http://rebound.example", "http://rebound.example"],
])("the answer is %i at %s for the origin %s", async (expected, url, origin) => {
  const { app } = makeApp();
  app.group("/mcp").register(mcp([], { ...INFO, origin: "https://app.example" }));
  expect(await status(app.request(`${url}/mcp`, ping(origin && { origin })))).toBe(expected);
});

test("the endpoint takes only POST, JSON, and a body within the app's limit", async () => {
  const { app } = makeApp({ limits: { body: 100 } });
  app.register(mcp([], INFO));
  expect(await status(app.request("/"))).toBe(405);
  expect(await status(app.request("/", { ...ping(), body: " ".repeat(101) }))).toBe(413);
  expect(await json(app.request("/", { ...ping(), body: "{" }))).toMatchObject({
    error: { code: -32700 },
  });
});

test.each(["", "\uFEFF \n"])("a batch is refused, and runs no tool (after %j)", async (start) => {
  const { app } = makeApp();
  let runs = 0;
  app.group("/mcp").register(mcp([app.post("/a", { name }, () => ({ runs: ++runs }))], INFO));
  const call = { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name } };
  const body = start + JSON.stringify([call, call]);
  const response = await fetch(`${(await listen(app)).url}/mcp`, { ...ping(), body });
  expect([response.status, (await response.json()).error?.code, runs]).toEqual([400, -32600, 0]);
});

test.each([
  ["Bearer", "Bearer @"],
  ['Bearer, Basic realm="a"', 'Bearer @, Basic realm="a"'],
  ['Basic realm="a, Bearer b",Bearer realm="c"', 'Basic realm="a, Bearer b",Bearer @, realm="c"'],
])("an own guard's challenge %s points to the metadata", async (given, expected) => {
  const { app } = makeApp();
  const guard = () => new Response(null, { status: 401, headers: { "www-authenticate": given } });
  guard.security = { name: "own", scheme: { type: "http", scheme: "bearer" }, issuers: [issuer] };
  app.group("/mcp", { use: [guard] }).register(mcp([], INFO));
  const { url } = await listen(app);
  expect((await fetch(`${url}/mcp`, ping())).headers.get("www-authenticate")).toBe(
    expected.replace("@", `resource_metadata="${url}${WELL_KNOWN}/mcp"`),
  );
});

test("a subscription is refused, so that no stream stays open", async () => {
  const { app } = makeApp();
  app.register(mcp([], INFO));
  const { client } = await connect((await listen(app)).url, VERSIONS[1]);
  await expect(client.listen({ toolsListChanged: true })).rejects.toThrow("Subscription limit");
});

test.each(VERSIONS)(
  "behind jwtAuth, a client of %s finds the issuer and logs in",
  async (version) => {
    const id = new Handler();
    const { url: issuer } = await listen(id);
    id.get("/.well-known/oauth-authorization-server", () => ({
      issuer,
      authorization_endpoint: `${issuer}/authorize`,
      token_endpoint: `${issuer}/token`,
      response_types_supported: ["code"],
    }));
    id.post("/token", { body: z.object({ resource: z.string() }) }, async (c) => ({
      token_type: "Bearer",
      access_token: await new SignJWT({ sub: "kim", iss: issuer, aud: c.body.resource })
        .setProtectedHeader({ alg: "HS256" })
        .sign(Buffer.from(secret)),
    }));
    const { app } = makeApp({ basePath: "/api" });
    const api = app.group("", { use: [jwtAuth({ secret, issuer })] });
    api.group("/mcp").register(mcp([api.get("/me", { name: "me" }, (c) => c.state.user)], INFO));
    const url = `${(await listen(app)).url}/api/mcp`;
    const provider = new ClientCredentialsProvider({
      clientId: "a",
      clientSecret: "b",
      expectedIssuer: issuer,
    });
    const { call } = await connect(url, version, {}, provider);
    expect((await call("me")).structuredContent).toEqual({ sub: "kim", iss: issuer, aud: url });
  },
);

test("the challenge and the metadata follow anyOf, cors, a mount and its parameters", async () => {
  const { app } = makeApp();
  const inner = new Handler();
  inner.group("/mcp").register(mcp([], INFO));
  inner.post("/other", run);
  const guard = anyOf(jwtAuth({ secret, issuer }), apiKeyAuth({ verify: () => false }));
  app.group("/:org", { use: [cors(), guard] }).mount("", inner);
  const { headers } = await app.request("/acme/mcp", ping());
  expect(headers.get("www-authenticate")).toBe(
    `Bearer resource_metadata="http://localhost${WELL_KNOWN}/acme/mcp", realm="Restricted", ApiKey header="X-API-Key"`,
  );
  expect(headers.get("access-control-expose-headers")).toContain("www-authenticate");
  expect(await json(app.request(`${WELL_KNOWN}/acme/mcp`))).toEqual({
    resource: "http://localhost/acme/mcp",
    resource_name: "notes",
    authorization_servers: [issuer],
    bearer_methods_supported: ["header"],
  });
  expect(await header(app.request("/acme/other", ping()), "www-authenticate")).not.toContain(
    "resource_metadata",
  );
});

test("the app's own metadata stands", async () => {
  const { app } = makeApp();
  app.group("/mcp", { use: [jwtAuth({ secret, issuer })] }).register(mcp([], INFO));
  app.get(`${WELL_KNOWN}/mcp`, () => ({ own: true }));
  expect(await json(app.request(`${WELL_KNOWN}/mcp`))).toEqual({ own: true });
});

test("without an issuer there is no metadata", async () => {
  const { app } = makeApp();
  app.group("/mcp", { use: [jwtAuth({ secret })] }).register(mcp([], INFO));
  expect(await header(app.request("/mcp", ping()), "www-authenticate")).toBe(
    'Bearer realm="Restricted"',
  );
  expect(await status(app.request(`${WELL_KNOWN}/mcp`))).toBe(404);
});

test("a guard around the whole app still covers the metadata, and the start warns of it", async () => {
  const warnings = [];
  const app = new Handler({ logger: { error() {}, warn: (_, text) => warnings.push(text) } });
  app.use(jwtAuth({ secret, issuer })).group("/mcp").register(mcp([], INFO));
  expect(await status(app.request(`${WELL_KNOWN}/mcp`))).toBe(401);
  expect(warnings).toEqual([expect.stringContaining("cannot start a login")]);
});
