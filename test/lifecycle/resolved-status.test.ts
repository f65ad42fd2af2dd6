import { expect, test } from "vitest";
import { defineError, HttpError, html } from "wholly";
import { gate, sleep } from "../support/async.ts";
import { makeApp, onBothDrivers } from "../support/drivers.ts";

const Taken = defineError({ status: 409, code: "taken", detail: "Taken." });
const fails = () => Promise.reject(new Error("duplicate key"));
const never = () => gate().opened;

onBothDrivers((start) => {
  test.each([
    ["a declared error", () => new Taken(), { code: "taken", detail: "Taken." }],
    ["a problem with another status", (_, __, problem) => ({ ...problem, status: 409 }), {}],
    ["a problem under another status", (_, c, problem) => c.reply(409, problem), {}],
    ["nothing, but sets a status", (_, c) => void Object.assign(c.res, { status: 409 }), {}],
    [
      "its own title",
      (_, __, problem) => ({ ...problem, status: 409, title: "No" }),
      { title: "No" },
    ],
  ])("the body and the status agree when a resolver returns %s", async (_, resolver, members) => {
    const { app, request } = await start({ resolver });
    app.get("/", fails);
    const response = await request("/");
    expect(response.status).toBe(409);
    expect(response.headers.get("content-type")).toContain("application/problem+json");
    expect(await response.json()).toMatchObject({ status: 409, title: "Conflict", ...members });
  });

  test.each([
    ["a hook", {}, (c) => c.beforeSend(never)],
    ["a resolver", { resolver: never }, fails],
    ["an error page", { errorPage: never }, fails],
    ["a hook, and then the resolver", { resolver: never }, (c) => c.beforeSend(never)],
  ])("under a timeout, the answer is a 503 when %s never settles", async (_, options, route) => {
    const { app, request, outcomes } = await start({ timeout: 5, ...options });
    app.get("/", route);
    const response = await request("/", { headers: { accept: "text/html" } });
    expect(response.status).toBe(503);
    await expect.poll(() => outcomes).toMatchObject([{ status: 503 }]);
  });
});

test("a hook that was given up cannot change the error that replaces its answer", async () => {
  const [go, changed] = [gate(), gate()];
  const errorPage = async () => {
    go.open();
    await changed.opened;
    return html`too slow`;
  };
  const { app } = makeApp({ timeout: 5, errorPage });
  app.get("/", (c) =>
    c.beforeSend(async ({ res }) => {
      await go.opened;
      res.status = 200;
      res.setCookie("late", "1");
      changed.open();
    }),
  );
  const response = await app.request("/", { headers: { accept: "text/html" } });
  expect(response.status).toBe(503);
  expect(response.headers.has("set-cookie")).toBe(false);
  expect(await response.text()).toBe("too slow");
});

test("a resolver that was given up cannot change the last resort", async () => {
  const go = gate();
  const { app } = makeApp({
    timeout: 5,
    resolver: (_, c) => go.opened.then(() => c.reply(200, "late")),
  });
  app.get("/", (c) => {
    c.beforeSend(() => sleep(5, go.open()));
    return fails();
  });
  const response = await app.request("/");
  expect(response.status).toBe(503);
  expect(await response.text()).toBe("Service Unavailable\n");
});

test("an error that a resolver returns has its own headers, and not the first one's", async () => {
  const { app } = makeApp({
    resolver: () => new HttpError(404, undefined, { headers: { "x-new": "1" } }),
  });
  app.get("/", () => new HttpError(401, undefined, { headers: { "WWW-Authenticate": "Basic" } }));
  const { headers } = await app.request("/");
  expect(headers.get("x-new")).toBe("1");
  expect(headers.has("www-authenticate")).toBe(false);
});
