import { expect, test } from "vitest";
import { gate, sleep } from "../support/async.ts";
import { json, onBothDrivers, status, text } from "../support/drivers.ts";
import { auditedPool } from "../support/pool.ts";

onBothDrivers((start) => {
  test("a timeout aborts the signal and answers a whole 503 with middleware's headers", async () => {
    const { app, request, logs } = await start({ timeout: 20 });
    const signals = [];
    app.use((c, next) => {
      c.res.headers.set("x-kept", "1");
      c.beforeSend(() => c.res.headers.set("x-final", c.res.status));
      return next();
    });
    app.get("/", (c) => {
      signals.push(c.signal);
      c.res.write("half");
      return sleep(60_000, "", { signal: c.signal });
    });
    const response = await request("/");
    expect(await response.json()).toMatchObject({ status: 503, title: "Service Unavailable" });
    expect([
      response.headers.get("x-kept"),
      response.headers.get("x-final"),
      signals[0].reason.name,
    ]).toEqual(["1", "503", "TimeoutError"]);
    expect(logs).toHaveLength(1);
  });

  test.each([
    ["returns", () => "late"],
    ["throws", () => Promise.reject(new Error("late"))],
    ["redirects", (c) => Promise.reject(c.redirect("/late"))],
  ])(
    "a late route that writes and %s harms nobody, even while the resolver waits",
    async (_, finish) => {
      const { pool, audit } = auditedPool();
      const [timedOut, finished] = [gate(), gate()];
      const resolver = () =>
        Promise.resolve(timedOut.open())
          .then(() => finished.opened)
          .then(() => sleep(5));
      const { app, request, outcomes } = await start({ pool, resolver });
      app.get("/", { timeout: 10 }, async (c) => {
        c.res.write(new Uint8Array(10));
        await timedOut.opened;
        c.res.status = 201;
        c.res.setCookie("late", "1");
        c.res.write("late");
        finished.open();
        return finish(c);
      });
      const response = await request("/");
      expect([response.status, (await response.json()).status]).toEqual([503, 503]);
      expect(JSON.stringify([...response.headers])).not.toContain("late");
      await expect
        .poll(() => [outcomes.length, audit.lent.size, audit.wrongPuts])
        .toEqual([1, 0, 0]);
    },
  );

  test("a route that has not started by the timeout never starts", async () => {
    const { app, request } = await start({ timeout: 10 });
    const through = gate();
    let runs = 0;
    app.use((_, next) => sleep(50).then(next).finally(through.open));
    app.post("/", () => ++runs);
    expect(await status(request("/", { method: "POST" }))).toBe(503);
    await through.opened;
    expect(runs).toBe(0);
  });

  test("a stream that comes too late is cancelled", async () => {
    const { app, request } = await start({ timeout: 10 });
    const cancelled = [];
    const stream = (name) => new ReadableStream({ cancel: () => void cancelled.push(name) });
    app.get("/silent", () => stream("silent"));
    app.get("/late", () => sleep(40).then(() => new Response(stream("late"))));
    for (const path of ["/silent", "/late"])
      expect(await json(request(path))).toMatchObject({ status: 503 });
    await expect.poll(() => cancelled).toEqual(["silent", "late"]);
  });

  test("a route's timeout replaces the app's, and a running stream has none", async () => {
    const { app, request } = await start({ timeout: 30 });
    app.use((_, next) => Promise.resolve().then(next));
    app.get("/longer", { timeout: 10_000 }, () => sleep(80, "done"));
    app.get("/none", { timeout: false }, () => sleep(80, "done"));
    app.get("/stream", async function* () {
      yield "do";
      yield await sleep(80, "ne");
    });
    for (const path of ["/longer", "/none", "/stream"])
      expect(await text(request(path))).toBe("done");
  });
});
