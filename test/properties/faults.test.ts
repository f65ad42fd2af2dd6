import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { HttpError } from "wholly";
import { onBothDrivers, post } from "../support/drivers.ts";
import { auditedPool } from "../support/pool.ts";
import { holds } from "../support/property.ts";

const STAGES = [
  "begin",
  "before",
  "decoder",
  "route",
  "encoder",
  "after",
  "resolver",
  "hook",
  "lastHook",
  "abort",
  "commit",
  "logger",
  "get",
  "put",
];
const THROWN = {
  error: () => new Error("fault"),
  http: () => new HttpError(409),
  nothing: () => undefined,
};
const plans = fc.dictionary(
  fc.constantFrom(...STAGES),
  fc.record({ later: fc.boolean(), throws: fc.constantFrom(...Object.keys(THROWN), null) }),
  { maxKeys: 6 },
);

onBothDrivers((start) => {
  test("with faults at any stages there is one whole response, one commit, and no lost buffer", async () => {
    const quiet = vi.spyOn(console, "error").mockImplementation(() => {});
    const { pool, audit } = auditedPool();
    let plan = {};
    let events = [];
    const fail = (name) => {
      if (plan[name]?.throws) throw THROWN[plan[name].throws]();
    };
    /** Does a stage's work, at once or later, and then fails if the plan says so. */
    const stage = (name, work = () => {}) => {
      const run = () => {
        const result = work();
        fail(name);
        return result;
      };
      return plan[name]?.later ? new Promise((resolve) => setImmediate(resolve)).then(run) : run();
    };
    const observed = (name) => () => events.push(name) && stage(name);
    const inPieces = (view, c) => {
      c.res.write(Buffer.from(JSON.stringify(view).slice(0, 5)));
      return stage("encoder", () => c.res.write(JSON.stringify(view).slice(5)));
    };
    const { app, request } = await start({
      pool: {
        get: (size) => fail("get") ?? pool.get(size),
        put: (buffer) => pool.put(buffer) ?? fail("put"),
      },
      logger: { error: () => stage("logger") },
      observers: [
        { begin: observed("begin"), abort: observed("abort"), commit: observed("commit") },
      ],
      resolver: () => stage("resolver"),
      decoders: [{ types: ["text/plain"], decode: (body) => stage("decoder", () => body.text()) }],
      encoders: [{ type: "application/json", encode: inPieces }],
    });
    app.use(
      (c, next) => {
        c.beforeSend(() => stage("hook"));
        c.beforeSend(() => stage("lastHook"));
        return stage("before", next);
      },
      (_, next) => next().then(() => stage("after")),
    );
    app.post("/", async (c) => {
      c.res.write(new Uint8Array(5000));
      const word = await c.decode();
      return stage("route", () => ({ word }));
    });

    await holds(
      [plans],
      async (faults) => {
        [plan, events] = [faults, []];
        const response = await request("/", post("hello", "text/plain"));
        const body = await response.text();
        const spoilsIt = [
          "before",
          "decoder",
          "route",
          "encoder",
          "after",
          "hook",
          "lastHook",
          "get",
        ].some((name) => faults[name]?.throws);
        expect(response.ok).toBe(!spoilsIt);
        expect(response.headers.get("content-length")).toBe(String(body.length));
        if (response.ok) expect(body).toBe('{"word":"hello"}');
        else if (body !== "Internal Server Error\n")
          expect(JSON.parse(body).status).toBe(response.status);
        await expect
          .poll(() => events, { interval: 1 })
          .toEqual(response.ok ? ["begin", "commit"] : ["begin", "abort", "commit"]);
        await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
        expect([audit.lent.size, audit.wrongPuts]).toEqual([0, 0]);
      },
      500,
    );
    quiet.mockRestore();
  });
});
