import { expect, test } from "vitest";
import { Handler } from "wholly";
import { BuildingListRouter, ListRouter } from "../support/list-router.ts";

const route = (pattern, options) => new Handler(options).get(pattern, () => "");

test.each([
  ["/n/:id", { id: 7 }, "/n/7"],
  ["/n/:id", { id: "a/b c?#%" }, "/n/a%2Fb%20c%3F%23%25"],
  ["/café/@:user", { user: "é" }, "/caf%C3%A9/@%C3%A9"],
  ["/w/*rest", { rest: "a/b c" }, "/w/a/b%20c"],
  ["/w/*rest", { rest: ["a/b", 1] }, "/w/a%2Fb/1"],
  ["/o{/:x}", {}, "/o"],
  ["{/:x}", {}, "/"],
  ["/o{/:constructor}", {}, "/o"],
  ["/:file{.:ext}", { file: "a", ext: "txt" }, "/a.txt"],
])("%s with %j builds %s", (pattern, params, url) => {
  expect(route(pattern).url(params)).toBe(url);
});

test.each([
  ["/n/:id", {}, /\/n\/:id.*"id" is missing/],
  ["/n/:id", { id: "" }, /empty segment/],
  ["/n/:id", { id: ".." }, /"\.\."/],
  ["/n/:id", { id: ["a"] }, /string or a number/],
  ["/*rest", { rest: ["", "host"] }, /empty segment/],
  ["/*rest", { rest: "a/../b" }, /"\.\."/],
  ["/:file.:ext", { file: "a.b", ext: "c" }, /would not match back/],
])("%s refuses %j", (pattern, params, message) => {
  expect(() => route(pattern).url(params)).toThrow(message);
});

test("a URL that another route would take is refused", () => {
  const app = new Handler();
  const user = app.get("/u/:id", () => "");
  app.get("/u/new", () => "");
  expect(() => user.url({ id: "new" })).toThrow(/would lead to GET \/u\/new/);
});

test("build adds the base path and a query, and lists names when it knows none", () => {
  const app = new Handler({ basePath: "/docs/" });
  app.get("/n/:id", { name: "note" }, () => "");
  const query = { tag: ["a b", "c"], page: 2, gone: undefined };
  expect(app.build("note", { id: 1 }, { query })).toBe("/docs/n/1?tag=a+b&tag=c&page=2");
  expect(() => app.build("nope")).toThrow('No route is named "nope". Named routes: note.');
});

test("walk gives the routes in order", () => {
  const app = new Handler();
  app.post("/b", () => "");
  app.group("/g", { name: "g" }).get("/:id", { name: "one" }, () => "");
  expect([...app.walk()].map(({ methods, pattern, name }) => [methods, pattern, name])).toEqual([
    [["POST"], "/b", undefined],
    [["GET"], "/g/:id", "g.one"],
  ]);
});

test("an ability that the router lacks is named", () => {
  expect(() => route("/", { router: new ListRouter() }).url()).toThrow(/not a Builder/);
  expect(() => new Handler({ router: new ListRouter() }).walk()).toThrow(/not a Walker/);
  expect(route("/:a", { router: new BuildingListRouter() }).url({ a: "1" })).toBe("/1");
});

test.each([
  [(app) => app.get("x", () => ""), /must start with a slash/],
  [(app) => app.get("/:a:b", () => ""), /Missing text/],
  [(app) => app.get("/:a/:a", () => ""), /parameter "a"/],
  [(app) => app.get("/", {}), /needs a function/],
  [(app) => app.get("/", { middleware: [] }, () => ""), /no option "middleware"/],
  [(app) => app.get("/", { use: [undefined] }, () => ""), /list of middleware/],
  [(app) => app.post("/", { body: {} }, () => ""), /not a Standard Schema/],
  [(app) => app.post("/", { limits: { body: "1mb" } }, () => ""), /limits.body must be a number/],
  [(app) => app.group("", { host: "https://a.example" }).get("/", () => ""), /host must be/],
  [(app) => app.mount("/", app), /inside itself/],
  [() => new Handler({ basepath: "/x" }), /no option "basepath"/],
  [() => new Handler({ basePath: "docs" }), /basePath must be/],
  [() => new Handler({ timeout: "5s" }), /timeout must be milliseconds/],
  [() => new Handler({ trustProxy: true }), /number of hops/],
])("a mistake fails at registration: %s", (register, message) => {
  expect(() => register(new Handler())).toThrow(message);
});
