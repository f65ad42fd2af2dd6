import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { buffer, text as readText } from "node:stream/consumers";
import { brotliCompressSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { jsonDecoder } from "wholly";
import { gate, sleep } from "../support/async.ts";
import { json, makeApp, onBothDrivers, post, status, text } from "../support/drivers.ts";
import { tempFolder } from "../support/folders.ts";
import { sample } from "../support/manual.ts";
import { holds, sharpText } from "../support/property.ts";

const { save } = await sample("uploads.md", "Saving to disk");
const BYTES = "application/octet-stream";

/** A body of unknown length. A promise among the chunks holds the rest back. */
const chunked = (...chunks) =>
  ReadableStream.from(
    (async function* () {
      for (const chunk of chunks) yield Buffer.from(await chunk);
    })(),
  );

function formOf(entries) {
  const form = new FormData();
  for (const entry of entries) form.append(...entry);
  return { method: "POST", body: form };
}

async function partsOf(c) {
  const parts = [];
  for await (const { stream, ...head } of c.parts())
    parts.push({ ...head, text: await readText(stream) });
  return parts;
}

const READERS = {
  "c.stream()": (c) => readText(c.stream()),
  "c.request": (c) => c.request.text(),
};

onBothDrivers((start) => {
  test.each(Object.keys(READERS))("%s is inflated, and obeys the route's limit", async (name) => {
    const { app, request, logs } = await start({ limits: { body: 5 } });
    app.post("/", { limits: { body: 1000 } }, READERS[name]);
    const packed = (size, pack, coding) =>
      request("/", post(pack("x".repeat(size)), BYTES, { "content-encoding": coding }));
    expect(await text(request("/", post(chunked("hello ", "world"), BYTES)))).toBe("hello world");
    expect((await text(packed(1000, gzipSync, "gzip"))).length).toBe(1000);
    expect([
      await status(packed(1001, brotliCompressSync, "br")),
      await status(packed(100, (plain) => gzipSync(plain).subarray(0, -4), "gzip")),
      await status(request("/", post("x".repeat(1001), BYTES))),
      await status(request("/", post(chunked("x".repeat(1000), "x"), BYTES))),
    ]).toEqual([413, 400, 413, 413]);
    expect([await text(request("/", { method: "POST" })), logs]).toEqual(["", []]);
  });

  test("a route gets the first chunk before the client has the second", async () => {
    const { app, request } = await start();
    const second = gate();
    app.post("/", async (c) => {
      const seen = [];
      for await (const chunk of c.stream()) second.open("b", seen.push(`${Buffer.from(chunk)}`));
      return seen;
    });
    expect(await json(request("/", post(chunked("a", second.opened), BYTES)))).toEqual(["a", "b"]);
  });

  test("a body can be streamed back", async () => {
    const { app, request } = await start();
    app.post("/", (c) => c.stream());
    expect((await text(request("/", post("x".repeat(500_000), BYTES)))).length).toBe(500_000);
  });

  test("c.request has the whole URL and the headers, and leaves the body alone until it is read", async () => {
    const { app, request } = await start({ basePath: "/base", trustProxy: 1 });
    app.all("/a", async (c) => {
      const { url, method, headers, body } = c.request;
      return [url, method, headers.get("x-a"), body === null, await c.text()];
    });
    const headers = { "x-a": "1", "x-forwarded-host": "app.example", "x-forwarded-proto": "https" };
    const url = "https://app.example/base/a?b=%20";
    expect(await json(request("/base/a?b=%20", { headers }))).toEqual([url, "GET", "1", true, ""]);
    expect(await json(request("/base/a?b=%20", post("hi", BYTES, headers)))).toEqual([
      url,
      "POST",
      "1",
      false,
      "hi",
    ]);
  });

  test.each([
    [(c) => c.text().then(() => c.stream()), /c.stream\(\).*already read by c.bytes/],
    [(c) => c.text().then(() => partsOf(c)), /c.parts\(\).*already read by c.bytes/],
    [(c) => c.text().then(() => c.request.text()), /c.request.*already read by c.bytes/],
    [(c) => c.stream() && c.decode(), /c.decode\(\).*already read by c.stream/],
    [(c) => c.stream() && c.stream(), /a stream is read once/],
  ])("mixing ways to read says which two were mixed (%#)", async (route, message) => {
    const { app, request, logs } = await start();
    app.post("/", route);
    expect(await status(request("/", formOf([["a", "1"]])))).toBe(500);
    expect(logs[0].err.message).toMatch(message);
  });

  test("parts come in order, without an untouched file input, and may be skipped", async () => {
    const { app, request } = await start();
    app.post("/all", partsOf);
    app.post("/names", async (c) => {
      const names = [];
      for await (const { name } of c.parts()) names.push(name);
      return names;
    });
    const file = new File(["x".repeat(300_000)], "../é.txt", { type: "text/plain" });
    const entries = [
      ["a", "1"],
      ["file", file],
      ["empty", ""],
    ];
    expect(await json(request("/all", formOf(entries)))).toEqual([
      { name: "a", text: "1" },
      { name: "file", filename: "é.txt", type: "text/plain", text: "x".repeat(300_000) },
      { name: "empty", text: "" },
    ]);
    expect(await json(request("/names", formOf(entries)))).toEqual(["a", "file", "empty"]);
    const head = "--b\r\nContent-Disposition: form-data; name=";
    const legacy = `${head}"_charset_"\r\n\r\nwindows-1252\r\n${head}"no"; filename=""\r\n\r\n\r\n${head}"f"; filename="\x80.txt"\r\n\r\n\r\n--b--`;
    expect(
      await json(
        request("/all", post(Buffer.from(legacy, "latin1"), "multipart/form-data; boundary=b")),
      ),
    ).toEqual([
      { name: "_charset_", text: "windows-1252" },
      { name: "f", filename: "€.txt", text: "" },
    ]);
  });

  test("a part that is read too late fails, and does not look empty", async () => {
    const { app, request, logs } = await start();
    app.post("/", async (c) => {
      const parts = [];
      for await (const part of c.parts()) parts.push(part);
      return readText(parts[0].stream);
    });
    expect(await status(request("/", formOf([["a", "1"]])))).toBe(500);
    expect(logs[0].err.message).toMatch(/skipped before its stream/);
  });

  test("parts obey the limits, and need a whole multipart body", async () => {
    const { app, request } = await start({ limits: { fields: 2, multipart: 1000 } });
    app.post("/", partsOf);
    const cutShort = '--b\r\nContent-Disposition: form-data; name="a"\r\n\r\nhalf';
    expect([
      await status(request("/", formOf(Array(3).fill(["a", ""])))),
      await status(request("/", formOf([["a", "x".repeat(1000)]]))),
      await status(request("/", post("{}"))),
      await status(request("/", post(cutShort, "multipart/form-data; boundary=b"))),
    ]).toEqual([413, 413, 415, 400]);
  });

  test("the label multipart earns its larger limit only where uploads are read", async () => {
    const { app, request } = await start({ limits: { body: 100 }, decoders: [jsonDecoder] });
    app.post("/bytes", (c) => c.bytes());
    app.post("/stream", READERS["c.stream()"]);
    app.post("/parts", partsOf);
    const codes = [];
    for (const path of ["/bytes", "/stream", "/parts"])
      codes.push(await status(request(path, formOf([["a", "x".repeat(2000)]]))));
    expect(codes).toEqual([413, 413, 200]);
  });

  test("the manual's upload leaves no half file after a limit, a timeout or a client that left", async () => {
    const folder = tempFolder();
    const { app, request, outcomes } = await start({ limits: { body: 100 } });
    const ends = [];
    const route = (c) => save(c.stream(), join(folder, c.params.name)).finally(() => ends.push(1));
    app.post("/:name", route);
    app.post("/slow/:name", { timeout: 50 }, route);
    const never = gate().opened;
    expect([
      await status(request("/whole", post(chunked("a", "b"), BYTES))),
      await status(request("/large", post(chunked("a", sleep(20, "x".repeat(100))), BYTES))),
      await status(request("/slow/late", post(chunked("a", never), BYTES))),
    ]).toEqual([204, 413, 503]);
    await expect.poll(() => ends.length).toBe(3);
    const leaving = new AbortController();
    request("/left", { ...post(chunked("a", never), BYTES), signal: leaving.signal }).catch(
      () => {},
    );
    await expect.poll(() => readdirSync(folder).length).toBe(2);
    leaving.abort();
    await expect.poll(() => outcomes[3]).toMatchObject({ status: 400, disconnected: true });
    expect([readdirSync(folder), readFileSync(join(folder, "whole"), "utf8")]).toEqual([
      ["whole"],
      "ab",
    ]);
  });
});

test("however a body is cut into chunks, its parts are those that the platform wrote", async () => {
  const { app } = makeApp();
  app.post("/", async (c) => {
    const parts = [];
    for await (const { name, stream } of c.parts()) parts.push([name, [...(await buffer(stream))]]);
    return parts;
  });
  const content = fc.array(
    fc.oneof(sharpText, fc.constantFrom("\r\n--", "\r\n------formdata-", "\r")),
  );
  await holds(
    [fc.array(content, { maxLength: 4 }), fc.integer({ min: 1, max: 90 })],
    async (contents, size) => {
      const files = contents.map((pieces, at) => [`f${at}`, Buffer.from(pieces.join(""))]);
      const { body: form } = formOf(files.map(([name, bytes]) => [name, new Blob([bytes])]));
      const encoded = new Response(form);
      const whole = Buffer.from(await encoded.arrayBuffer());
      const chunks = [];
      for (let at = 0; at < whole.length; at += size) chunks.push(whole.subarray(at, at + size));
      expect(
        await json(app.request("/", post(chunked(...chunks), encoded.headers.get("content-type")))),
      ).toEqual(files.map(([name, bytes]) => [name, [...bytes]]));
    },
  );
});
