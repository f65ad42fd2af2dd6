import { Validator } from "@seriousme/openapi-schema-validator";
import { toJsonSchema } from "@valibot/to-json-schema";
import * as v from "valibot";
import { expect, test } from "vitest";
import { Handler } from "wholly";
import { openapi } from "wholly/openapi";
import { z } from "zod";

const INFO = { title: "Test", version: "1" };

async function validDocument(app, options) {
  const document = openapi(app, { ...INFO, ...options });
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
  return document;
}

test("an operation has its parameters, bodies, words and problems", async () => {
  const app = new Handler({ basePath: "/api" });
  const options = {
    name: "update",
    status: 201,
    params: z.object({ id: z.coerce.number() }),
    query: z.object({ dry: z.stringbool().optional() }),
    headers: z.object({ "x-team": z.string() }),
    body: z.object({
      title: z
        .string()
        .default("")
        .transform((title) => title.length),
    }),
    response: z.object({ at: z.date() }),
    doc: { summary: "Update", responses: { 409: "Taken." } },
  };
  app.put("/notes/:id", options, () => {});
  app.get("/hidden", { doc: false }, () => {});
  app.health();
  const { paths, servers } = await validDocument(app);
  expect([Object.keys(paths), servers]).toEqual([["/notes/{id}"], [{ url: "/api" }]]);
  const operation = paths["/notes/{id}"].put;
  expect(operation).toMatchObject({
    operationId: "update",
    summary: "Update",
    parameters: [
      { name: "id", in: "path", required: true, schema: { type: "number" } },
      { name: "dry", in: "query", required: false },
      { name: "x-team", in: "header", required: true },
    ],
    requestBody: {
      required: true,
      content: { "application/json": { schema: { properties: { title: { type: "string" } } } } },
    },
    responses: {
      201: {
        content: {
          "application/json": {
            schema: { properties: { at: { type: "string", format: "date-time" } } },
          },
        },
      },
      409: { description: "Taken.", content: { "application/problem+json": {} } },
    },
  });
  expect(Object.keys(operation.responses)).toEqual([
    "201",
    "400",
    "404",
    "409",
    "413",
    "415",
    "422",
    "default",
  ]);
});

test("optional parts, wildcards, all methods and respelt parameters give legal paths", async () => {
  const app = new Handler();
  app.all("/u/:id", () => {});
  app.get("/u/:name", { name: "own" }, () => {});
  app.get("/f{/*path}", { name: "file" }, () => {});
  app.post("/upload", { body: z.object({ file: z.file() }) }, () => {});
  const { paths } = await validDocument(app);
  expect(Object.keys(paths)).toEqual(["/u/{name}", "/f/{path}", "/f", "/upload"]);
  expect(paths["/u/{name}"]).toMatchObject({
    get: { operationId: "own" },
    delete: { parameters: [{ name: "name" }] },
  });
  expect([paths["/f/{path}"].get.operationId, paths["/f"].get.operationId]).toEqual([
    "file",
    "file_2",
  ]);
  expect(Object.keys(paths["/upload"].post.requestBody.content)).toEqual(["multipart/form-data"]);
});

test("recursive and named schemas become components that resolve", async () => {
  const Tree = z.object({
    get children() {
      return z.array(Tree);
    },
  });
  const Tag = z.object({ name: z.string().default("") }).meta({ id: "Tag" });
  const app = new Handler();
  app.post("/trees", { body: Tree, response: z.array(Tree) }, () => {});
  app.post("/tags", { body: z.array(Tag), response: z.array(Tag) }, () => {});
  const document = await validDocument(app);
  const references = JSON.stringify(document).match(/(?<="\$ref":")[^"]+/g);
  for (const reference of references)
    expect(document.components.schemas).toHaveProperty([
      reference.replace("#/components/schemas/", ""),
    ]);
  expect([
    document.components.schemas.Tag.required,
    document.components.schemas.Tag_2.required,
  ]).toEqual([["name"], undefined]);
});

test("a validator without Standard JSON Schema needs a converter, and says so", async () => {
  const app = new Handler();
  app.post("/v", { body: v.object({ n: v.number() }) }, () => {});
  expect(() => openapi(app, INFO)).toThrow(/POST \/v.*valibot.*convert/);
  const convert = (schema, typeMode) => toJsonSchema(schema, { typeMode, target: "draft-2020-12" });
  const { paths } = await validDocument(app, { convert });
  expect(paths["/v"].post.requestBody.content["application/json"].schema.required).toEqual(["n"]);
});
