import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { Handler } from "wholly";
import { createClient } from "wholly/client";
import { serve } from "wholly/node";
import { createApp, type Routes } from "./app.ts";
import { Config } from "./config.ts";
import { webhookReceiver } from "./modules/webhooks.ts";
import { tokenFor } from "./token.ts";

const secrets = { JWT_SECRET: "s".repeat(32), WEBHOOK_SECRET: "w".repeat(32) };

/** The events that a second app has accepted. */
const events: { type: string; data: { org: string; title: string } }[] = [];
const receiver = new Handler({ logger: { error: console.error, info() {} } });
receiver.use(async (c, next) => {
  await next();
  events.push(JSON.parse(await c.text()));
});
receiver.register(webhookReceiver(secrets));
const server = await serve(receiver, { port: 0, host: "127.0.0.1", signals: false });

const { TEST_DATABASE_URL: DATABASE_URL } = process.env;
const { app } = createApp(
  Config.parse({ ...secrets, DATABASE_URL, WEBHOOK_URL: `${server.url}/webhooks` }),
);
beforeAll(() => app.request("/livez"));
afterAll(() => app.close().then(server.close));

function clientWith(headers: Record<string, string>) {
  return createClient<Routes>({ baseUrl: "http://localhost", fetch: app.fetch, headers, retry: 3 });
}

async function signIn(user: string) {
  return clientWith({ authorization: `Bearer ${await tokenFor(user, secrets.JWT_SECRET)}` });
}

/** Each test has an organisation of its own. */
async function newOrg() {
  const admin = await signIn("admin");
  const { slug } = await admin.post("/orgs", {
    body: { slug: `org-${crypto.randomUUID()}`.slice(0, 30) },
  });
  const params = { org: slug };
  const add = (title: string, idempotencyKey: string | true = true) =>
    admin.post("/orgs/:org/issues", { params, body: { title }, idempotencyKey });
  return { admin, params, add };
}

test("a write that is sent three times at once makes one issue and one signed event", async () => {
  const { admin, params, add } = await newOrg();
  const answers = await Promise.all([1, 2, 3].map(() => add("Once", "key")));
  const { items } = await admin.get("/orgs/:org/issues", { params });
  expect(answers).toEqual([items[0], items[0], items[0]]);
  expect(items).toHaveLength(1);
  await expect
    .poll(() => events.filter(({ data }) => data.org === params.org))
    .toMatchObject([{ type: "issue.created", data: { title: "Once" } }]);
});

test("an event without a signature is refused", async () => {
  const response = await app.request("/webhooks", { method: "POST", body: '{"type":"a"}' });
  expect(response.status).toBe(401);
});

test("pages follow each other without a gap while issues are added", async () => {
  const { admin, params, add } = await newOrg();
  for (const title of "abc") await add(title);
  const first = await admin.get("/orgs/:org/issues", { params, query: { limit: 2 } });
  await add("d");
  const second = await admin.get("/orgs/:org/issues", {
    params,
    query: { limit: 2, after: first.next },
  });
  expect([...first.items, ...second.items].map(({ title }) => title)).toEqual([..."abcd"]);
  expect(second.next).toBeUndefined();
});

test("of two edits to one version, one wins, and its retry is no conflict", async () => {
  const { admin, params, add } = await newOrg();
  const { number, version } = await add("Draft");
  const edit = (title: string) =>
    admin.try.patch("/orgs/:org/issues/:number", {
      params: { ...params, number },
      body: { title },
      headers: { "if-match": `"${version}"` },
      idempotencyKey: title,
    });
  const statuses = async () =>
    (await Promise.all(["a", "b"].map(edit))).map(({ status }) => status);
  const first = await statuses();
  expect([first.toSorted(), await statuses()]).toEqual([[200, 412], first]);
});

test("a role limits what a member may do, and strangers see nothing", async () => {
  const { admin, params } = await newOrg();
  await admin.put("/orgs/:org/members/:user", {
    params: { ...params, user: "reader" },
    body: { role: "viewer" },
  });
  const [reader, stranger] = [await signIn("reader"), await signIn("stranger")];
  expect([
    await reader.try.get("/orgs/:org/issues", { params }),
    await reader.try.post("/orgs/:org/issues", { params, body: { title: "No" } }),
    await stranger.try.get("/orgs/:org/issues", { params }),
  ]).toMatchObject([
    { ok: true },
    { problem: { code: "role_too_low" } },
    { problem: { code: "no_such_org" } },
  ]);
});

test("an API key works in its own organisation, until it is deleted", async () => {
  const [{ admin, params }, other] = [await newOrg(), await newOrg()];
  const { id, key } = await admin.post("/orgs/:org/keys", { params, body: { role: "member" } });
  const list = async (where: typeof params) =>
    (await clientWith({ "x-api-key": key }).try.get("/orgs/:org/issues", { params: where })).status;
  expect([await list(params), await list(other.params)]).toEqual([200, 404]);
  await admin.delete("/orgs/:org/keys/:id", { params: { ...params, id } });
  expect(await list(params)).toBe(401);
});

test("an assistant with an API key works on issues through MCP, in its own organisation", async () => {
  const [{ admin, params }, other] = [await newOrg(), await newOrg()];
  const { key } = await admin.post("/orgs/:org/keys", { params, body: { role: "member" } });
  const client = new Client({ name: "assistant", version: "1.0.0" });
  onTestFinished(() => client.close());
  await client.connect(
    new StreamableHTTPClientTransport(new URL("http://localhost/mcp"), {
      fetch: app.request.bind(app),
      requestInit: { headers: { "x-api-key": key } },
    }),
  );
  const { tools } = await client.listTools();
  expect(tools.map(({ name }) => name)).toEqual([
    "createOrg",
    "listIssues",
    "createIssue",
    "getIssue",
  ]);

  const open = (params: object) =>
    client.callTool({ name: "createIssue", arguments: { params, body: { title: "By a tool" } } });
  const { structuredContent: issue } = await open(params);
  expect((await admin.get("/orgs/:org/issues", { params })).items).toEqual([issue]);
  expect(JSON.stringify(await open(other.params))).toContain("no_such_org");
});
