import { readFileSync } from "node:fs";
import { join } from "node:path";
import Database from "libsql";
import { expect, onTestFinished, test } from "vitest";
import { HttpError } from "wholly";
import { bearerAuth, compress, cors, etag, session } from "wholly/middleware";
import { gate, sleep } from "../support/async.ts";
import { header, json, onBothDrivers, status, text } from "../support/drivers.ts";
import { ROOT, tempFolder } from "../support/folders.ts";
import { sample } from "../support/manual.ts";

const recipe = (heading) => sample("writing-middleware.md", heading);
const { transaction } = await recipe("A transaction for each request");
const { cache } = await recipe("A response cache");
const { pickFields } = await recipe("Picking fields with `?fields=`");
const { atLeast } = await recipe("A minimum time for a login");
const { app: guarded } = await recipe("Skipping middleware by `meta`");
const { typeByContent } = await recipe("Typing raw bytes by their content");
const { openToAll } = await recipe("Preflights");

onBothDrivers((start) => {
  test("a transaction stores a success, and nothing of an error or a timeout", async () => {
    const db = new Database(join(tempFolder(), "rows.db"));
    onTestFinished(() => db.close());
    db.exec("CREATE TABLE rows (name TEXT)");
    const ends = [];
    const end = (how) => () => ends.push(how) && db.exec(how);
    const begin = () => {
      db.exec("BEGIN");
      const add = (name) => db.prepare("INSERT INTO rows VALUES (?)").run(name);
      return { add, commit: end("COMMIT"), rollback: end("ROLLBACK") };
    };
    const { app, request } = await start();
    const late = gate();
    app.use(transaction(begin));
    app.post("/good", (c) => void c.state.tx.add("good"));
    app.post("/bad", (c) => c.state.tx.add("bad") && Promise.reject(new HttpError(409)));
    app.post("/late", { timeout: 20 }, async (c) => {
      c.state.tx.add("before the timeout");
      await late.opened;
      c.state.tx.add("after it");
    });
    const codes = [];
    for (const path of ["/good", "/bad", "/late"])
      codes.push(await status(request(path, { method: "POST" })));
    late.open();
    await expect.poll(() => ends).toEqual(["COMMIT", "ROLLBACK", "ROLLBACK"]);
    expect(codes).toEqual([204, 409, 503]);
    expect(db.prepare("SELECT name FROM rows").pluck().all()).toEqual(["good"]);
  });

  test("a cache replays the route's bytes and headers, by format and language", async () => {
    const { app, request } = await start({ locales: ["en", "de"] });
    let runs = 0;
    app.use(cors({ origin: () => true }), compress({ threshold: 1 }), cache(60_000, 2));
    app.get("/:page", (c) => {
      c.res.headers.set("x-run", ++runs);
      if (c.params.page === "personal") c.res.setCookie("a", "1");
      return { locale: c.locale };
    });
    const get = (path, headers) =>
      request(path, { headers: { "accept-encoding": "identity", ...headers } });
    const first = await get("/a", { origin: "https://one.example" });
    const again = await get("/a", { origin: "https://one.example" });
    const names = ["x-run", "content-type", "vary", "content-language"];
    expect(names.map((name) => again.headers.get(name))).toEqual(
      names.map((name) => first.headers.get(name)),
    );
    expect([await again.json(), again.headers.get("access-control-allow-origin")]).toEqual([
      { locale: "en" },
      "https://one.example",
    ]);
    expect(await json(get("/a", { "accept-language": "de" }))).toEqual({ locale: "de" });
    const runOf = (path) => header(get(path), "x-run");
    expect([await runOf("/personal"), await runOf("/personal")]).toEqual(["3", "4"]);
    expect([await runOf("/b"), await runOf("/b"), await runOf("/a")]).toEqual(["5", "5", "6"]);
  });

  test("a cache keeps nothing that middleware further out makes personal", async () => {
    const { app, request } = await start();
    let runs = 0;
    const unstored = (c, next) => c.res.headers.set("cache-control", "no-store") ?? next();
    app.get("/session", { use: [session({ secret: "s".repeat(32) }), cache(60_000)] }, (c) => {
      c.state.session.token ??= ++runs;
      return c.state.session;
    });
    app.get("/unstored", { use: [unstored, cache(60_000)] }, () => ({ token: ++runs }));
    const tokens = [];
    for (const path of ["/session", "/session", "/unstored", "/unstored"])
      tokens.push((await json(request(path))).token);
    expect(tokens).toEqual([1, 2, 3, 4]);
  });

  test("?fields= picks from objects and lists, and leaves errors alone", async () => {
    const { app, request } = await start();
    app.use(etag(), pickFields);
    app.get("/one", { status: 201 }, () => ({ id: 1, title: "é", secret: 2 }));
    app.get("/many", () => [{ id: 1, title: "a" }, 7]);
    const one = await request("/one?fields=id,title");
    expect([one.status, one.headers.get("content-type"), await one.json()]).toEqual([
      201,
      "application/json",
      { id: 1, title: "é" },
    ]);
    expect(await json(request("/many?fields=id"))).toEqual([{ id: 1 }, 7]);
    expect(await json(request("/many"))).toEqual([{ id: 1, title: "a" }, 7]);
    expect(await json(request("/none?fields=id"))).toMatchObject({ status: 404 });
  });

  test.each([
    ["a success", () => "welcome", 200],
    ["a refusal", () => Promise.reject(new HttpError(401)), 401],
  ])("%s at a login waits for the minimum time", async (_, route, code) => {
    const { app, request } = await start();
    const order = [];
    app.post("/", { use: [atLeast(60)] }, route);
    const shorter = sleep(50).then(() => order.push("50 ms"));
    order.push(await status(request("/", { method: "POST" })));
    await shorter;
    expect(order).toEqual(["50 ms", code]);
  });

  test("raw bytes get the type of their content, if it is harmless", async () => {
    const { app, request } = await start();
    const picture = readFileSync(join(ROOT, "docs/error-page.png"));
    app.use(typeByContent);
    app.get("/picture", () => picture);
    app.get("/markup", () => Buffer.from('<?xml version="1.0"?><html/>'));
    const response = await request("/picture");
    expect(response.headers.get("content-type")).toBe("image/png");
    expect(picture.equals(Buffer.from(await response.arrayBuffer()))).toBe(true);
    expect(await header(request("/markup"), "content-type")).toBe("application/octet-stream");
  });

  test("a user's middleware takes part in the preflights of its own routes", async () => {
    const { app, request } = await start();
    app.put("/", { use: [bearerAuth({ token: "t" }), openToAll] }, () => "");
    app.delete("/", () => "");
    const ask = (method) =>
      request("/", {
        method: "OPTIONS",
        headers: { origin: "https://a.example", "access-control-request-method": method },
      });
    expect(await header(ask("PUT"), "access-control-allow-methods")).toBe("OPTIONS, PUT");
    expect(await header(ask("DELETE"), "access-control-allow-origin")).toBe(null);
  });

  test("meta is merged from the outside in, also through a mount", async () => {
    const { app, request } = await start();
    const { app: inner } = await start();
    inner
      .group("/b", { meta: { b: 1, who: "inner" } })
      .get("/", { meta: { who: "route" } }, (c) => c.route.meta);
    app.group("/a", { meta: { a: 1, who: "outer" } }).mount("", inner);
    app.get("/plain", (c) => c.route.meta);
    expect(await json(request("/a/b"))).toEqual({ a: 1, b: 1, who: "route" });
    expect(await json(request("/plain"))).toEqual({});
  });
});

test("a guard is skipped for routes whose meta says so", async () => {
  expect([
    await status(guarded.request("/api/notes")),
    await text(guarded.request("/api/status")),
  ]).toEqual([401, "up"]);
});
