import { once } from "node:events";
import { Readable } from "node:stream";
import cors from "cors";
import express from "express";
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
