import { once } from "node:events";
import { connect } from "node:http2";
import { text as readText } from "node:stream/consumers";
import express from "express";
import { expect, onTestFinished, test } from "vitest";
import { fromNode } from "wholly/node";
import { json, listen, makeApp, post, status, text } from "../support/drivers.ts";
import { openSocket } from "../support/socket.ts";

const MB = 1_000_000;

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
