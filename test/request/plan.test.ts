import { toJsonSchema, toStandardJsonSchema } from "@valibot/to-json-schema";
import { type } from "arktype";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { formDecoder, jsonDecoder } from "wholly";
import { openapi } from "wholly/openapi";
import { xmlDecoder } from "wholly/xml";
import { z } from "zod";
import * as mini from "zod/mini";
import { json, makeApp, post } from "../support/drivers.ts";

const FORM = "application/x-www-form-urlencoded";
const convert = (schema, typeMode, options) =>
  schema["~standard"].vendor === "valibot"
    ? toJsonSchema(schema, { ...options, typeMode })
    : undefined;

/** What a route gets for one part of a request, or the paths that its 422 names. */
async function read(part, schema, init, path = "/", options = {}) {
  const { app, logs } = makeApp(options);
  let got: unknown;
  app.post(part === "params" ? "/:a/*b" : "/", { [part]: schema }, (c) => {
    got = c[part];
  });
  const response = await app.request(path, { method: "POST", ...init });
  expect(logs).toEqual([]);
  if (response.ok) return got;
  const { status, errors } = await response.json();
  return status === 422 ? `422 ${errors.map((error) => error.path)}` : status;
}
const form = (schema, text, options) => read("body", schema, post(text, FORM), "/", options);
const query = (schema, text, options) => read("query", schema, {}, `/?${text}`, options);
const field = (schema) => z.object({ a: schema });

const Who = z.object({ name: z.string(), age: z.number().optional() });
const Tree = z.object({
  n: z.number(),
  get kids() {
    return z.array(Tree).optional();
  },
});
const Payment = z.discriminatedUnion("by", [
  z.object({ by: z.literal("card"), ref: z.number(), save: z.boolean() }),
  z.object({ by: z.literal("bank"), ref: z.string() }),
]);

describe.each([
  ["a form", form],
  ["a query", query],
])("in %s", (_, send) => {
  test.each([
    [z.number(), "a=-1.5", -1.5],
    [z.int(), "a=+007+", 7],
    [z.number(), "a=1e-7", 1e-7],
    [z.bigint(), "a=9007199254740993", 9007199254740993n],
    [z.coerce.bigint(), "a=9007199254740993", 9007199254740993n],
    [z.boolean(), "a=false", false],
    [z.boolean(), "a=True", true],
    [z.coerce.boolean(), "a=false", false],
    [z.coerce.boolean(), "a=0", false],
    [z.literal(true), "a=on", true],
    [z.coerce.boolean(), "a=false&a=false", false],
    [z.array(z.string()), 'a{}=["x","y"]', ["x", "y"]],
    [z.date(), "a=Thu, 01 Jan 1970 00:00:01 GMT", new Date(1000)],
    [z.literal([10, 20]), "a=20", 20],
    [z.date(), "a=2024-02-29", new Date("2024-02-29T00:00Z")],
    [z.date(), "a=2024-02-29T10:30", new Date("2024-02-29T10:30Z")],
    [z.date(), "a=2024-02-29T10:30:00%2B02:00", new Date("2024-02-29T08:30Z")],
    [z.number().nullable(), "a=", null],
    [z.number().nullable(), "a=null", null],
    [z.number().or(z.literal("all")), "a=all", "all"],
    [z.number().or(z.email()), "a=5", 5],
    [z.coerce.number().default(1), "a=", 1],
    [z.array(z.string()).catch([]), "a=x", ["x"]],
    [z.array(z.number()), "a=1&a=&a=2", [1, 2]],
    [z.tuple([z.string(), z.number()]), "a=1&a=2", ["1", 2]],
    [z.tuple([z.number().nullable(), z.number()]), "a[1]=2", [null, 2]],
    [z.array(z.string()).default([]), "a[]=x&a%5B%5D=y", ["x", "y"]],
    [z.array(z.string()), "a[99999999999999]=z&a[10]=y&a[2]=x", ["x", "y", "z"]],
    [z.array(z.array(z.number())), "a[0][]=1&a[0][]=2&a[1][0]=3", [[1, 2], [3]]],
    [z.string().optional(), "a[]=x", "x"],
    [Who, "a[name]=Kim&a[age]=7", { name: "Kim", age: 7 }],
    [Who.optional(), "a.name=Kim", { name: "Kim" }],
    [z.array(Who), "a[0].name=A&a.1.name=B&a[1][age]=2", [{ name: "A" }, { name: "B", age: 2 }]],
    [Who, 'a={"name":"Kim"}', { name: "Kim" }],
    [Who, 'a{}={"name":"Kim"}', { name: "Kim" }],
    [z.record(z.string(), z.number()), "a.x.y=1&a[p[q]]=2&a[3]=4", { "x.y": 1, "p[q]": 2, 3: 4 }],
    [z.unknown(), "a[x][]=1&a[y][0]=2", { x: ["1"], y: ["2"] }],
    [
      Tree,
      "a[n]=1&a[kids][0][n]=2&a[kids][0][kids][0][n]=3",
      { n: 1, kids: [{ n: 2, kids: [{ n: 3 }] }] },
    ],
    [Payment, "a.by=card&a.ref=007&a.save=on", { by: "card", ref: 7, save: true }],
    [Payment, "a.by=bank&a.ref=007", { by: "bank", ref: "007" }],
    [
      Who.and(z.object({ ok: z.boolean() }).meta({ id: "Ok" })),
      "a.name=1&a.ok=1",
      { name: "1", ok: true },
    ],
  ])("text becomes what the schema takes (%#): %$", async (schema, text, value) => {
    expect(await send(field(schema), text)).toEqual({ a: value });
  });

  test.each([
    [z.string(), "007"],
    [z.string().optional(), ""],
    [z.string().nullable(), "null"],
    [z.number().or(z.string()), "5"],
    [z.email().or(z.literal("")), ""],
    [z.string().or(z.array(z.string())), "[1]"],
    [z.any(), "true"],
  ])("text that the schema takes as text is not touched (%#)", async (schema, text) => {
    expect(await send(field(schema), `a=${text}`)).toEqual({ a: text });
  });

  test.each([
    z.number(),
    z.coerce.number(),
    z.coerce.bigint(),
    z.coerce.date(),
    z.date(),
    z.email(),
    z.url(),
    z.uuid(),
    z.string().trim().pipe(z.email()),
    z.iso.date(),
    z.iso.time(),
    z.enum(["x"]),
    z.string().min(2),
    z.file(),
  ])("a blank is absent, and so a 422 if it is required (%#)", async (schema) => {
    expect(await send(field(schema.optional()), "a=")).toEqual({});
    expect(await send(field(schema), "a=")).toBe("422 a");
  });

  test.each([
    "0x10",
    "0b1",
    "12e4",
    "Infinity",
    "NaN",
    "1,5",
    "1_000",
    "٣",
    "+",
    "9007199254740993",
    "1&a=2",
  ])("%s is no number", async (text) =>
    expect(await send(field(z.number()), `a=${text}`)).toBe("422 a"),
  );

  test.each([
    [z.coerce.number(), "a=++", "422 a"],
    [z.date(), "a=2023-02-30", "422 a"],
    [z.boolean(), "a=maybe", "422 a"],
    [Who, "a=x&a[name]=Kim", "422 a"],
    [z.array(Who), "a[0][name]=A&a[x][name]=B", "422 a"],
    [z.array(Who), "a[][name]=A&a[][name]=B", "422 a.0.name"],
    [z.string().optional(), "a[]=x&a[]=y", "422 a"],
    [z.object({ n: z.number() }), "a[n]=", "422 a.n"],
  ])("what does not fit is refused, and not dropped (%#)", async (schema, text, answer) => {
    expect(await send(field(schema), text)).toBe(answer);
  });

  test("a blank row goes only at the end, so that errors name the right one", async () => {
    const rows = field(z.array(z.object({ name: z.string().min(1), note: z.string() })));
    const row = (at, name) => `a[${at}][name]=${name}&a[${at}][note]=`;
    expect(await send(rows, `${row(0, "A")}&${row(1, "")}`)).toEqual({
      a: [{ name: "A", note: "" }],
    });
    expect(await send(rows, `${row(0, "")}&${row(1, "B")}`)).toBe("422 a.0.name");
  });

  test("a list of lists does not wrap a stray text without end", async () => {
    const Nested = z.lazy(() => z.number().or(z.array(Nested)));
    expect(await send(field(Nested), "a=x")).toBe("422 a");
  });

  test("a schema's pattern is not tried on what its other checks would keep from it", async () => {
    const guarded = z
      .string()
      .max(20, { abort: true })
      .regex(/^(\w+\s?)+$/)
      .or(z.number());
    expect(await send(field(guarded), `a=${"a".repeat(60)}!`)).toBe("422 a");
  });

  test("an optional object whose fields are all blank is absent", async () => {
    const place = z.object({ zip: z.int(), city: z.string() }).optional();
    expect(await send(field(place), "a[zip]=&a[city]=")).toEqual({});
  });

  test.each([
    [
      z.object({ "a[b]": z.number(), "c.d": z.array(z.string()) }),
      "a[b]=1&c.d[]=x",
      { "a[b]": 1, "c.d": ["x"] },
    ],
    [z.object({ "a[]": z.array(z.string()) }), "a[]=x", { "a[]": ["x"] }],
    [z.looseObject({ a: z.string() }), "a=1&a.x=2&b[c]=3", { a: "1", "a.x": "2", "b[c]": "3" }],
    [z.record(z.string(), z.string()), "a[b]=1&c.d=2", { "a[b]": "1", "c.d": "2" }],
    [field(z.stringbool()), "a=no", { a: false }],
    [field(z.stringbool().meta({ type: "boolean" }).optional()), "a=no", { a: false }],
    [
      field(
        z
          .string()
          .regex(/^[a-z]+$/i)
          .or(z.boolean()),
      ),
      "a=NO",
      { a: "NO" },
    ],
    [
      z.record(z.string(), z.string().or(z.array(z.string()))),
      "a.b=1&c[7]=2",
      { "a.b": "1", "c[7]": "2" },
    ],
    [
      z.object({ a: z.array(z.string()), b: z.any() }),
      "a=x&a.count=1&b=y&b.dir=up",
      { a: ["x"], b: "y" },
    ],
    [z.looseObject({ b: z.string() }).pipe(field(z.array(z.string()))), "a=x&b=y", { a: ["x"] }],
    [field(z.coerce.number()), "a=1e3", { a: 1000 }],
    [field(z.string().transform(Number).pipe(z.number())), "a=5", { a: 5 }],
    [field(z.preprocess((text) => text.split(",").length, z.number())), "a=5", { a: 1 }],
    [z.preprocess((all) => all, field(z.array(z.string()))), "a=x", { a: ["x"] }],
    [field(z.custom(Array.isArray)), "a=x", { a: ["x"] }],
  ])("a schema that reads text by itself still gets it (%#)", async (schema, text, value) => {
    expect(await send(schema, text)).toEqual(value);
  });

  test("no name reaches a prototype, or goes past the depth limit", async () => {
    const text = "a[__proto__][admin]=1&a[constructor][prototype][admin]=1";
    expect(Object.keys((await send(field(z.any()), text)).a)).toEqual(["__proto__", "constructor"]);
    expect({}.admin).toBeUndefined();
    expect(await send(field(z.any()), `a${"[b]".repeat(63)}=1`)).toHaveProperty("a.b.b");
    expect(await send(field(z.any()), `a${"[b]".repeat(64)}=1`)).toBe(send === form ? 413 : 400);
    const deepNames = Array.from({ length: 200 }, (_, at) => `a[${at}]${"[b]".repeat(60)}=`);
    expect(await send(field(z.any()), deepNames.join("&"))).toBe(send === form ? 413 : 400);
  });
});

test("only in a form is a box that was not sent unticked", async () => {
  const schema = z.object({
    ok: z.boolean(),
    tags: z.array(z.enum(["x"])),
    prefs: z.object({ mail: z.boolean() }),
    patch: z.boolean().optional(),
    preset: z.boolean().default(true),
  });
  expect(await form(schema, "")).toEqual({
    ok: false,
    tags: [],
    prefs: { mail: false },
    preset: true,
  });
  expect(await form(schema, "ok=0&ok=1&prefs[mail]=true&prefs[mail]=false")).toMatchObject({
    ok: true,
    prefs: { mail: true },
  });
  expect(await query(schema, "")).toBe("422 ok,tags,prefs");
});

test("a required text that is blank keeps its author's message", async () => {
  const { app } = makeApp();
  app.post("/", { body: field(z.string().min(1, "Say something.")) }, () => "");
  expect((await json(app.request("/", post("a=", FORM)))).errors[0].message).toBe("Say something.");
});

test("parameters, cookies, headers and XML are read the same way", async () => {
  const params = z.object({ a: z.number(), b: z.array(z.boolean()) });
  expect(await read("params", params, {}, "/7/true/0")).toEqual({ a: 7, b: [true, false] });
  const cookies = z.object({ n: z.number(), blank: z.number().optional() });
  expect(await read("cookies", cookies, { headers: { cookie: "n=1; blank=" } })).toEqual({ n: 1 });
  const headers = z.object({ "If-Match": z.array(z.string()), "X-Count": z.int().optional() });
  expect(
    await read("headers", headers, { headers: { "if-match": '"a,b", "c"', "x-count": "2" } }),
  ).toEqual({
    "If-Match": ['"a,b"', '"c"'],
    "X-Count": 2,
  });
  const order = z.object({
    "@id": z.number(),
    line: z.array(
      z.object({ paid: z.boolean(), note: z.array(z.string()), at: z.date().optional() }),
    ),
  });
  const xml = post('<o id="7"><line><paid>\n true\n</paid><at/></line></o>', "application/xml");
  expect(await read("body", order, xml, "/", { decoders: [xmlDecoder()] })).toEqual({
    "@id": 7,
    line: [{ paid: true, note: [] }],
  });
  for (const line of ["<line/>", "<line><paid/></line>"]) {
    const blank = post(`<o id="7">${line}</o>`, "application/xml");
    expect(await read("body", order, blank, "/", { decoders: [xmlDecoder()] })).toBe(
      "422 line.0.paid",
    );
  }
});

test("without a schema, the query and the form stay flat text", async () => {
  const { app } = makeApp();
  app.post("/", { body: field(z.array(z.number())) }, async (c) => [
    c.query,
    await c.decode(),
    c.body,
  ]);
  expect(await json(app.request("/?a[b]=1", post("a[]=1", FORM)))).toEqual([
    { "a[b]": "1" },
    { "a[]": "1" },
    { a: [1] },
  ]);
});

test.each([
  [z.coerce.bigint(), "9007199254740993", { a: 9007199254740993n }],
  [z.array(z.bigint()), '[1, "2", -90071992547409931]', { a: [1n, 2n, -90071992547409931n] }],
  [z.coerce.bigint(), "9007199254740993.0", "422 a"],
  [z.number().or(z.bigint()), "9007199254740993", { a: 9007199254740993n }],
  [z.coerce.string(), "9007199254740993", { a: "9007199254740993" }],
  [z.date(), '"2024-02-29T10:30:00.000Z"', { a: new Date("2024-02-29T10:30Z") }],
  [z.date().or(z.string()), '"2024-02-29"', { a: "2024-02-29" }],
  [z.number().or(z.date()), '"5"', "422 a"],
])(
  "JSON gives dates and exact big integers, and is otherwise not reshaped (%#)",
  async (schema, text, value) => {
    expect(await read("body", field(schema), post(`{"x":"1 \\" 2","a":${text}}`))).toEqual(value);
  },
);

const TEXT = "n=1&blank=&tags[]=x&who[ok]=on&at=2024-02-29&big=7&mail=";
const VALUE = {
  n: 1,
  tags: ["x"],
  who: { ok: true },
  no: false,
  at: new Date("2024-02-29"),
  big: 7n,
};
const valibot = v.object({
  n: v.pipe(
    v.number(),
    v.check((n) => n > 0),
  ),
  blank: v.optional(v.number()),
  tags: v.array(v.string()),
  who: v.object({ ok: v.boolean() }),
  no: v.boolean(),
  at: v.date(),
  big: v.bigint(),
  mail: v.optional(v.pipe(v.string(), v.email())),
});
const arktype = type({
  n: type("number").narrow((n) => n > 0),
  "blank?": "number",
  tags: "string[]",
  who: { ok: "boolean" },
  no: "boolean",
  at: "Date",
  big: "bigint",
  "mail?": "string.email",
});
const zodMini = mini.object({
  n: mini.number(),
  blank: mini.optional(mini.number()),
  tags: mini.array(mini.string()),
  who: mini.object({ ok: mini.boolean() }),
  no: mini.boolean(),
  at: mini.date(),
  big: mini.bigint(),
  mail: mini.optional(mini.email()),
});

test.each([
  ["arktype", arktype, {}],
  ["valibot with the app's converter", valibot, { convert }],
  ["valibot that describes itself", toStandardJsonSchema(valibot), {}],
  [
    "zod/mini",
    zodMini,
    { convert: (schema, io, options) => mini.toJSONSchema(schema, { ...options, io }) },
  ],
])("%s reads a form, and is described in OpenAPI", async (_, body, options) => {
  expect(await form(body, TEXT, options)).toEqual(VALUE);
  const [inner, outer] = [makeApp(options), makeApp()];
  inner.app.post("/", { body }, () => "");
  outer.app.mount("/in", inner.app);
  const { paths } = openapi(outer.app, { title: "t", version: "1" });
  expect(paths["/in"].post.requestBody.content["application/json"].schema.properties).toMatchObject(
    {
      at: { type: "string", format: "date-time" },
      big: { type: "string" },
    },
  );
  expect((await outer.app.request("/in", post(TEXT, FORM))).status).toBe(200);
});

test("the converter is not asked about a schema that describes itself", async () => {
  expect(await form(field(z.int()), "a=1", { convert: () => expect.unreachable() })).toEqual({
    a: 1,
  });
});

test("a schema that cannot describe itself still gets lists, and headers in any case", async () => {
  const body = v.object({
    one: v.array(v.string()),
    tags: v.optional(v.array(v.string()), []),
    n: v.string(),
  });
  expect(await form(body, "one=x&tags[]=y&n=1")).toEqual({ one: ["x"], tags: ["y"], n: "1" });
  expect(await form(v.strictObject({ "a[]": v.array(v.string()) }), "a[]=x")).toEqual({
    "a[]": ["x"],
  });
  const headers = v.object({ "If-Match": v.optional(v.string()) });
  expect(await read("headers", headers, { headers: { "if-match": "1" } })).toEqual({
    "If-Match": "1",
  });
});

test("a schema is described once, and runs once for each request, good or bad", async () => {
  const counts = { described: 0, validated: 0 };
  const { validate, jsonSchema } = z.object({ a: z.array(z.number()), b: z.int() })["~standard"];
  const body = {
    "~standard": {
      version: 1,
      vendor: "counting",
      validate: (value) => ++counts.validated && validate(value),
      jsonSchema: { input: (options) => ++counts.described && jsonSchema.input(options) },
    },
  };
  const { app } = makeApp();
  app.post("/", { body }, () => "");
  for (const text of ["a=1&b=2", "a=x&b=y", ""]) await app.request("/", post(text, FORM));
  expect(counts).toEqual({ described: 1, validated: 3 });
});

test("a lazy schema may refer to one that is defined after its route", async () => {
  const { app } = makeApp();
  app.post("/", { body: field(z.lazy(() => Later)) }, (c) => c.body);
  const Later = z.number();
  expect(await json(app.request("/", post("a=1", FORM)))).toEqual({ a: 1 });
});

test("a converter that fails is logged once, and the input stays text", async () => {
  const { app, logs } = makeApp({ convert: () => expect.unreachable() });
  app.post("/", { body: v.object({ a: v.string() }) }, (c) => c.body);
  for (const a of "12") expect(await json(app.request("/", post(`a=${a}`, FORM)))).toEqual({ a });
  expect(logs.map(({ message }) => message)).toEqual([expect.stringContaining("not be described")]);
});

test.each([
  ['{"page":3}', "application/json"],
  ['\ufeff[{"q":"a=b&c"}]\n', "application/json"],
  ["'{page:3}'", "application/json"],
  ['<?xml version="1.0"?><n/>', "application/xml"],
])("%j with the label of a form is told to set its type", async (text, wanted) => {
  const { app } = makeApp();
  app.post("/", { body: z.object({ page: z.number().default(1) }) }, (c) => c.body);
  expect(await json(app.request("/", post(text, FORM)))).toMatchObject({
    status: 415,
    detail: expect.stringMatching(`${wanted}.*Content-Type`),
  });
});

test("whatever an error echoes is cut short", async () => {
  const long = "k".repeat(20_000);
  const { app } = makeApp({ decoders: [jsonDecoder, formDecoder] });
  app.post("/record", { body: z.record(z.string(), z.array(z.string())) }, () => "");
  app.post("/strict", { body: z.array(z.strictObject({})) }, () => "");
  app.post("/echo", { body: v.array(v.number()) }, () => "");
  const sends = [
    ["/record", post(JSON.stringify({ [long]: Array(100).fill(1) }))],
    ["/strict", post(JSON.stringify(Array(40).fill({ [long]: 1 })))],
    ["/echo", post(JSON.stringify(Array(40).fill(long)))],
    ["/echo", post(`_charset_=${long}`, FORM)],
    ["/echo", post("[]", "application/json", { "content-encoding": long })],
    [`/${long}${long}`, {}],
  ];
  for (const [path, init] of sends) {
    const response = await app.request(path, init);
    expect([response.status >= 400, (await response.text()).length < 25_000]).toEqual([true, true]);
  }
});
