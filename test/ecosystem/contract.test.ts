import { gzipSync } from "node:zlib";
import { Validator } from "@seriousme/openapi-schema-validator";
import { build } from "esbuild";
import fc from "fast-check";
import * as v from "valibot";
import { expect, test } from "vitest";
import { defineError, Handler, HttpError, sse } from "wholly";
import { createClient } from "wholly/client";
import { bearerAuth } from "wholly/middleware";
import { openapi } from "wholly/openapi";
import { z } from "zod";
import { gate } from "../support/async.ts";
import { json, listen, makeApp, onBothDrivers, status, text } from "../support/drivers.ts";
import { ROOT } from "../support/folders.ts";
import { holds, sharpText } from "../support/property.ts";
import { shop, TOKEN } from "../support/shop.ts";

const clientOf = (app, more) => createClient({ baseUrl: "http://test", fetch: app.fetch, ...more });

async function documentOf(app) {
  const document = openapi(app, { title: "t", version: "1" });
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
  return document;
}

onBothDrivers((start) => {
  test("each status is checked and stripped by its own schema", async () => {
    const { app, request, logs } = await start();
    const responses = {
      201: z.object({ id: z.int() }),
      202: z.object({ ticket: z.int() }),
      204: null,
    };
    const view = { id: 1, ticket: 2, secret: 3 };
    app.get("/:status", { responses }, (c) => c.reply(Number(c.params.status), view));
    app.get("/plain", { responses }, () => view);
    app.get("/wrong", { responses }, (c) => c.reply(202, { id: 1 }));
    const answer = async (path) => {
      const response = await request(path);
      return [response.status, response.ok && (await response.text())];
    };
    expect(await Promise.all(["/201", "/202", "/204", "/plain"].map(answer))).toEqual([
      [201, '{"id":1}'],
      [202, '{"ticket":2}'],
      [204, ""],
      [201, '{"id":1}'],
    ]);
    expect([await answer("/200"), await answer("/wrong")]).toEqual([
      [500, false],
      [500, false],
    ]);
    expect(logs.map(({ err }) => err.message)).toEqual([
      expect.stringContaining("200, which is not in its responses"),
      expect.stringContaining("ticket:"),
    ]);
  });

  test("c.reply also serves routes without schemas, middleware and the resolver", async () => {
    const { app, request } = await start({ resolver: (_, c) => c.reply(418, { own: 1 }) });
    app.get("/route", (c) => c.reply(202, "text"));
    app.get("/guard", { use: [(c) => c.reply(203, [1])] }, () => "");
    const seen = async (path) => request(path).then(async (got) => [got.status, await got.text()]);
    expect(await Promise.all(["/route", "/guard", "/none"].map(seen))).toEqual([
      [202, "text"],
      [203, "[1]"],
      [418, '{"own":1}'],
    ]);
  });

  test("a declared error is a translated problem and page, with its data and nothing else", async () => {
    const messages = { en: { taken: "{name} is taken." }, de: { taken: "{name} ist vergeben." } };
    const { app, request, logs } = await start({ locales: ["en", "de"], messages });
    const data = z.object({ name: z.string() });
    const ByKey = defineError({ status: 409, code: "taken", detail: "taken", data });
    const ByText = defineError({ status: 409, detail: "Can't use '{name}'.", data });
    app.get("/key", () => Promise.reject(new ByKey({ name: "<b>", secret: 1 })));
    app.get("/text", () => Promise.reject(new ByText({ name: "{name}" })));
    app.get("/wrong", () => Promise.reject(new ByKey({ name: 1 })));
    const german = { "accept-language": "de" };
    const { instance, requestId, ...problem } = await json(request("/key", { headers: german }));
    expect(problem).toEqual({
      type: "about:blank",
      title: "Konflikt",
      status: 409,
      code: "taken",
      detail: "<b> ist vergeben.",
      name: "<b>",
    });
    expect(await text(request("/key", { headers: { ...german, accept: "text/html" } }))).toContain(
      "&lt;b&gt; ist vergeben.",
    );
    expect((await json(request("/text"))).detail).toBe("Can't use '{name}'.");
    expect([await status(request("/wrong")), logs[0].err.message]).toEqual([
      500,
      expect.stringContaining("error taken does not fit"),
    ]);
    expect(new ByKey({ name: "a" })).toBeInstanceOf(HttpError);
  });

  test("a file is served as the type that its schema names", async () => {
    const { app, request } = await start();
    app.get("/", { response: z.file().mime("image/png") }, () => new File(["x"], "a"));
    app.get(
      "/page",
      { response: z.file().mime("image/png") },
      () => new File([""], "a", { type: "text/html" }),
    );
    expect(await status(request("/page"))).toBe(500);
    const ask = (accept) => request("/", { headers: { accept } });
    expect((await ask("image/png")).headers.get("content-type")).toBe("image/png");
    expect([await status(ask("image/*")), await status(ask("text/csv"))]).toEqual([200, 406]);
  });

  test("bearerAuth takes another scheme, and can let a request without a token pass", async () => {
    const { app, request } = await start();
    const use = [bearerAuth({ token: "t", scheme: "Token", optional: true })];
    app.get("/", { use }, (c) => [c.state.user ?? null]);
    const as = (authorization) => request("/", { headers: { authorization } });
    expect([await json(request("/")), await json(as("token t"))]).toEqual([[null], [true]]);
    expect((await as("Token wrong")).headers.get("www-authenticate")).toMatch(
      /^Token .*invalid_token/,
    );
  });
});

test.each([
  [{ response: z.int(), responses: { 200: z.int() } }, /either response, or responses/],
  [{ responses: { ok: z.int() } }, /status/],
  [{ responses: { 200: {} } }, /responses.200 is not a Standard Schema/],
  [{ status: 201, responses: { 200: z.int() } }, /201 is not in its responses/],
  [{ errors: [HttpError] }, /defineError/],
])("a wrong declaration throws at registration (%#)", (options, message) => {
  expect(() => new Handler().get("/", options, () => "")).toThrow(message);
});

test("the client gives bodies, or results to narrow", async () => {
  const client = clientOf(shop(), { headers: { authorization: `Bearer ${TOKEN}` } });
  const body = { id: 1, name: "Cap", madeAt: new Date(0) };
  const put = (id) => client.try.put("/items/:id", { params: { id }, body });
  const queued = await put(2);
  expect([queued, queued.response.status]).toEqual([
    { ok: true, status: 202, body: { ticket: 7 } },
    202,
  ]);
  expect(await put(0)).toMatchObject({
    ok: false,
    status: 409,
    problem: { code: "name_taken", name: "Cap" },
  });
  await expect(client.get("/items/:id", { params: { id: 0 } })).rejects.toMatchObject({
    status: 404,
  });
  expect(await client.get("/items/:id/picture", { params: { id: 1 } })).toEqual(
    new Uint8Array([137, 80]),
  );
  const own = clientOf(shop({ resolver: () => ({ status: "error" }) }));
  expect((await own.try.get("/none")).body).toEqual({ status: "error" });
});

test("what the client sends arrives as it was, in JSON, beside a file and in a query", async () => {
  const leaves = {
    text: [z.string(), sharpText],
    optional: [z.string().optional(), fc.option(sharpText, { nil: undefined })],
    nullable: [z.string().nullable(), fc.option(fc.constantFrom("null", ""))],
    number: [z.number().nullish(), fc.constantFrom(null, 0, 1e-7, 1e21)],
    yes: [z.boolean(), fc.boolean()],
    big: [z.bigint(), fc.bigInt()],
    at: [z.date(), fc.constant(new Date(5))],
    list: [z.array(z.string()), fc.array(sharpText, { maxLength: 2 })],
    rows: [
      z.array(z.array(z.int())),
      fc.array(fc.array(fc.nat(), { maxLength: 2 }), { maxLength: 2 }),
    ],
    set: [z.set(z.date()), fc.constant(new Set([new Date(1)]))],
    map: [z.map(z.string(), z.bigint()), fc.constant(new Map([["a", 1n]]))],
    free: [z.object({ any: z.unknown() }), fc.constantFrom({ any: 1 }, { any: [null, {}] })],
  };
  const side = (at) =>
    Object.fromEntries(Object.entries(leaves).map(([key, leaf]) => [key, leaf[at]]));
  const Data = z.object(side(0));
  const { app } = makeApp();
  const got = [];
  const Files = z.array(
    Data.extend({
      file: z
        .file()
        .transform((file) => file.text())
        .optional(),
    }),
  );
  app.post(
    "/",
    { query: Data, body: Data.extend({ inner: Files }) },
    (c) => void got.push([c.query, c.body]),
  );
  await holds([fc.record(side(1)), fc.boolean()], async (data, hasFile) => {
    const inner = (file) => [data, hasFile ? { ...data, file } : data];
    await clientOf(app).post("/", {
      query: data,
      body: { ...data, inner: inner(new File(["é"], "a")) },
    });
    expect(got.pop()).toEqual([data, { ...data, inner: inner("é") }]);
  });
});

test("a whole body can be a file, and nested values reach a schema without a description", async () => {
  const { app } = makeApp();
  app.put("/file", { body: z.file().mime("text/csv") }, (c) => c.body.text());
  app.put(
    "/nested",
    { body: v.strictObject({ file: v.file(), meta: v.object({ n: v.number() }) }) },
    (c) => c.body.meta,
  );
  const file = new File(["a,b"], "a.csv", { type: "text/csv" });
  expect(await clientOf(app).put("/file", { body: file })).toBe("a,b");
  expect(await clientOf(app).put("/nested", { body: { file, meta: { n: 1 } } })).toEqual({ n: 1 });
});

test("a file's type fits a schema's list with a charset too, both ways", async () => {
  const { app } = makeApp();
  const csv = z.file().mime("text/csv");
  const body = z.object({
    one: csv,
    many: z.array(csv),
    json: z.file().mime("application/json"),
    any: z.file(),
  });
  app.post("/", { body }, ({ body: { one, many, json, any } }) =>
    [one, ...many, json, any].map(({ type }) => type),
  );
  const file = (type) => new File(["1"], "a", { type: `${type}; charset=utf-8` });
  app.get("/", { response: csv }, () => file("text/csv"));
  const send = (type) => {
    const form = new FormData();
    for (const name of ["one", "many", "any"]) form.append(name, file(type));
    form.append("json", file("application/json"));
    return app.request("/", { method: "POST", body: form });
  };
  expect(await json(send("text/csv"))).toEqual([
    "text/csv",
    "text/csv",
    "application/json",
    "text/csv; charset=utf-8",
  ]);
  expect(await status(send("text/html"))).toBe(422);
  expect((await app.request("/")).headers.get("content-type")).toBe("text/csv; charset=utf-8");
});

test("events are checked and stripped, and the client reads them until it stops", async () => {
  const { app, logs } = makeApp();
  const events = z.object({ n: z.int() }).or(z.string());
  const left = gate();
  app.get("/some", { events }, () =>
    sse(["7", { retry: 5 }, { event: "a", id: 1, data: { n: 1, secret: 2 } }, "a\r\nb"]),
  );
  app.get("/wrong", { events }, () => sse([{ data: 1 }]));
  app.get("/endless", { events }, (c) =>
    sse(async function* () {
      c.signal.addEventListener("abort", left.open);
      yield "first";
      await left.opened;
    }),
  );
  const client = createClient({ baseUrl: (await listen(app)).url });
  const all = async (path) => {
    const seen = [];
    for await (const event of await client.get(path)) seen.push(event);
    return seen;
  };
  expect(await all("/some")).toEqual([
    { data: "7" },
    { event: "a", id: "1", data: { n: 1 } },
    { data: "a\r\nb" },
  ]);
  await expect(all("/wrong")).rejects.toThrow();
  await expect.poll(() => logs[0]?.err.message).toMatch(/events schema/);
  for await (const _ of await client.get("/endless")) break;
  await left.opened;
});

test("the client is under 5 kB gzipped", async () => {
  const stdin = { contents: 'export { createClient } from "wholly/client";', resolveDir: ROOT };
  const { outputFiles } = await build({
    stdin,
    bundle: true,
    minify: true,
    format: "esm",
    write: false,
  });
  expect(gzipSync(outputFiles[0].contents).length).toBeLessThan(5000);
});

test("guards and groups describe the routes behind them", async () => {
  const { paths, components } = await documentOf(shop());
  const { get, put } = paths["/items/{id}"];
  expect([get.tags, get.security, paths["/search"].get.security]).toEqual([
    ["Items"],
    [{ bearerAuth: [] }],
    [{ bearerAuth: [] }, {}],
  ]);
  expect([Object.keys(get.responses), Object.keys(put.responses)].map(String)).toEqual([
    "200,401,404,422,default",
    "201,202,400,401,403,404,409,413,415,422,default",
  ]);
  expect(Object.keys(components.securitySchemes)).toEqual(["bearerAuth", "key", "basicAuth"]);
  expect(put.responses[409].description).toBe("{name} is taken.");
});

test("a named schema is one component, unless its two sides differ", async () => {
  const app = shop();
  const Draft = z.object({ text: z.string().default("") }).meta({ id: "Draft" });
  const Folder = z.object({ drafts: z.array(Draft) }).meta({ id: "Folder" });
  app.post("/a", { body: Draft, response: Folder }, () => {});
  app.post("/b", { body: z.array(Draft), response: z.object({ Folder, Draft }) }, () => {});
  const { components } = await documentOf(app);
  expect(Object.keys(components.schemas).sort()).toEqual([
    "Category",
    "Draft",
    "Draft_2",
    "Folder",
    "Item",
    "Problem",
    "Upload",
  ]);
});

test("only the types that a body can come in, and the type that a file goes in, are offered", async () => {
  const { paths } = await documentOf(shop());
  const taken = (operation) => Object.keys(operation.requestBody.content);
  expect(
    [paths["/uploads"].post, paths["/categories"].post, paths["/items/{id}"].put].map(taken),
  ).toEqual([
    ["multipart/form-data"],
    ["application/json"],
    ["application/json", "application/x-www-form-urlencoded", "multipart/form-data"],
  ]);
  expect(Object.keys(paths["/items/{id}/picture"].get.responses[200].content)).toEqual([
    "image/png",
  ]);
  expect(paths["/version"].get.responses[200].content).toEqual({
    "application/json": { schema: {} },
  });
});

test("a schema in doc.responses is described, and a group can hide its routes", async () => {
  const app = new Handler();
  const Conflict = z.object({ holder: z.string() });
  const responses = {
    409: Conflict,
    410: { description: "Gone", content: { "text/csv": { schema: z.string() } } },
  };
  app.group("/shown", { doc: { responses } }).get("", () => "");
  app.group("/hidden", { doc: false }).get("", { doc: { summary: "Inner" } }, () => "");
  const { paths } = await documentOf(app);
  expect(Object.keys(paths)).toEqual(["/shown"]);
  expect(paths["/shown"].get.responses).toMatchObject({
    409: { content: { "application/json": { schema: { required: ["holder"] } } } },
    410: { content: { "text/csv": { schema: { type: "string" } } } },
  });
});

test("the client tells a declared file from a view, and null from a value that would be coerced", async () => {
  const { app } = makeApp();
  app.get(
    "/file",
    { response: z.file() },
    () => new File(["[1]"], "a", { type: "application/json" }),
  );
  app.get("/view", { query: z.object({ page: z.coerce.number().default(1) }) }, (c) => {
    c.res.headers.set("content-disposition", "attachment");
    return c.query;
  });
  expect(await clientOf(app).get("/file")).toEqual(new TextEncoder().encode("[1]"));
  expect(await clientOf(app).get("/view", { query: { page: null } })).toEqual({ page: 1 });
});

test("every branch of a union is described, and a map may hold its own schema", async () => {
  const app = new Handler();
  const query = z.discriminatedUnion("by", [
    z.object({ by: z.literal("a") }),
    z.object({ by: z.literal("b") }),
  ]);
  const Node = z.object({
    get children() {
      return z.map(z.string(), Node);
    },
  });
  app.get("/", { query, response: Node }, () => {});
  expect((await documentOf(app)).paths["/"].get.parameters).toMatchObject([
    { required: true, schema: { anyOf: [{ const: "a" }, { const: "b" }] } },
  ]);
});
