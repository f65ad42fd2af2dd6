import { createHook } from "node:async_hooks";
import { createServer } from "node:http";
import { Writable } from "node:stream";
import pino from "pino";
import { expect, onTestFinished, test, vi } from "vitest";
import { Handler, HttpError } from "wholly";
import { toNodeListener } from "wholly/node";
import { header, json, onBothDrivers, status, text } from "../support/drivers.ts";

onBothDrivers((start) => {
  test("an observer gets begin and commit, with abort between them for an error", async () => {
    const events = [];
    const observer = {
      begin: (c) => events.push(`begin ${c.sequence}`),
      abort: (_, error) => events.push(`abort ${error.status}`),
      commit: (c, outcome) => events.push(`commit ${outcome.status} ${c.route?.pattern}`),
    };
    const { app, request, outcomes } = await start({ observers: [observer] });
    app.get("/:word", () => "é");
    await text(request("/a"));
    await expect.poll(() => outcomes).toHaveLength(1);
    await text(request("/a/b"));
    await expect
      .poll(() => events)
      .toEqual(["begin 1", "commit 200 /:word", "begin 2", "abort 404", "commit 404 undefined"]);
    expect(outcomes[0]).toEqual({
      status: 200,
      bytes: 2,
      duration: expect.any(Number),
      error: undefined,
      disconnected: false,
    });
    expect(outcomes[1].error).toBeInstanceOf(HttpError);
  });

  test("an observer that throws or rejects is logged and changes nothing", async () => {
    const fail = () => {
      throw new Error("observer");
    };
    const broken = { begin: fail, around: fail, commit: async () => fail() };
    const { app, request, logs, outcomes } = await start({ observers: [broken] });
    app.get("/", () => "fine");
    expect(await text(request("/"))).toBe("fine");
    await expect.poll(() => [logs.length, outcomes.length]).toEqual([3, 1]);
  });

  test("a usable incoming ID is kept, any other replaced, and it is always echoed", async () => {
    const { app, request } = await start();
    app.get("/", (c) => c.id);
    const idFor = (id) => header(request("/", { headers: { "x-request-id": id } }), "x-request-id");
    expect(await idFor("a".repeat(200))).toBe("a".repeat(200));
    for (const id of ["", "a".repeat(201), "two words", "é"])
      expect(await idFor(id)).toMatch(/^[\w-]{21}$/);
    const response = await request("/missing");
    expect((await response.json()).requestId).toBe(response.headers.get("x-request-id"));
    const ids = await Promise.all(Array.from({ length: 100 }, () => text(request("/"))));
    expect(new Set(ids).size).toBe(100);
  });

  test("the ID's header and source can be changed", async () => {
    const { request } = await start({
      requestId: { header: "X-Trace", trustIncoming: false, generate: () => "own" },
    });
    expect(await header(request("/", { headers: { "x-trace": "theirs" } }), "x-trace")).toBe("own");
  });

  test("pino fits as the logger, and gets the stack, the cause and the ID", async () => {
    const lines = [];
    const sink = new Writable({
      write: (line, _, done) => done(null, lines.push(JSON.parse(line))),
    });
    const { app, request } = await start({ logger: pino(sink) });
    app.get("/", () => Promise.reject(new Error("outer", { cause: new Error("inner") })));
    const { requestId } = await json(request("/"));
    await status(request("/missing"));
    expect(lines).toMatchObject([
      { requestId, err: { stack: expect.stringMatching(/outer.*caused by.*inner/s) } },
    ]);
  });
});

test("the default logger writes to stderr, and logger: false silences", async () => {
  const printed = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => printed.mockRestore());
  for (const options of [{}, { logger: false }]) {
    const app = new Handler(options);
    app.get("/", () => Promise.reject(new Error("outer", { cause: "inner" })));
    await app.request("/", { headers: { "x-request-id": "id-1" } });
  }
  expect(printed).toHaveBeenCalledOnce();
  expect(printed.mock.calls[0][1]).toMatch(/requestId=id-1.*Error: outer\n +at .*caused by inner/s);
});

test("a synchronous route is answered in the same tick, without a promise", async () => {
  const app = new Handler().use((_, next) => next());
  app.get("/:id", (c) => c.params);
  const listener = toNodeListener(app);
  const seen = { promises: 0, ended: false };
  const hook = createHook({ init: (_, type) => void (type === "PROMISE" && seen.promises++) });
  const server = createServer((request, response) => {
    hook.enable();
    listener(request, response);
    hook.disable();
    seen.ended = response.writableEnded;
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close());
  expect(await json(fetch(`http://127.0.0.1:${server.address().port}/1`))).toEqual({ id: "1" });
  expect(seen).toEqual({ promises: 0, ended: true });
});

test("a 4xx captures no stack, and a 5xx does", () => {
  expect(new HttpError(404).stack).not.toMatch(/\n +at /);
  expect(new HttpError(500).stack).toMatch(/\n +at /);
  expect(new Error("other").stack).toMatch(/\n +at /);
});
