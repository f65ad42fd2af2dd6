import { spawn } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { request as httpRequest } from "node:http";
import { connect } from "node:http2";
import { join } from "node:path";
import { Readable } from "node:stream";
import { json as readJson, text as readText } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import express from "express";
import { expect, onTestFinished, test } from "vitest";
import { fromNode } from "wholly/node";
import { json, listen, makeApp, post, status, text } from "../support/drivers.ts";
import { ROOT, tempFolder } from "../support/folders.ts";
import { openSocket } from "../support/socket.ts";

const MB = 1_000_000;

const SERVER = `
  import { createWriteStream } from "node:fs";
  import { pipeline } from "node:stream/promises";
  import { Handler } from "wholly";
  import { serve } from "wholly/node";
  const app = new Handler({ limits: { body: 1e9, multipart: 1e9 } });
  const toDisk = (stream) => pipeline(stream, createWriteStream(process.argv[1]));
  app.post("/", async (c) => {
    if (!c.header("content-type")) await toDisk(c.stream());
    else for await (const { stream } of c.parts()) await toDisk(stream);
    return process.resourceUsage().maxRSS * 1024;
  });
  console.log((await serve(app, { port: 0, host: "127.0.0.1" })).url);
`;

const PART = '--b\r\nContent-Disposition: form-data; name="a"; filename="a"\r\n\r\n';
const BLOCK = Buffer.alloc(MB, "x\r\n-");

test.each([
  ["raw", {}, (blocks) => Array(blocks).fill(BLOCK)],
  [
    "multipart",
    { "content-type": "multipart/form-data; boundary=b" },
    (blocks) => [PART, ...Array(blocks).fill(BLOCK), "\r\n--b--"],
  ],
  ["gzipped", { "content-encoding": "gzip" }, (blocks) => Array(blocks).fill(gzipSync(BLOCK))],
])(
  "a %s upload of 500 MB reaches the disk with under 50 MB of added memory",
  async (_, headers, chunksOf) => {
    const file = join(tempFolder(), "upload");
    const child = spawn(process.execPath, ["--input-type=module", "-e", SERVER, file], {
      cwd: ROOT,
    });
    onTestFinished(() => child.kill("SIGKILL"));
    const url = String(await once(child.stdout, "data")).trim();
    const peakAfter = async (blocks) => {
      const sending = Readable.from(chunksOf(blocks)).pipe(
        httpRequest(url, { method: "POST", headers }),
      );
      return readJson((await once(sending, "response"))[0]);
    };
    const before = await peakAfter(0);
    const added = (await peakAfter(500)) - before;

    expect(statSync(file).size).toBe(500 * MB);
    expect(added).toBeLessThan(50 * MB);
  },
);

test("a client that is still sending gets the answer of a route that stopped reading, and can go on", async () => {
  const { app } = makeApp({ limits: { body: 100 * MB } });
  app.post("/", (c) =>
    c
      .stream()
      .getReader()
      .read()
      .then(() => "enough"),
  );
  app.get("/", () => "next");
  const wire = await openSocket((await listen(app)).port);
  wire.socket.write(`POST / HTTP/1.1\r\nhost: a\r\ncontent-length: ${20 * MB}\r\n\r\n`);
  wire.socket.write(Buffer.alloc(20 * MB));
  wire.socket.write("GET / HTTP/1.1\r\nhost: a\r\n\r\n");
  await wire.until(/enough.*next$/s);
});

const counts = fromNode((request, response) => {
  let size = 0;
  request.on("data", (chunk) => {
    size += chunk.length;
  });
  request.on("end", () => response.end(`${size}`));
});

test("fromNode obeys a body limit that the app has set, and no other", async () => {
  const { app, logs } = makeApp();
  const limits = { body: 1000 };
  app.post("/free", counts);
  app.post("/plain", { limits }, counts);
  app.post(
    "/express",
    { limits },
    fromNode(
      express().use(express.text(), (request, response) => response.send(`${request.body.length}`)),
    ),
  );
  const { url } = await listen(app);
  const send = (path, body) => fetch(url + path, post(body, "text/plain"));
  const unannounced = (size) => new Blob(["x".repeat(size)]).stream();
  expect(await text(send("/free", "x".repeat(3 * MB)))).toBe(`${3 * MB}`);
  for (const path of ["/plain", "/express"]) {
    expect(await text(send(path, unannounced(1000)))).toBe("1000");
    expect(await status(send(path, unannounced(1001)))).toBe(413);
    expect((await json(send(path, "x".repeat(1001)))).detail).toContain("1000 bytes");
  }
  expect(logs).toEqual([]);
});

test("Node middleware that reads no body leaves a route its own, higher limit", async () => {
  const { app } = makeApp({ limits: { body: 10 } });
  app.use(fromNode((_, __, next) => next()));
  app.post("/", { limits: { body: 1000 } }, (c) => c.text());
  expect(await text(fetch((await listen(app)).url, post("x".repeat(500))))).toHaveLength(500);
});

test("over HTTP/2, a Node handler streams its body, shares the headers and hears the client leave", async () => {
  const { app } = makeApp();
  const closed = [];
  app.post("/count", counts);
  app.post(
    "/echo",
    fromNode((request, response) => request.on("close", () => closed.push(1)).pipe(response)),
  );
  app.post(
    "/own",
    { limits: { body: 10 * MB } },
    async (c) => `${(await readText(c.stream())).length}`,
  );
  const distrusts = fromNode((request, _, next) => delete request.headers["x-user"] && next());
  app.post("/user", { use: [distrusts] }, (c) => c.header("x-user") ?? "nobody");
  const session = connect((await listen(app, { http2: true })).url).on("error", () => {});
  onTestFinished(() => session.destroy());
  const open = (path, more) => session.request({ ":path": path, ":method": "POST", ...more });
  for (const path of ["/count", "/own"])
    expect(await readText(open(path).end(Buffer.alloc(3 * MB)))).toBe(`${3 * MB}`);
  expect(await readText(open("/user", { "x-user": "admin" }).end())).toBe("nobody");
  const echo = open("/echo");
  echo.write("ping");
  expect(String(await once(echo, "data"))).toBe("ping");
  echo.destroy();
  await expect.poll(() => closed).toEqual([1]);
});

test.each([false, true])(
  "a body parser may stand before another, with HTTP/2 %s",
  async (http2) => {
    const { app } = makeApp();
    app.use(fromNode(express.json()));
    app.post(
      "/node",
      { limits: { body: 100 } },
      fromNode((request, response) => response.end(`${request.body}`)),
    );
    app.post("/own", (c) => c.text());
    const { url } = await listen(app, { http2 });
    if (!http2)
      return expect(await text(fetch(`${url}/node`, post(new Blob(["[1]"]).stream())))).toBe("1");
    const session = connect(url).on("error", () => {});
    onTestFinished(() => session.destroy());
    const send = (path) =>
      readText(
        session
          .request({ ":path": path, ":method": "POST", "content-type": "application/json" })
          .end("[1]"),
      );
    expect([await send("/node"), await send("/own")]).toEqual(["1", "[1]"]);
  },
);
