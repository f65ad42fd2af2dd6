import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { buffered, sse } from "wholly";
import { gate, sleep } from "../support/async.ts";
import { json, listen, makeApp, onBothDrivers, post, text } from "../support/drivers.ts";

/** A source that gives some chunks and then hangs, and records being cancelled. */
function hanging(...chunks) {
  const source = { cancelled: false };
  source.stream = new ReadableStream({
    start: (controller) => chunks.forEach(controller.enqueue, controller),
    cancel() {
      source.cancelled = true;
    },
  });
  return source;
}

async function* failing(...chunks) {
  yield* chunks;
  await sleep(10);
  throw new Error("source failed");
}

onBothDrivers((start) => {
  test.each([
    ["a web stream", () => new Blob(["a", "b"]).stream()],
    ["a Node stream", () => Readable.from(["a", Buffer.from("b")])],
    ["a Response", () => new Response("ab")],
  ])("%s is streamed", async (_, route) => {
    const { app, request, outcomes } = await start();
    app.get("/", route);
    expect(await text(request("/"))).toBe("ab");
    await expect.poll(() => outcomes).toMatchObject([{ bytes: 2, disconnected: false }]);
  });

  test.each([
    ["before the first chunk", () => failing("")],
    ["on opening a file", () => createReadStream(new URL("missing", import.meta.url))],
    ["anywhere inside buffered()", () => buffered(failing("a", "b"))],
  ])("a failure %s is a clean error", async (_, route) => {
    const { app, request } = await start();
    app.get("/", route);
    expect(await json(request("/"))).toMatchObject({ status: 500 });
  });

  test.each([
    ["a later failure", () => failing("a")],
    [
      "a stream that is shorter than announced",
      () => new Response("a", { headers: { "content-length": "5" } }),
    ],
  ])("%s cannot pass for complete", async (_, route) => {
    const { app, request, logs, outcomes } = await start();
    app.get("/", route);
    const response = await request("/");
    expect(response.status).toBe(200);
    await expect(response.text()).rejects.toThrow();
    await expect
      .poll(() => outcomes)
      .toMatchObject([{ status: 200, error: { status: 500 }, disconnected: false }]);
    expect(logs).toHaveLength(1);
  });

  test("a stream is pulled no faster than the client reads", async () => {
    const { app, request } = await start();
    let pulled = 0;
    app.get("/", async function* () {
      while (++pulled < 10_000) yield new Uint8Array(65_536);
    });
    const response = await request("/");
    await sleep(300);
    expect(pulled).toBeLessThan(1000);
    await response.body.cancel();
  });

  test("HEAD answers at once and cancels the stream", async () => {
    const { app, request } = await start();
    const source = hanging();
    app.get("/", () => source.stream);
    expect((await request("/", { method: "HEAD" })).status).toBe(200);
    expect(source.cancelled).toBe(true);
  });

  test("events are framed, and the head does not wait for the first", async () => {
    const { app, request } = await start();
    const { open, opened } = gate();
    app.get("/", () =>
      sse(async function* () {
        await opened;
        yield "a\nb";
        yield { event: "x\ndata: forged", id: 7, retry: 10, data: { n: 1 } };
      }),
    );
    const response = await request("/");
    expect(response.headers.get("content-type")).toBe("text/event-stream; charset=utf-8");
    open();
    expect(await response.text()).toBe(
      'data: a\ndata: b\n\nevent: x data: forged\nid: 7\nretry: 10\ndata: {"n":1}\n\n',
    );
  });

  test("a silent event stream sends heartbeats, and loses no event between them", async () => {
    const { app, request } = await start();
    async function* slow() {
      for (const word of ["a", "b"]) yield await sleep(60, word);
    }
    app.get("/", () => sse(slow(), { heartbeat: 5 }));
    expect(await text(request("/"))).toMatch(/^(:\n\n)+data: a\n\n(:\n\n)+data: b\n\n$/);
  });

  test("a client that leaves a slow route fires the signal, and nothing is logged", async () => {
    const { app, request, logs, outcomes } = await start();
    const leaving = new AbortController();
    app.get("/", (c) => {
      const work = sleep(60_000, "done", { signal: c.signal });
      leaving.abort();
      return work;
    });
    await request("/", { signal: leaving.signal }).catch(() => {});
    await expect.poll(() => outcomes).toMatchObject([{ status: 499, disconnected: true }]);
    expect(logs).toEqual([]);
  });

  test.each([
    ["a stream", (stream) => stream],
    ["an event stream", (stream) => sse(stream)],
  ])("a client that leaves %s cancels its source", async (_, wrap) => {
    const { app, request, logs, outcomes } = await start();
    const source = hanging("first");
    const signals = [];
    app.get("/", (c) => {
      signals.push(c.signal);
      return wrap(source.stream);
    });
    const reader = (await request("/")).body.getReader();
    await reader.read();
    await reader.cancel();
    await expect.poll(() => [source.cancelled, signals[0].aborted]).toEqual([true, true]);
    await expect.poll(() => outcomes).toMatchObject([{ disconnected: true }]);
    expect(logs).toEqual([]);
  });

  test.each([(stream) => stream, buffered])(
    "leaving before the first chunk cancels the source too",
    async (wrap) => {
      const { app, request, logs, outcomes } = await start();
      const source = hanging();
      const leaving = new AbortController();
      app.get("/", () => {
        leaving.abort();
        return wrap(source.stream);
      });
      await request("/", { signal: leaving.signal }).catch(() => {});
      await expect.poll(() => outcomes).toMatchObject([{ disconnected: true }]);
      expect([source.cancelled, logs]).toEqual([true, []]);
    },
  );

  test("the signal never fires for a normal POST", async () => {
    const { app, request, outcomes } = await start();
    const signals = [];
    app.post("/", async (c) => {
      signals.push(c.signal);
      return sleep(20, await c.decode());
    });
    expect(await json(request("/", post("[1]")))).toEqual([1]);
    await expect.poll(() => outcomes).toMatchObject([{ disconnected: false }]);
    await app.close();
    await sleep(20);
    expect(signals[0].aborted).toBe(false);
  });

  test("a fetched Response is passed on without its stale encoding", async () => {
    const upstream = makeApp().app;
    upstream.get("/", (c) => {
      c.res.headers.set("content-encoding", "gzip");
      return gzipSync("upstream ".repeat(100));
    });
    const { url } = await listen(upstream);
    const { app, request } = await start();
    app.get("/", () => fetch(url));
    const response = await request("/");
    expect([response.headers.get("content-encoding"), await response.text()]).toEqual([
      null,
      "upstream ".repeat(100),
    ]);
  });
});
