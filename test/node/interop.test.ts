import { once } from "node:events";
import { Readable } from "node:stream";
import { text as readText } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import cors from "cors";
import express from "express";
import { rateLimit } from "express-rate-limit";
import helmet from "helmet";
import createError from "http-errors";
import { expect, onTestFinished, test } from "vitest";
import { fromNode, toNodeListener } from "wholly/node";
import { header, json, listen, makeApp, post, status, text } from "../support/drivers.ts";

async function start() {
  const made = makeApp();
  return { ...made, ...(await listen(made.app)) };
}

test("helmet and cors run as middleware, and their headers survive an error", async () => {
  const { app, url } = await start();
  app.use(fromNode(helmet()), fromNode(cors({ origin: true })));
  app.post("/", (c) => c.decode());
  const origin = "https://app.example";
  for (const [body, code] of [
    ["[1]", 200],
    ["{", 400],
  ]) {
    const response = await fetch(url, post(body, "application/json", { origin }));
    expect(response.status).toBe(code);
    expect(Object.fromEntries(response.headers)).toMatchObject({
      "content-security-policy": expect.stringContaining("default-src 'self'"),
      "access-control-allow-origin": origin,
      vary: "Origin, Accept",
    });
  }
  const { status: code, headers } = await fetch(url, {
    method: "OPTIONS",
    headers: { origin, "access-control-request-method": "POST" },
  });
  expect([code, headers.get("access-control-allow-methods"), headers.has("x-request-id")]).toEqual([
    204,
    expect.stringContaining("POST"),
    true,
  ]);
});

test("a plain handler answers whole or as a stream, and hears that it finished", async () => {
  const { app, url, outcomes } = await start();
  const finished = [];
  app.get(
    "/whole",
    fromNode((request, response) => {
      response.on("finish", () => finished.push(response.statusCode));
      response.writeHead(201, "Made", { "set-cookie": ["a=1", "b=2"] }).end(request.url);
    }),
  );
  app.get(
    "/piped",
    fromNode((_, response) => Readable.from(Array(50).fill("x".repeat(100_000))).pipe(response)),
  );
  const response = await fetch(`${url}/whole`);
  expect([response.status, response.headers.getSetCookie(), await response.text()]).toEqual([
    201,
    ["a=1", "b=2"],
    "/whole",
  ]);
  expect((await text(fetch(`${url}/piped`))).length).toBe(5_000_000);
  await expect.poll(() => [finished, outcomes.length]).toEqual([[201], 2]);
});

test("a whole Express app can be a route", async () => {
  const { app, url } = await start();
  app.all(
    "/*rest",
    fromNode(
      express().post("/echo", express.json(), (request, response) => response.json(request.body)),
    ),
  );
  expect(await json(fetch(`${url}/echo`, post("[1]")))).toEqual([1]);
  expect(await json(fetch(`${url}/other`))).toMatchObject({ status: 404 });
});

test("middleware that wraps writeHead sees the final status", async () => {
  const { app, url } = await start();
  app.use(
    fromNode((_, response, next) => {
      const { writeHead } = response;
      response.writeHead = (code) => writeHead.call(response.setHeader("x-seen", code), code);
      next();
    }),
  );
  expect(await header(fetch(url), "x-seen")).toBe("404");
});

test.each([
  [(_, __, next) => next(createError(403)), 403],
  [() => Promise.reject(new Error("async")), 500],
  [(_, response) => response.destroy(), 500],
])("a Connect error goes to the resolver (%#)", async (handler, code) => {
  const { app, url } = await start();
  app.use(fromNode(handler));
  expect(await json(fetch(url))).toMatchObject({ status: code });
});

test("off the Node driver, fromNode says why it cannot run", async () => {
  const { app, logs } = makeApp();
  app.use(fromNode(helmet()));
  expect(await status(app.request("/"))).toBe(500);
  expect(logs[0].err.message).toMatch(/fromNode needs the Node driver/);
});

test("an app is mounted inside Express, with or without a basePath", async () => {
  const [plain, based] = [makeApp(), makeApp({ basePath: "/based" })];
  for (const { app } of [plain, based])
    app.post("/n/:id", { name: "note" }, async (c) => [
      c.build("note", c.params),
      await c.decode(),
    ]);
  const server = express()
    .use(cors({ origin: true }))
    .use("/plain", toNodeListener(plain.app))
    .use("/based", toNodeListener(based.app))
    .use("/parsed", express.json(), toNodeListener(plain.app))
    .listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close());
  const send = (path) => fetch(`http://127.0.0.1:${server.address().port}${path}`, post("[1]"));
  expect(await json(send("/plain/n/1"))).toEqual(["/n/1", [1]]);
  expect(await json(send("/based/n/1"))).toEqual(["/based/n/1", [1]]);
  expect(await header(send("/plain/n/1"), "vary")).toBe("Accept, Origin");
  expect(await status(send("/parsed/n/1"))).toBe(500);
  expect(plain.logs[0].err.message).toMatch(/Remove the body parser/);
});

test.each([
  ["passes an error on", (next) => next(new Error("half-way"))],
  ["rejects", () => Promise.reject(new Error("half-way"))],
])("a handler that writes and then %s is cut and logged", async (_, fail) => {
  const { app, url, logs } = await start();
  app.get(
    "/:when",
    fromNode(async (request, response, next) => {
      response.write("half");
      if (request.url === "/later") await new Promise((resolve) => setTimeout(resolve, 20));
      await fail(next);
    }),
  );
  await expect(text(fetch(`${url}/later`))).rejects.toThrow();
  const early = await fetch(`${url}/now`)
    .then((response) => response.json())
    .catch(() => ({ status: 500 }));
  expect(early).toMatchObject({ status: 500 });
  await expect.poll(() => logs.map(({ err }) => err.message)).toEqual(["half-way", "half-way"]);
});

test("a handler that fails after its answer is logged, and the answer stands", async () => {
  const { app, url, logs } = await start();
  app.use(fromNode((_, response, next) => response.end("whole") && next(new Error("after"))));
  expect([await text(fetch(url)), logs[0].err.message]).toEqual(["whole", "after"]);
});

test("a handler gets a body that the app has read already", async () => {
  const { app, url } = await start();
  app.use(fromNode((request, _, next) => Object.assign(request, { user: "ada" }) && next()));
  app.use((c, next) => c.text().then(next));
  app.post(
    "/plain",
    fromNode(async (request, response) => response.end(request.user + (await readText(request)))),
  );
  app.post(
    "/json",
    fromNode(express().use(express.json(), (request, response) => response.json(request.body))),
  );
  expect(await text(fetch(`${url}/plain`, post("[1]")))).toBe("ada[1]");
  expect(await text(fetch(`${url}/plain`, post("")))).toBe("ada");
  const packed = post(gzipSync("[2]"), "application/json", { "content-encoding": "gzip" });
  expect(await json(fetch(`${url}/json`, packed))).toEqual([2]);
});

test("a body that the host has read is taken from rawBody, within the limit", async () => {
  const { app } = makeApp({ limits: { body: 100 } });
  app.post("/", (c) => c.decode());
  app.post(
    "/node",
    fromNode(async (request, response) => response.end(await readText(request))),
  );
  const verify = (request, _, rawBody) => Object.assign(request, { rawBody });
  const server = express()
    .use(express.json({ verify }), toNodeListener(app))
    .listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close());
  const url = `http://127.0.0.1:${server.address().port}`;
  const packed = (body) => post(gzipSync(body), "application/json", { "content-encoding": "gzip" });
  expect(await json(fetch(url, post("[1]")))).toEqual([1]);
  expect(await json(fetch(url, packed("[2]")))).toEqual([2]);
  expect(await json(fetch(`${url}/node`, post("[3]")))).toEqual([3]);
  expect(await status(fetch(url, packed(`[${"1,".repeat(100)}1]`)))).toBe(413);
});

test("middleware that needs Express says so, and works once it has it", async () => {
  const { app, url, logs } = await start();
  const limiter = () => rateLimit({ limit: 1, validate: false, keyGenerator: () => "all" });
  app.get("/bare", { use: [fromNode(limiter())] }, () => "");
  app.get("/wrapped", { use: [fromNode(express().use(limiter()))] }, () => "");
  const twice = async (path) => [await status(fetch(url + path)), await status(fetch(url + path))];
  expect([await twice("/bare"), await twice("/wrapped")]).toEqual([
    [200, 500],
    [200, 429],
  ]);
  expect(logs[0].err.message).toMatch(/calls status\(\), a method of Express.*express\(\).use/);
});
