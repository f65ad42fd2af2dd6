import { Hono } from "hono";
import { expect, test } from "vitest";
import { defineRoute, Handler } from "wholly";
import { header, json, onBothDrivers, post, status, text } from "../support/drivers.ts";

const mark = (name) => (c, next) => {
  c.res.headers.append("x-trail", name);
  return next();
};

onBothDrivers((start) => {
  test("groups nest, and middleware added later covers earlier routes", async () => {
    const { app, request } = await start();
    const outer = app.group("/orgs/:org", { use: [mark("outer")], name: "org" });
    const inner = outer.group("/teams/", { name: "team." });
    inner.add(
      defineRoute({ method: "GET", path: "/:team", name: "one", use: [mark("route")] }),
      (c) => c.params,
    );
    expect(await json(request("/orgs/a/teams/b"))).toEqual({ org: "a", team: "b" });
    inner.use(mark("inner"));
    app.use(mark("top"));
    expect(await header(request("/orgs/a/teams/b"), "x-trail")).toBe("top, outer, inner, route");
    expect(await header(request("/orgs/a/nothing"), "x-trail")).toBe("top");
    expect(app.build("org.team.one", { org: 1, team: 2 })).toBe("/orgs/1/teams/2");
  });

  test("a mounted Handler brings routes, names, middleware, messages and clean-up", async () => {
    const { app, request } = await start();
    const closed = [];
    const other = new Handler({ messages: { en: { hello: "Hello" } }, limits: { body: 2 } });
    const first = other.get("/first", { name: "first" }, (c) => c.t("hello"));
    other.onClose(() => closed.push("other"));
    app.get("/own", () => "own");
    app.mount("/m", other);
    other.use(mark("other"));
    other.post("/late", (c) => c.text());
    expect(await text(request("/m/first"))).toBe("Hello");
    expect(await header(request("/m/first"), "x-trail")).toBe("other");
    expect(await header(request("/own"), "x-trail")).toBe(null);
    expect(await status(request("/m/late", post("abc")))).toBe(413);
    expect([app.build("first"), first.url()]).toEqual(["/m/first", "/m/first"]);
    await app.close();
    expect(closed).toEqual(["other"]);
  });

  test("a mounted Hono app gets the path below its prefix, the query and the body", async () => {
    const { app, request } = await start({ basePath: "/base" });
    const hono = new Hono();
    hono.get("/", (c) => c.text("root"));
    hono.post("/echo/:x/", async (c) => {
      c.header("set-cookie", "a=1", { append: true });
      c.header("set-cookie", "b=2", { append: true });
      return c.json({ x: c.req.param("x"), q: c.req.query("q"), body: await c.req.json() }, 201);
    });
    app.mount("/hono", hono.fetch);
    const response = await request("/base/hono/echo/a%2Fb/?q=1", post("[1]"));
    expect([response.status, await response.json()]).toEqual([
      201,
      { x: "a/b", q: "1", body: [1] },
    ]);
    expect(response.headers.getSetCookie()).toEqual(["a=1", "b=2"]);
    expect(await text(request("/base/hono"))).toBe("root");
    expect(await text(request("/base/hono/"))).toBe("root");
  });

  test("basePath is stripped, required, and added to redirects once", async () => {
    const { app, request } = await start({ basePath: "/docs" });
    app.get("/", (c) => c.path);
    app.get("/new", { name: "new" }, (c) => [c.path, c.url.pathname]);
    app.get("/a", (c) => c.redirect("/new"));
    app.get("/b", (c) => c.redirectTo("new"));
    expect(await json(request("/docs/new"))).toEqual(["/new", "/docs/new"]);
    expect(await text(request("/docs"))).toBe("/");
    expect(await status(request("/new"))).toBe(404);
    expect(await status(request("/docsnew"))).toBe(404);
    for (const path of ["/docs/a", "/docs/b", "/docs/new/"]) {
      expect(await header(request(path), "location")).toBe("/docs/new");
    }
  });
});

test("clean-up runs once, in reverse order, past a failure", async () => {
  const app = new Handler();
  const order = [];
  app.onClose(() => order.push(1));
  app.onClose(async () => Promise.reject(new Error("stuck")));
  app.onClose(async () => order.push(3));
  await expect(app.close()).rejects.toThrow("stuck");
  await expect(app.close()).rejects.toThrow("stuck");
  expect(order).toEqual([3, 1]);
});
