import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { sleep } from "../support/async.ts";
import { json, onBothDrivers, post, status } from "../support/drivers.ts";

const FORM = "application/x-www-form-urlencoded";

onBothDrivers((start) => {
  const schemas = {
    params: z.object({ id: z.coerce.number() }),
    query: z.object({ page: z.coerce.number().default(1) }),
    headers: v.object({ "x-team": v.pipe(v.string(), v.toUpperCase()) }),
    cookies: z.object({ theme: z.enum(["dark"]) }),
    body: z.object({
      tags: z.array(z.string().refine((tag) => sleep(1, tag !== "taken"), "Taken.")),
    }),
  };

  test("each schema's output replaces the raw value", async () => {
    const { app, request } = await start();
    app.post("/:id", schemas, (c) => [c.params, c.query, c.headers, c.cookies, c.body]);
    const init = post('{"tags":["a"],"extra":1}', "application/json", {
      "x-team": "red",
      cookie: "theme=dark",
    });
    expect(await json(request("/7", init))).toEqual([
      { id: 7 },
      { page: 1 },
      { "x-team": "RED" },
      { theme: "dark" },
      { tags: ["a"] },
    ]);
  });

  test("one 422 names every bad field", async () => {
    const { app, request } = await start();
    app.post("/:id", schemas, () => expect.unreachable());
    const problem = await json(request("/x?page=y", post('{"tags":["a","taken"]}')));
    expect(problem.status).toBe(422);
    expect(problem.errors.map((error) => `${error.in} ${error.path}`)).toEqual([
      "params id",
      "query page",
      "headers x-team",
      "cookies theme",
      "body tags.1",
    ]);
    expect(problem.errors.at(-1).message).toBe("Taken.");
  });

  test("the list of errors is bounded", async () => {
    const { app, request } = await start();
    app.post("/", { body: z.array(z.string()) }, () => "");
    expect(
      (await json(request("/", post(JSON.stringify(Array(5000).fill(1)))))).errors,
    ).toHaveLength(100);
  });

  test("a response schema's output is what is sent, and a misfit is a logged 500", async () => {
    const { app, request, logs } = await start();
    const response = z.object({ name: z.string() });
    app.get("/good", { response }, () => ({ name: "Ada", password: "secret" }));
    app.get("/bad", { response }, () => ({ name: 1 }));
    app.get("/nothing", { response }, () => {});
    app.get("/moved", { response }, (c) => c.redirect("/good"));
    expect(await json(request("/good"))).toEqual({ name: "Ada" });
    expect(await Promise.all(["/bad", "/moved"].map((path) => status(request(path))))).toEqual([
      500, 303,
    ]);
    expect(logs[0].err.message).toMatch(/response schema\. name:/);
    expect(await status(request("/nothing"))).toBe(500);
  });

  test("a route that declares its response answers 406 before it runs", async () => {
    const { app, request } = await start();
    let runs = 0;
    app.post("/", { response: z.number() }, () => ++runs);
    expect([
      await status(request("/", { method: "POST", headers: { accept: "text/csv" } })),
      runs,
    ]).toEqual([406, 0]);
  });

  describe.each([
    ["zod", z.object({ tag: z.array(z.string()), name: z.string().min(2) })],
    ["valibot", v.object({ tag: v.array(v.string()), name: v.pipe(v.string(), v.minLength(2)) })],
  ])("one %s schema for JSON, forms and queries", (_, schema) => {
    test.each([
      ["tag=a&tag=b&name=Ada", ["a", "b"]],
      ["tag=a&name=Ada", ["a"]],
    ])("%s fills the array", async (fields, tag) => {
      const { app, request } = await start();
      app.post("/", { body: schema, query: schema }, (c) => [c.body, c.query]);
      expect(await json(request(`/?${fields}`, post(fields, FORM)))).toEqual([
        { tag, name: "Ada" },
        { tag, name: "Ada" },
      ]);
    });

    test("a bad plain field keeps its own error, and JSON is not reshaped", async () => {
      const { app, request } = await start();
      app.post("/", { body: schema }, (c) => c.body);
      const { errors } = await json(request("/", post("tag=a&name=A", FORM)));
      expect(errors).toEqual([
        { in: "body", path: "name", message: expect.stringContaining(">=2") },
      ]);
      expect(await status(request("/", post('{"tag":"a","name":"Ada"}')))).toBe(422);
    });
  });

  test("a list of one is judged as a list", async () => {
    const { app, request } = await start();
    const query = z.object({
      two: z.array(z.string()).min(2, "Pick two."),
      n: z.array(z.coerce.number("No number.")),
    });
    app.get("/", { query }, () => "");
    const { errors } = await json(request("/?two=abc&n=x"));
    expect(errors.map(({ path, message }) => [path, message])).toEqual([
      ["two", "Pick two."],
      ["n.0", "No number."],
    ]);
  });
});
