import { expect, test } from "vitest";
import { z } from "zod";
import { sleep } from "../support/async.ts";
import { json, onBothDrivers, post, status } from "../support/drivers.ts";

const VALUE = { word: "€ café 😀" };
const SOURCE = JSON.stringify(VALUE);
const utf16 = (text) => Buffer.from(text, "utf16le");

async function* byteByByte(bytes) {
  for (const byte of bytes) yield await sleep(1, new Uint8Array([byte]));
}

onBothDrivers((startEmpty) => {
  async function start(options) {
    const started = await startEmpty(options);
    started.app.all("/", async (c) => ({ value: await c.decode() }));
    return started;
  }

  test.each([
    ["Application/JSON", SOURCE],
    ["application/merge-patch+json", SOURCE],
    ['application/json;charset="UTF8";', SOURCE],
    ["application/json", `\ufeff${SOURCE}\r\n`],
    ["application/json", utf16(`\ufeff${SOURCE}`)],
    ["application/json", utf16(`\ufeff${SOURCE}`).swap16()],
    ["application/json", utf16(SOURCE)],
    ["application/json; charset=utf-8", utf16(`\ufeff${SOURCE}`)],
    ["application/json; charset=utf-16", utf16(SOURCE).swap16()],
    ["application/json; charset=UTF16LE", utf16(SOURCE)],
  ])("%s is decoded (%#)", async (type, body) => {
    const { request } = await start();
    expect(await json(request("/", post(body, type)))).toEqual({ value: VALUE });
  });

  test("a body that is split inside its characters gives the same value", async () => {
    const { request } = await start();
    expect(await json(request("/", post(byteByByte(Buffer.from(SOURCE)))))).toEqual({
      value: VALUE,
    });
  });

  test("a JSON type without a body runs, unless the route needs one", async () => {
    const { app, request } = await start();
    app.delete("/optional", { body: z.object({}).optional() }, () => {});
    app.delete("/needed", { body: z.object({}) }, () => {});
    const init = { method: "DELETE", headers: { "content-type": "application/json" } };
    expect(await json(request("/", init))).toEqual({});
    expect(await status(request("/optional", init))).toBe(204);
    expect(await json(request("/needed", init))).toMatchObject({
      status: 400,
      detail: "This request needs a body.",
    });
  });

  test("middleware reads the bytes, and the route still decodes within its own limit", async () => {
    const { app, request } = await start();
    app.use(async (c, next) => {
      c.state.size = (await c.bytes()).length;
      await next();
    });
    app.post("/all", { body: z.array(z.number()), limits: { body: 5 } }, async (c) => [
      c.state.size,
      c.body,
      await c.text(),
      await c.decode(),
    ]);
    expect(await json(request("/all", post("[1]")))).toEqual([3, [1], "[1]", [1]]);
    expect(await status(request("/all", post("[1,2,3]")))).toBe(413);
  });

  test.each([
    ['{"a":1,}', 1, 8],
    ['{\r\n  "a": nope\r\n}', 2, 8],
    ["{'a':1}", 1, 2],
    ['["a\nb"]', 1, 4],
    ['["\\x"]', 1, 3],
    ["[1, 2", 1, 6],
    ["[01]", 1, 3],
    ["{} {}", 1, 4],
  ])("%j is a 400 that says where", async (body, line, column) => {
    const { request } = await start();
    expect(await json(request("/", post(body)))).toMatchObject({
      status: 400,
      detail: expect.stringContaining(`line ${line}, column ${column}.`),
    });
  });

  test("a 415 lists the types, and a 413 states the limit", async () => {
    const { request } = await start({ limits: { body: 10 } });
    for (const init of [post("x", "text/csv"), { method: "POST", body: new Uint8Array(1) }]) {
      expect(await json(request("/", init))).toMatchObject({
        status: 415,
        detail: expect.stringContaining("application/json"),
      });
    }
    expect(await status(request("/", post('"12345678"')))).toBe(200);
    for (const body of ['"123456789"', byteByByte(Buffer.from('"123456789"'))]) {
      expect(await json(request("/", post(body)))).toMatchObject({
        status: 413,
        detail: expect.stringContaining("10 bytes"),
      });
    }
  });

  test.each(["bytes", "text", "decode"])(
    "a refused %s() that is awaited late is no unhandled rejection",
    async (read) => {
      const { app, request } = await start({ limits: { body: 1 } });
      app.post("/late", async (c) => {
        const body = c[read]();
        await sleep(20);
        return body;
      });
      expect(await status(request("/late", post("[1]")))).toBe(413);
    },
  );

  test("depth is limited, and brackets in strings do not count", async () => {
    const { request } = await start();
    const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
    expect(await status(request("/", post(nested(64))))).toBe(200);
    expect(await status(request("/", post(JSON.stringify([`"${nested(99)}`]))))).toBe(200);
    for (const body of [nested(65), "[".repeat(1_000_000)]) {
      expect(await json(request("/", post(body)))).toMatchObject({
        status: 413,
        detail: expect.stringContaining("64 levels"),
      });
    }
  });

  test("a decoder can be added for a route, and its failure is a 400", async () => {
    const { app, request } = await start();
    const decoders = [{ types: ["text/*"], decode: (body) => BigInt(body.text()).toString(16) }];
    app.post("/hex", { decoders }, (c) => c.decode().then((hex) => [hex]));
    expect(await json(request("/hex", post("255", "text/x-number")))).toEqual(["ff"]);
    expect(await status(request("/hex", post("x", "text/x-number")))).toBe(400);
    expect(await status(request("/hex", post("255")))).toBe(415);
  });
});
