import { Readable } from "node:stream";
import { expect, test } from "vitest";
import { buffered, sse } from "wholly";
import { onBothDrivers, status, text } from "../support/drivers.ts";

async function* generate() {
  yield "once";
}

onBothDrivers((start) => {
  test.each([
    ["a generator", generate],
    ["a Readable", () => Readable.from(["once"])],
    ["a ReadableStream", () => new Response("once").body],
    ["a Response", () => new Response("once")],
    ["a buffered generator", () => buffered(generate())],
    [
      "events from a generator",
      () =>
        sse(
          (async function* () {
            yield { data: "once" };
          })(),
        ),
    ],
  ])("%s that is returned twice is a 500 which says so", async (_, make) => {
    const { app, request, logs } = await start();
    const shared = make();
    app.get("/", () => shared);
    expect(await text(request("/"))).toContain("once");
    expect(await status(request("/"))).toBe(500);
    expect(logs).toMatchObject([{ err: { message: expect.stringContaining("used before") } }]);
  });

  test("what makes a new iterator each time can be returned again", async () => {
    const { app, request } = await start();
    const shared = { [Symbol.asyncIterator]: generate };
    app.get("/", () => shared);
    expect([await text(request("/")), await text(request("/"))]).toEqual(["once", "once"]);
  });

  test("a resource that is taken inside the generator is never left open, by HEAD either", async () => {
    const { app, request } = await start();
    const events = [];
    app.get("/", async function* () {
      events.push("taken");
      try {
        yield "rows";
      } finally {
        events.push("freed");
      }
    });
    await request("/", { method: "HEAD" });
    expect(events).toEqual([]);
    await text(request("/"));
    expect(events).toEqual(["taken", "freed"]);
  });
});
