import { Ajv2020 } from "ajv/dist/2020.js";
import { describe, expect, test } from "vitest";
import { Handler, sse } from "wholly";
import { mcp } from "wholly/mcp";
import {
  anyOf,
  apiKeyAuth,
  bearerAuth,
  compress,
  csrf,
  idempotency,
  memoryStore,
  rateLimit,
  transaction,
} from "wholly/middleware";
import { z } from "zod";
import { listen, makeApp } from "../support/drivers.ts";
import { connect, INFO, problemOf, VERSIONS } from "../support/mcp.ts";

const Note = z.object({ id: z.int(), title: z.string() }).meta({ id: "Note" });

describe.each(VERSIONS)("on protocol %s", (version) => {
  async function offer(app, routes, { headers, use = [], path = "/mcp" } = {}) {
    app.group("/mcp", { use }).register(mcp(routes, INFO));
    return connect((await listen(app)).url + path, version, headers);
  }

  test("only listed routes are tools, described by their declarations", async () => {
    const { app } = makeApp();
    const org = app.group("/:org", { name: "org", params: z.object({ org: z.int() }) });
    const doc = { summary: "Read a note", description: "By its ID." };
    const read = org.get("/notes/:id{/:view}", { name: "read", doc, response: Note }, (c) => ({
      id: c.params.org,
      title: c.params.id,
    }));
    const deprecated = { since: new Date(0) };
    const add = app.post("/notes", { name: "add", body: Note.optional(), deprecated }, () => {});
    app.get("/secret", { name: "secret" }, () => "");
    const { client, tools, call } = await offer(app, [read, [add, read]]);
    expect(client.getNegotiatedProtocolVersion()).toBe(version);
    expect(client.getServerVersion()).toMatchObject(INFO);
    expect(tools).toMatchObject([
      {
        name: "org.read",
        title: "Read a note",
        description: "Read a note\n\nBy its ID.",
        annotations: { readOnlyHint: true },
        inputSchema: {
          required: ["params"],
          properties: {
            params: {
              required: ["org", "id"],
              properties: { org: { type: "integer" }, view: { type: "string" } },
            },
          },
        },
        outputSchema: { type: "object", properties: { title: { type: "string" } } },
      },
      {
        name: "add",
        description: "Deprecated.\n\nPOST /notes",
        annotations: { readOnlyHint: false },
        inputSchema: { required: [] },
      },
    ]);
    expect(await call("org.read", { params: { org: 7, id: "a/b?c#d" } })).toMatchObject({
      structuredContent: { id: 7, title: "a/b?c#d" },
      content: [{ text: '{"id":7,"title":"a/b?c#d"}' }],
    });
    await expect(call("secret")).rejects.toMatchObject({ code: -32602 });
  });

  test("recursive schemas of the query and the body keep their own references", async () => {
    const { app } = makeApp();
    const Tree = z.object({
      leaf: z.int(),
      get next() {
        return Tree.optional();
      },
    });
    const Chain = z.object({
      word: z.string(),
      get next() {
        return Chain.optional();
      },
    });
    const options = { name: "tree", query: z.object({ chain: Chain }), body: Tree, response: Tree };
    const { tools, call } = await offer(app, [app.post("/tree", options, (c) => c.body)]);
    const isValid = new Ajv2020().compile(tools[0].inputSchema);
    const query = { chain: { word: "a", next: { word: "b" } } };
    const body = { leaf: 1, next: { leaf: 2 } };
    expect(isValid({ query, body })).toBe(true);
    expect(isValid({ query, body: { leaf: 1, next: { word: "b" } } })).toBe(false);
    expect(isValid({ query: { chain: { word: "a", next: { leaf: 1 } } }, body })).toBe(false);
    expect((await call("tree", { query, body })).structuredContent).toEqual(body);
  });

  test("a query and a wildcard arrive as they were given", async () => {
    const { app } = makeApp();
    const query = z.object({
      text: z.string(),
      one: z.array(z.int()),
      none: z.array(z.string()),
      nothing: z.string().nullable(),
      range: z.object({ from: z.date(), open: z.boolean() }),
    });
    const echo = app.get("/echo/*path", { name: "echo", query }, (c) => ({
      params: c.params,
      query: c.query,
    }));
    const range = { from: "2026-01-01T00:00:00.000Z", open: false };
    const given = {
      params: { path: ["a/b", "ü", "%2e%2e", "..\\x"] },
      query: { text: "a&b=c\r\nx-admin: 1", one: [1], none: [], nothing: null, range },
    };
    const { call } = await offer(app, [echo]);
    expect((await call("echo", given)).structuredContent).toEqual(given);
  });

  test("each kind of response becomes a result", async () => {
    const { app, logs } = makeApp();
    const responses = { 200: Note, 202: z.object({ ticket: z.int() }) };
    async function* broken() {
      yield "a";
      throw new Error("The password is wrong");
    }
    const { call } = await offer(app, [
      app.get("/list", { name: "list", response: z.array(z.int()) }, () => [1]),
      app.post("/queue", { name: "queue", responses }, (c) => c.reply(202, { ticket: 1 })),
      app.put("/maybe", { name: "maybe", responses: { 200: Note, 204: null } }, (c) =>
        c.reply(204),
      ),
      app.get("/text", { name: "text" }, () => "plain"),
      app.get("/moved", { name: "moved" }, (c) => c.redirect("/text")),
      app.get("/events", { name: "events" }, () => sse(broken())),
      app.get("/broken", { name: "broken" }, broken),
    ]);
    const textOf = async (name) => (await call(name, { params: {}, body: null })).content[0].text;
    expect((await call("list")).structuredContent).toEqual(
      version === VERSIONS[0] ? { result: [1] } : [1],
    );
    expect((await call("queue")).structuredContent).toEqual({ ticket: 1 });
    expect(await textOf("maybe")).toBe('{"status":204}');
    expect(await textOf("text")).toBe("plain");
    expect(await problemOf(call("moved"))).toEqual({ status: 303, location: "/text" });
    expect(await textOf("events")).toContain('"omittedBody":"text/event-stream"');
    await expect(call("broken")).rejects.toThrow("Something went wrong on our side.");
    expect(logs).toContainEqual(expect.objectContaining({ tool: "broken" }));
  });

  test.each([
    ["a dot segment", "user", { params: { id: ".." } }],
    ["another route's literal", "user", { params: { id: "admin" } }],
    ["the literal of a route on this host", "user", { params: { id: "local" } }],
    ["an empty value", "user", { params: { id: "" } }],
    ["no value", "user", {}],
    ["a list for one value", "user", { params: { id: ["a", "b"] } }],
    ["a dot segment in a wildcard", "file", { params: { path: "../users/admin" } }],
    ["another route below a wildcard", "file", { params: { path: ["private", "key"] } }],
    ["a name that the pattern lacks", "user", { params: { id: "1", idd: "2" } }],
    ["headers", "user", { params: { id: "1" }, headers: { "x-admin": "1" } }],
    ["a query that the route does not declare", "user", { params: { id: "1" }, query: { a: 1 } }],
  ])("arguments with %s make no request", async (_, name, given) => {
    const { app } = makeApp();
    const reached = [];
    const run = (c) => void reached.push(c.path);
    const tools = [
      app.get("/users/:id", { name: "user" }, run),
      app.get("/files/*path", { name: "file" }, run),
    ];
    app.get("/users/admin", run);
    app.get("/files/private/key", run);
    app.group("", { host: "127.0.0.1" }).get("/users/local", run);
    const { call } = await offer(app, tools);
    expect(await problemOf(call(name, given))).toMatchObject({ status: 422 });
    await call("user", { params: { id: "7" } });
    expect(reached).toEqual(["/users/7"]);
  });

  test("middleware that rewrites the path cannot lead a call to another route", async () => {
    const { app } = makeApp({ basePath: "/api" });
    app.use(async (c, next) => {
      await Promise.resolve();
      c.path = c.path.toLowerCase();
      return next();
    });
    app.delete("/users/all", () => "all");
    app.delete("/users/@é", () => "all");
    app.get("/audit", () => "noted");
    const one = app.delete("/users/:id", { name: "one" }, async (c) =>
      (await c.parent.fetch("/audit")).text(),
    );
    app.use((c, next) => {
      c.path = c.path.replace("%c3%89", "%C3%A9");
      return next();
    });
    const { call } = await offer(app, [one], { path: "/api/mcp" });
    for (const id of ["ALL", "@É"])
      expect(await problemOf(call("one", { params: { id } }))).toMatchObject({ status: 422 });
    expect((await call("one", { params: { id: "Kim" } })).content[0].text).toBe("noted");
  });

  test("a call does not reach the route that has its path in another locale", async () => {
    const { app } = makeApp({ locales: ["en", "de"], localeFrom: { query: "lang" } });
    app.get("/terms", { locales: ["de"] }, () => "other");
    const options = { name: "terms", locales: ["en"], query: z.object({}) };
    const { call } = await offer(app, [app.get("/terms", options, () => "own")], {
      headers: { "accept-language": "de" },
    });
    expect((await call("terms")).content[0].text).toBe("own");
    expect(await problemOf(call("terms", { query: { lang: "de" } }))).toMatchObject({
      status: 422,
    });
  });

  test("a call carries the credentials, and no other header", async () => {
    const { app } = makeApp();
    app.use(csrf(), compress());
    const key = apiKeyAuth({ header: "X-Key", verify: (given) => given === "k" });
    const use = [anyOf(bearerAuth({ token: "t" }), key)];
    const credentials = { authorization: "Bearer other", cookie: "a=b", "x-key": "k" };
    const { call } = await offer(
      app,
      [
        app.post("/headers", { name: "headers", use }, (c) => ({ ...c.headers })),
        app.get("/admin", { name: "admin", use: [bearerAuth({ token: "admin" })] }, () => ""),
      ],
      { use, headers: { ...credentials, "x-admin": "1" } },
    );
    expect((await call("headers")).structuredContent).toEqual({
      ...credentials,
      accept: "application/json",
    });
    expect(await problemOf(call("admin"))).toMatchObject({ status: 401 });
  });

  test("a route's rate limit counts calls and requests together", async () => {
    const { app } = makeApp();
    const use = [rateLimit({ limit: 2, window: 3_600_000 })];
    const route = app.get("/limited", { name: "limited", use }, () => "");
    app.group("/mcp").register(mcp([route], INFO));
    const { url } = await listen(app);
    const { call } = await connect(`${url}/mcp`, version);
    await fetch(`${url}/limited`);
    expect(await problemOf(call("limited"))).toBeUndefined();
    const { content } = await call("limited");
    expect(JSON.parse(content[1].text)).toEqual({ status: 429, retryAfter: expect.any(String) });
  });

  test("each call has its own transaction, and a failure is logged but not shown", async () => {
    const { app, logs } = makeApp();
    const saved = [];
    const inTransaction = transaction(async (work) => {
      const tx = [];
      const result = await work(tx);
      saved.push(...tx);
      return result;
    });
    const around = [idempotency({ store: memoryStore() }), inTransaction];
    const add = app.post("/notes", { name: "add", body: z.string(), around }, (c) => {
      c.state.tx.push(c.body);
      if (c.body === "bad") throw new Error("The disk is full");
    });
    // A client's fixed header must not make each call a replay of the first.
    const { call } = await offer(app, [add], { headers: { "idempotency-key": "fixed" } });
    await call("add", { body: "a" });
    const problem = await problemOf(call("add", { body: "bad" }));
    await call("add", { body: "b" });
    expect(saved).toEqual(["a", "b"]);
    expect(problem.status).toBe(500);
    expect(JSON.stringify(problem)).not.toContain("disk");
    expect(logs.at(-1)).toMatchObject({ path: "/notes", err: { message: "The disk is full" } });
  });

  test("observers see a call inside its MCP request", async () => {
    const seen = [];
    const { app } = makeApp({
      observers: [{ commit: (c) => seen.push([c.path, c.parent?.path]) }],
    });
    const { call } = await offer(app, [app.get("/a", { name: "a" }, () => "")]);
    await call("a");
    await expect.poll(() => seen).toContainEqual(["/a", "/mcp"]);
  });

  test("the route's signal fires when the client leaves, and both requests end", async () => {
    const { app, logs, outcomes } = makeApp();
    let before: number | undefined;
    const wait = app.get("/wait", { name: "wait" }, (c) => {
      before = outcomes.length;
      return new Promise((end) => c.signal.addEventListener("abort", () => end("")));
    });
    const { client, call } = await offer(app, [wait]);
    const failed = expect(call("wait")).rejects.toThrow();
    await expect.poll(() => before).toBeDefined();
    await client.close();
    await failed;
    await expect.poll(() => outcomes.length - before).toBeGreaterThanOrEqual(2);
    expect(logs).toEqual([]);
  });

  test.each([
    ["the header", undefined],
    ["the path", ["path", "header"]],
  ])("problems are translated, under a basePath, with the locale in %s", async (_, localeFrom) => {
    const { app } = makeApp({ basePath: "/api", locales: ["en", "de"], localeFrom });
    const options = { name: "note", params: z.object({ id: z.int() }) };
    const note = app.get("/api/:id", options, (c) => ({ locale: c.locale }));
    const { call } = await offer(app, [note], {
      path: "/api/mcp",
      headers: { "accept-language": "de-AT" },
    });
    expect((await call("note", { params: { id: 1 } })).structuredContent).toEqual({ locale: "de" });
    const direct = await (
      await app.request(app.build("note", { id: "x" }, { locale: "de" }), {
        headers: { "accept-language": "de" },
      })
    ).json();
    const { title, detail, errors } = direct;
    expect(detail).not.toContain("input");
    expect(await problemOf(call("note", { params: { id: "x" } }))).toMatchObject({
      detail,
      errors,
    });
    expect(await problemOf(call("note"))).toMatchObject({ title, detail });
  });

  test.each(["outer", "mounted"])("the %s app offers a mounted route", async (place) => {
    const { app } = makeApp();
    const inner = new Handler();
    const note = inner.get("/notes/:id", { name: "note" }, (c) => c.params);
    (place === "outer" ? app.group("/t/1") : inner).group("/mcp").register(mcp([note], INFO));
    app.group("/t/:tenant", { name: "t", params: z.object({ tenant: z.int() }) }).mount("", inner);
    const { call } = await connect(`${(await listen(app)).url}/t/1/mcp`, version);
    const params = { tenant: 2, id: "a" };
    expect((await call("t.note", { params })).structuredContent).toEqual(params);
  });
});
