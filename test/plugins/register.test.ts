import { expect, test } from "vitest";
import { Handler, HttpError } from "wholly";
import { createClient } from "wholly/client";
import { openapi } from "wholly/openapi";
import { z } from "zod";
import { gate } from "../support/async.ts";
import { json, listen, makeApp, onBothDrivers, status, text } from "../support/drivers.ts";

const refuse = () => Promise.reject(new HttpError(403));
const inGerman = { headers: { "accept-language": "de" } };

onBothDrivers((start) => {
  test("a plugin's routes are in its group, and its middleware covers only them", async () => {
    const { app, request } = await start();
    const org = app.group("/orgs/:org", { name: "org" });
    org.get("/open", (c) => c.params.org);
    org.register((api) => api.use(refuse).get("/closed", { name: "closed" }, () => "secret"));
    expect(await text(request("/orgs/a/open"))).toBe("a");
    expect(await status(request("/orgs/a/closed"))).toBe(403);
    expect(app.build("org.closed", { org: "a" })).toBe("/orgs/a/closed");
  });

  test("on the app too, a plugin's middleware is not the app's", async () => {
    const { app, request } = await start();
    app.register((api) => api.use(refuse));
    expect(await status(request("/missing"))).toBe(404);
  });

  test("an observer of a plugin hears the whole app, and once", async () => {
    const { app, request } = await start();
    const seen = [];
    const observer = { commit: (c, outcome) => seen.push(`${c.path} ${outcome.status}`) };
    app.group("/a").register((api) => api.observe(observer));
    app.observe(observer);
    await request("/elsewhere");
    await expect.poll(() => seen).toEqual(["/elsewhere 404"]);
  });

  test("an observer hears no end of a request whose beginning it missed", async () => {
    const { app, request, outcomes } = await start();
    const seen = [];
    app.get("/", () => app.observe({ commit: () => seen.push("commit") }));
    await request("/");
    await expect.poll(() => outcomes).toHaveLength(1);
    expect(seen).toEqual([]);
  });
});

test("register gives what the plugin returns, a promise too", async () => {
  const { app } = makeApp();
  const go = gate();
  const registered = app.group("/v1").register(async (api) => {
    await go.opened;
    return { list: api.get("/notes", () => ["a"]) };
  });
  go.open();
  const { list } = await registered;
  expect(list.pattern).toBe("/v1/notes");
  const client = createClient({ baseUrl: "http://localhost", fetch: app.fetch });
  expect(await client.get("/v1/notes")).toEqual(["a"]);
  expect(Object.keys(openapi(app, { title: "T", version: "1" }).paths)).toEqual(["/v1/notes"]);
});

test.each([
  ["register", new Handler(), /use mount/],
  ["observe", () => {}, /takes an observer/],
  ["onStart", Promise.resolve(), /takes a function/],
  ["onClose", undefined, /takes a function/],
  ["addMessages", { en: { broken: "{" } }, /broken/],
])("%s refuses what it cannot use", (method, value, message) => {
  expect(() => new Handler().group("/a")[method](value)).toThrow(message);
});

test.each([
  ["the app's own wins", "both", "app"],
  ["a plugin's is found", "plugin", "Plugin"],
  ["the plugin's English stands in", "english", "English"],
  ["the first plugin wins", "twice", "first"],
  ["a plugin without English falls back to its first locale", "french", "français"],
  ["a plugin's wins over a built-in one", "status.404", "Weg"],
])("of messages, %s", async (_, key, expected) => {
  const { app } = makeApp({ locales: ["es", "de"], messages: { de: { both: "app" } } });
  app.get("/", (c) => c.t(key));
  // What has been looked up before must not hide what comes later.
  await app.request("/", inGerman);
  app.group("/a").addMessages({
    ja: { english: "日本語" },
    de: { both: "plugin", plugin: "Plugin", twice: "first", status: { 404: "Weg" } },
    en: { english: "English" },
  });
  app.addMessages({ fr: { french: "français" }, de: { twice: "second" } });
  expect(await text(app.request("/", inGerman))).toBe(expected);
});

test("messages that a mounted app gets later reach the outer one", async () => {
  const [outer, inner] = [new Handler(), new Handler()];
  inner.get("/", (c) => c.t("late"));
  outer.mount("/", inner);
  expect(await text(outer.request("/"))).toBe("late");
  inner.addMessages({ en: { late: "Here" } });
  expect(await text(outer.request("/"))).toBe("Here");
});

test.each([
  ["observers", [{ commit() {} }]],
  ["resolver", () => undefined],
  ["errorPage", () => undefined],
])("mounting an app with its own %s warns, and names register", (option, value) => {
  const { app, logs } = makeApp();
  app.mount("/a", new Handler({ [option]: value }));
  app.mount("/b", new Handler());
  expect(logs).toEqual([{ option, message: expect.stringContaining("register()") }]);
});

test("a params schema is checked against the whole pattern at the start", async () => {
  const { app, logs } = makeApp();
  const params = z.object({ org: z.string(), id: z.string(), page: z.string().optional() });
  const inner = new Handler({ logger: { error: (details) => logs.push(details) } });
  inner.get("/:id", { params }, (c) => c.params);
  app.mount("/orgs/:org", inner);
  app.get("/users/:id", { params }, () => "never");
  await listen(app);
  expect(logs).toEqual([
    { route: "GET /users/:id", message: expect.stringContaining('requires "org"') },
  ]);
  expect(await json(app.request("/orgs/a/1"))).toEqual({ org: "a", id: "1" });
});

test("describe gives a route with all that its groups add", () => {
  const [outer, inner] = [(_, next) => next(), (_, next) => next()];
  const app = new Handler({ basePath: "/api", messages: { en: { hi: "Hi {name}" } } }).use(outer);
  const group = app.group("/a", { use: [inner], doc: { tags: ["a"] } });
  const route = group.post("/", { status: 201, doc: { tags: ["b"] } }, () => ({}));
  const { basePath, routes, message } = app.describe();
  expect(basePath).toBe("/api");
  expect(message("hi")).toBe("Hi {name}");
  expect(routes).toMatchObject([
    {
      route,
      middleware: [outer, inner],
      doc: { tags: ["a", "b"] },
      status: 201,
      produces: ["application/json"],
      consumes: expect.arrayContaining(["application/json", "multipart/form-data"]),
      servesFiles: false,
    },
  ]);
});

test("the patterns of another router are not checked", async () => {
  const routes = [];
  const router = {
    add: (route) => routes.push(route),
    match: () => ({ route: routes[0], params: { id: "7" } }),
  };
  const { app, logs } = makeApp({ router });
  app.get("/users/[id]", { params: z.object({ id: z.int() }) }, (c) => c.params);
  expect(await json(app.request("/users/7"))).toEqual({ id: 7 });
  expect(logs).toEqual([]);
});
