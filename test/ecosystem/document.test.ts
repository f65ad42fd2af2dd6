import { Validator } from "@seriousme/openapi-schema-validator";
import { expect, test } from "vitest";
import { defineError } from "wholly";
import { createClient } from "wholly/client";
import { openapi } from "wholly/openapi";
import { z } from "zod";
import { json, makeApp } from "../support/drivers.ts";

async function documentOf(app) {
  const document = openapi(app, { title: "a", version: "1" });
  expect(await new Validator().validate(document)).toEqual({ valid: true });
  return document;
}

test("a form's lists are described as repeated fields", async () => {
  const { app } = makeApp();
  app.post("/", { body: z.object({ name: z.string(), colours: z.array(z.string()) }) }, () => {});
  const { content } = (await documentOf(app)).paths["/"].post.requestBody;
  const encoding = { colours: { style: "form", explode: true } };
  expect(
    Object.fromEntries(Object.entries(content).map(([type, each]) => [type, each.encoding])),
  ).toEqual({
    "application/json": undefined,
    "application/x-www-form-urlencoded": encoding,
    "multipart/form-data": encoding,
  });
});

test("z.instanceof(File) is an upload", async () => {
  const { app } = makeApp();
  app.post("/", { body: z.object({ file: z.instanceof(File) }) }, (c) => [c.body.file.name]);
  const body = new FormData();
  body.append("file", new File(["a"], "a.txt"));
  expect(await json(app.request("/", { method: "POST", body }))).toEqual(["a.txt"]);
  expect((await documentOf(app)).paths["/"].post.requestBody.content).toEqual({
    "multipart/form-data": {
      schema: expect.objectContaining({
        properties: { file: { type: "string", format: "binary" } },
      }),
    },
  });
});

test("an error of several routes is one component, and a 201 has its Location", async () => {
  const { app } = makeApp();
  const group = app.group("", { errors: [defineError({ status: 402, code: "plan_exceeded" })] });
  for (const path of ["/a", "/b", "/c"]) group.post(path, { status: 201 }, () => {});
  const document = await documentOf(app);
  expect(JSON.stringify(document).match(/plan_exceeded/g)).toHaveLength(1);
  expect(document.paths["/b"].post.responses).toMatchObject({
    201: { headers: { Location: { schema: { type: "string" } } } },
    402: {
      content: {
        "application/problem+json": {
          schema: { $ref: "#/components/schemas/PlanExceededProblem" },
        },
      },
    },
  });
});

test("a QUERY route is described, which takes OpenAPI 3.2", async () => {
  const { app } = makeApp();
  app.add({ method: "QUERY", path: "/", body: z.object({ text: z.string() }) }, () => []);
  expect(await documentOf(app)).toMatchObject({
    openapi: "3.2.0",
    paths: { "/": { query: { requestBody: { required: true } } } },
  });
});

test("a stream under a file's schema gets its type, and reaches a client as bytes", async () => {
  const { app } = makeApp();
  app.get("/", { response: z.file().mime("text/csv") }, async function* () {
    yield "a,b";
  });
  const { body, response } = await createClient({
    baseUrl: "http://app.test",
    fetch: app.fetch,
  }).try.get("/");
  expect([body, response.headers.get("content-type")]).toEqual([
    new TextEncoder().encode("a,b"),
    expect.stringMatching(/^text\/csv/),
  ]);
});
