import { expect, test } from "vitest";
import { HttpError } from "wholly";
import { z } from "zod";
import { sleep } from "../support/async.ts";
import { header, json, onBothDrivers, post, status, text } from "../support/drivers.ts";

onBothDrivers((start) => {
  test("middleware wraps the route, shares state and sees the status", async () => {
    const { app, request } = await start();
    app.use(async (c, next) => {
      c.state.user = "ada";
      await next();
      c.res.headers.set("x-status", c.res.status);
    });
    app.get("/", (c) => c.state);
    app.get("/empty", () => {});
    expect(await json(request("/"))).toEqual({ user: "ada" });
    expect(await header(request("/empty"), "x-status")).toBe("204");
  });

  test("it answers by returning a value, before or after the route", async () => {
    const { app, request } = await start();
    app.get("/before", { use: [() => ({ early: true })] }, () => expect.unreachable());
    app.get("/after", { use: [(_, next) => next().then(() => "replaced")] }, (c) => {
      c.res.headers.set("etag", '"view"');
      return {};
    });
    expect(await json(request("/before"))).toEqual({ early: true });
    const response = await request("/after");
    expect(await response.text()).toBe("replaced");
    expect(response.headers.get("content-type")).toBe("text/plain; charset=utf-8");
    expect(response.headers.get("etag")).toBe(null);
  });

  test("it rewrites the path before the match, and sees it normalised", async () => {
    const { app, request } = await start();
    app.use((c, next) => {
      if (c.path.startsWith("/admin")) throw new HttpError(403);
      c.path = c.path.replace(/^\/v1/, "");
      return next();
    });
    app.get("/:page", (c) => c.params.page);
    expect(await text(request("/v1/home"))).toBe("home");
    expect(await status(request("/%61dmin"))).toBe(403);
  });

  test.each([
    ["at once", (fail) => fail()],
    ["later", (fail) => sleep(1).then(fail)],
  ])("it catches an error thrown %s and answers on a clean slate", async (_, when) => {
    const { app, request, logs } = await start();
    app.use((_, next) => next().catch((error) => ({ caught: error.message })));
    app.get("/", { status: 201 }, (c) =>
      when(() => {
        c.res.setCookie("a", "1");
        c.res.write("half");
        throw new Error("boom");
      }),
    );
    const response = await request("/");
    expect([response.status, await response.json()]).toEqual([200, { caught: "boom" }]);
    expect([response.headers.getSetCookie(), logs]).toEqual([[], []]);
  });

  test.each([
    ["forgets to await", (_, next) => void next()],
    [
      "forgets to await, and waits for something else",
      async (_, next) => void [next(), await sleep(20)],
    ],
    ["swallows the error without an answer", (_, next) => next().catch(() => {})],
  ])("a middleware that %s loses neither answer nor error", async (_, middleware) => {
    const { app, request } = await start();
    app.use(middleware);
    app.get("/", async (c) => {
      c.res.write("first, ");
      await sleep(5);
      c.res.write("second");
    });
    app.get("/fail", () => sleep(5).then(() => Promise.reject(new HttpError(409))));
    expect(await text(request("/"))).toBe("first, second");
    expect(await status(request("/fail"))).toBe(409);
    expect(await status(request("/missing"))).toBe(404);
  });

  test("calling next twice is an error, and the route runs once", async () => {
    const { app, request, logs } = await start();
    let runs = 0;
    app.get("/", { use: [(_, next) => next().then(next)] }, () => ++runs);
    expect([await status(request("/")), runs]).toEqual([500, 1]);
    expect(logs[0].err.message).toMatch(/twice/);
  });

  test("a guard refuses before the body is decoded", async () => {
    const { app, request } = await start();
    app.post(
      "/",
      { body: z.object({}), use: [() => Promise.reject(new HttpError(401))] },
      () => "",
    );
    expect(await status(request("/", post("{not json")))).toBe(401);
  });

  test("beforeSend runs once for a success and for an error", async () => {
    const { app, request } = await start();
    app.use((c, next) => {
      c.beforeSend(() => sleep(1).then(() => c.res.headers.append("x-final", c.res.status)));
      return next();
    });
    app.get("/", () => "ok");
    app.get("/hook-fails", (c) => {
      c.beforeSend(() => Promise.reject(new HttpError(409)));
      return "lost";
    });
    expect(await header(request("/"), "x-final")).toBe("200");
    expect(await header(request("/missing"), "x-final")).toBe("404");
    expect(await json(request("/hook-fails"))).toMatchObject({ status: 409 });
  });
});
