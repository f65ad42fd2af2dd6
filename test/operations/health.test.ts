import { expect, test } from "vitest";
import { cors } from "wholly/middleware";
import { gate, sleep } from "../support/async.ts";
import { json, onBothDrivers, status, text } from "../support/drivers.ts";
import { exported, names, page, site } from "../support/export.ts";

onBothDrivers((start) => {
  test("a probe answers OPTIONS with its own status, but leaves a preflight alone", async () => {
    const { app, request } = await start();
    app.use(cors()).health({ checks: { database: () => false } });
    app.get("/own", { probe: true }, (c) => c.reply(503));
    app.get("/plain", (c) => c.reply(503));
    app.options("/healthz", (c) => c.reply(202));
    const ask = (path, headers) => request(path, { method: "OPTIONS", headers });
    const paths = ["/readyz", "/livez", "/own", "/plain", "/healthz"];
    const statuses = await Promise.all(paths.map((path) => status(ask(path))));
    expect(statuses).toEqual([503, 200, 503, 204, 202]);
    expect((await ask("/readyz")).headers.get("allow")).toBe("GET, HEAD, OPTIONS");
    const preflight = { origin: "https://a.test", "access-control-request-method": "GET" };
    expect(await status(ask("/readyz", preflight))).toBe(204);
  });

  test("a route for every path does not answer OPTIONS in a probe's place", async () => {
    const { app, request } = await start();
    app.options("/*rest", () => {});
    app.health({ checks: { database: () => false } });
    app.get("/probes/:name", { probe: true }, (c) => c.reply(503));
    app.options("/probes/own", (c) => c.reply(202));
    const ask = (path) => status(request(path, { method: "OPTIONS" }));
    expect([await ask("/readyz"), await ask("/probes/a"), await ask("/probes/own")]).toEqual([
      503, 503, 202,
    ]);
  });

  test("probes are no-store, and answer HEAD and any Accept", async () => {
    const { app, request } = await start();
    app.health({ checks: { database: () => {} } });
    const response = await request("/healthz", { headers: { accept: "text/html" } });
    expect(await response.json()).toEqual({
      status: "pass",
      checks: { database: { status: "pass", duration: expect.any(Number) } },
    });
    expect(response.headers.get("cache-control")).toBe("no-store");
    expect(await status(request("/readyz", { method: "HEAD" }))).toBe(200);
  });

  test.each([
    ["throws", () => Promise.reject(new Error("secret"))],
    ["returns false", () => false],
    ["hangs", () => new Promise(() => {})],
  ])(
    "a check that %s fails, or warns if it is optional; liveness never runs it",
    async (_, check) => {
      const { app, request } = await start();
      app.health({ checks: { needed: check }, timeout: 20 });
      app.group("/soft").health({ checks: { extra: { check, optional: true, timeout: 20 } } });
      const response = await request("/readyz");
      expect([response.status, await response.text()]).toEqual([
        503,
        expect.stringMatching(/^(?!.*secret)\{"status":"fail"/),
      ]);
      expect([
        await status(request("/soft/healthz")),
        (await json(request("/soft/healthz"))).status,
      ]).toEqual([200, "warn"]);
      expect(await json(request("/livez"))).toEqual({ status: "pass", checks: {} });
    },
  );

  test("checks run concurrently, and probes that arrive together share one run", async () => {
    const { app, request } = await start();
    const all = gate();
    let [arrived, runs] = [0, 0];
    app.use((_, next) => {
      const rest = next();
      if (++arrived === 6) all.open(runs);
      return rest;
    });
    const check = () => ++runs && all.opened;
    app.health({ checks: { a: check, b: check }, timeout: 10_000 });
    await Promise.all(
      ["/readyz", "/healthz"].flatMap((path) => [1, 2, 3].map(() => text(request(path)))),
    );
    expect([await all.opened, runs]).toEqual([2, 2]);
  });

  test("a check that hung is aborted and tried afresh, and only changes are logged", async () => {
    const lines = [];
    const log = (details, message) => lines.push(`${details.check}: ${message}`);
    const { app, request } = await start({ logger: { error: log, info: log } });
    const signals = [];
    app.health({
      timeout: 20,
      checks: { cache: (signal) => signals.push(signal) > 2 || sleep(60_000, true, { signal }) },
    });
    const statuses = [];
    for (let probe = 0; probe < 4; probe++) statuses.push(await status(request("/healthz")));
    expect(statuses).toEqual([503, 503, 200, 200]);
    expect(signals.map((signal) => signal.aborted)).toEqual([true, true, false, false]);
    expect(lines).toEqual(["cache: A health check fails", "cache: A health check passes again"]);
  });

  test("paths can be changed or left out", async () => {
    const { app, request } = await start();
    app.health({ paths: { live: "/ping", health: false } });
    expect(
      await Promise.all(
        ["/ping", "/livez", "/readyz", "/healthz"].map((path) => status(request(path))),
      ),
    ).toEqual([200, 404, 200, 404]);
  });
});

test("probes are never exported", async () => {
  const app = site({ "/": page("") });
  app.health();
  expect(await names(exported(app))).toEqual(["404.html", "index.html"]);
});
