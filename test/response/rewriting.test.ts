import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { html, sse } from "wholly";
import { compress } from "wholly/middleware";
import { gate, sleep } from "../support/async.ts";
import { header, json, onBothDrivers, text } from "../support/drivers.ts";
import { auditedPool } from "../support/pool.ts";

const after = (work) => async (c, next) => {
  await next();
  await work(c);
};

async function* shout(body) {
  for await (const chunk of body) yield Buffer.from(chunk).toString().toUpperCase();
}

onBothDrivers((start) => {
  test("bytes() is a copy that outlives the pool, and nothing for a stream or no body", async () => {
    const { app, request } = await start({ pool: auditedPool().pool });
    const kept = [];
    const shared = Buffer.from("shared");
    app.use(after((c) => kept.push(c.res.bytes()) && c.res.bytes()?.fill(0)));
    const routes = [
      (c) => c.res.write(Buffer.from("pieces")),
      () => "é",
      () => shared,
      () => new Response("x"),
      () => {},
    ];
    for (const [at, route] of routes.entries()) app.get(`/${at}`, route);
    const bodies = [];
    for (const at of routes.keys()) bodies.push(await text(request(`/${at}`)));
    expect(bodies).toEqual(["pieces", "é", "shared", "x", ""]);
    expect(kept.map((bytes) => bytes && Buffer.from(bytes).toString())).toEqual([
      "pieces",
      "é",
      "shared",
      undefined,
      undefined,
    ]);
  });

  test("replace() keeps the status and the type, drops what described the bytes, and stops a stream", async () => {
    const { app, request } = await start();
    const stopped = gate();
    app.use(after((c) => c.res.replace(html`<p>new`)));
    const headers = {
      "content-type": "text/csv",
      etag: '"old"',
      "content-encoding": "gzip",
      "x-own": "1",
    };
    const stream = new ReadableStream({
      start: (to) => to.enqueue(gzipSync("old")),
      cancel: stopped.open,
    });
    app.get("/", () => new Response(stream, { status: 201, headers }));
    app.get("/empty", () => {});
    const response = await request("/");
    expect([
      response.status,
      await response.text(),
      ...Object.keys(headers).map((name) => response.headers.get(name)),
    ]).toEqual([201, "<p>new", "text/csv", null, null, "1"]);
    await stopped.opened;
    expect(await header(request("/empty"), "content-type")).toBe("text/html; charset=utf-8");
  });

  test("wrap() transforms every kind of body, and leaves a response without one alone", async () => {
    const { pool, audit } = auditedPool();
    const { app, request } = await start({ pool });
    app.use(after((c) => c.res.wrap(shout)));
    app.get("/pieces", (c) => c.res.write(Buffer.from("ab")));
    app.get("/stream", () => new Response("ab", { headers: { "content-length": "2" } }));
    app.get("/events", () => sse(["ab"]));
    app.get("/none", () => {});
    expect(
      await Promise.all(["/pieces", "/stream", "/events"].map((path) => text(request(path)))),
    ).toEqual(["AB", "AB", "DATA: AB\n\n"]);
    expect([(await request("/none")).status, audit.lent.size]).toEqual([204, 0]);
  });

  test.each([
    ["throws", () => expect.unreachable()],
    ["gives no stream", () => "text"],
    [
      "fails before its first chunk",
      () => new ReadableStream({ pull: (to) => to.error(new Error("early")) }),
    ],
  ])("a wrapper that %s is a whole 500, and the source is stopped", async (_, transform) => {
    const { app, request } = await start();
    const stopped = gate();
    app.use(after((c) => c.res.wrap(transform)));
    app.get(
      "/",
      () => new ReadableStream({ start: (to) => to.enqueue("a"), cancel: stopped.open }),
    );
    expect(await json(request("/"))).toMatchObject({ status: 500 });
    await stopped.opened;
  });

  test("a failure inside a wrapped stream cannot pass for complete", async () => {
    const { app, request } = await start();
    app.use(after((c) => c.res.wrap((body) => body.pipeThrough(new TransformStream()))));
    app.get("/", async function* () {
      yield "first";
      throw await sleep(20, new Error("later"));
    });
    await expect(text(request("/"))).rejects.toThrow();
  });

  test("writing behind compress() is a whole 500 that says what to do", async () => {
    const { app, request, logs } = await start();
    app.use(
      after((c) => c.res.write("footer")),
      compress(),
    );
    app.get("/", () => "x".repeat(2000));
    expect(await json(request("/", { headers: { "accept-encoding": "gzip" } }))).toMatchObject({
      status: 500,
    });
    expect(logs[0].err.message).toMatch(/compressed already/);
    expect(await text(request("/", { headers: { "accept-encoding": "identity" } }))).toMatch(
      /^x+footer$/,
    );
  });

  test.each([
    ["fails", () => Promise.reject(new Error("after the last byte"))],
    ["goes on", () => "more"],
  ])(
    "a stream that gives the announced bytes and then %s never looks complete",
    async (_, then) => {
      const { app, request } = await start();
      app.get("/:chunks", async function* (c) {
        c.res.headers.set("content-length", 5);
        yield* c.params.chunks.split("-");
        yield await sleep(20).then(then);
      });
      expect(await json(request("/hello"))).toMatchObject({ status: 500 });
      await expect(text(request("/hel-lo"))).rejects.toThrow();
    },
  );

  test("an event with only a delay or an ID has no data line", async () => {
    const { app, request } = await start();
    app.get("/", () => sse([{ retry: 5000 }, { retry: 0 }, { id: 7 }, { event: "ping" }]));
    expect(await text(request("/"))).toBe(
      "retry: 5000\n\nretry: 0\n\nid: 7\n\nevent: ping\ndata: \n\n",
    );
  });

  test("a File keeps its name, unless the route chose a disposition", async () => {
    const { app, request } = await start();
    app.get("/", (c) => {
      if (c.query.own) c.res.headers.set("content-disposition", "attachment");
      return new File(["a,b"], c.query.name ?? "Q1’s.csv", { type: "text/csv" });
    });
    const of = (query) => header(request(`/?${query}`), "content-disposition");
    expect(await of("")).toMatch(/^inline;.*filename\*=UTF-8''Q1%E2%80%99s.csv$/);
    expect(await of("own=1")).toBe("attachment");
    expect(await of("name=/etc/a%0D%0Ab.csv")).toMatch(/filename\*=UTF-8''a%0D%0Ab.csv$/);
  });
});
