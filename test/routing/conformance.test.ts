import { describe, expect, test } from "vitest";
import { TreeRouter } from "wholly";
import { header, json, onBothDrivers, status, text } from "../support/drivers.ts";
import { ListRouter } from "../support/list-router.ts";

describe.each([TreeRouter, ListRouter].map((Router) => [Router.name, Router]))(
  "%s",
  (_, Router) => {
    onBothDrivers((startWith) => {
      async function start(...routes) {
        const started = await startWith({ router: new Router() });
        for (const route of routes) {
          const [method, path] = route.split(" ");
          started.app.add({ method, path }, (c) => ({ route, ...c.params }));
        }
        return started;
      }

      test.each([
        ["/a/:x/:y", "/a/1/2", { x: "1", y: "2" }],
        ["/f/:x", "/f/a%2Fb", { x: "a/b" }],
        ["/f/:x", "/f/%2520", { x: "%20" }],
        ["/f/:x", "/f/a+b", { x: "a+b" }],
        ["/café", "/caf%C3%A9", {}],
        ["/café", "/caf%c3%a9", {}],
        ["/admin", "/%61dmin", {}],
        ["/w/*rest", "/w/a/b%2Fc", { rest: ["a", "b/c"] }],
        ["/w/*rest/edit", "/w/a/b/edit", { rest: ["a", "b"] }],
        ["/o{/:x}", "/o", {}],
        ["/o{/:x}", "/o/1", { x: "1" }],
        ["/:file.:ext", "/a.tar.gz", { file: "a", ext: "tar.gz" }],
        ["/@:user", "/@ada?x=1", { user: "ada" }],
      ])("%s matches %s", async (pattern, path, params) => {
        const { request } = await start(`GET ${pattern}`);
        expect(await json(request(path))).toEqual({ route: `GET ${pattern}`, ...params });
      });

      test.each([
        ["/about", "/About"],
        ["/", "//about"],
        ["/a/:x", "/a/"],
        ["/a/b", "/a%2Fb"],
        ["/w/*rest", "/w"],
        ["/:a", "/constructor/x"],
      ])("%s does not match %s", async (pattern, path) => {
        const { request } = await start(`GET ${pattern}`);
        expect(await status(request(path))).toBe(404);
      });

      test.each([false, true])(
        "literal beats parameter beats wildcard (reversed: %s)",
        async (reversed) => {
          const routes = [
            "GET /u/new",
            "GET /u/:id",
            "GET /u/*rest",
            "GET /u/:id/posts",
            "GET /u/new/form",
          ];
          const { request } = await start(...(reversed ? routes.reverse() : routes));
          const routeOf = async (path) => (await json(request(path))).route;
          expect(await routeOf("/u/new")).toBe("GET /u/new");
          expect(await routeOf("/u/7")).toBe("GET /u/:id");
          expect(await routeOf("/u/new/posts")).toBe("GET /u/:id/posts");
          expect(await json(request("/u/new/x"))).toEqual({
            route: "GET /u/*rest",
            rest: ["new", "x"],
          });
        },
      );

      test("a literal of one method does not hide a parameter of another", async () => {
        const { request } = await start("GET /u/news", "GET /u/next", "DELETE /u/:id");
        for (const id of ["neo", "news"]) {
          expect(await json(request(`/u/${id}`, { method: "DELETE" }))).toMatchObject({ id });
        }
      });

      test.each(["/f/%", "/f/%zz", "/f/%E9", "/nowhere/%", "/f/%%36%31"])(
        "%s is a 400",
        async (path) => {
          const { request } = await start("GET /f/:x");
          expect(await status(request(path))).toBe(400);
        },
      );

      test("405 and OPTIONS name the methods of every group", async () => {
        const { app, request } = await start();
        app.group("").get("/x", () => "");
        app.group("/x").put("/", () => "");
        for (const [method, code] of [
          ["POST", 405],
          ["OPTIONS", 204],
        ]) {
          const response = await request("/x", { method });
          expect([response.status, response.headers.get("allow")]).toEqual([
            code,
            "GET, HEAD, OPTIONS, PUT",
          ]);
        }
        expect(await status(request("/y", { method: "OPTIONS" }))).toBe(404);
      });

      test("HEAD runs GET, also beside a catch-all, and explicit routes win", async () => {
        const { app, request } = await start();
        app.all("/*rest", () => "other");
        app.get("/x", () => "twelve bytes");
        app.get("/y", () => "get");
        app.head("/y", (c) => c.res.headers.set("x-head", "own"));
        app.options("/y", () => "own options");
        const response = await request("/x", { method: "HEAD" });
        expect([response.headers.get("content-length"), await response.text()]).toEqual(["12", ""]);
        expect(await header(request("/y", { method: "HEAD" }), "x-head")).toBe("own");
        expect(await text(request("/y", { method: "OPTIONS" }))).toBe("own options");
        expect(await text(request("/x", { method: "PATCH" }))).toBe("other");
      });

      test("a trailing slash is added or removed by a 308 that keeps the query", async () => {
        const { request } = await start("POST /a", "GET /b/", "GET /*rest/x/");
        const response = await request("/a/?q=%20&r", { method: "POST" });
        expect([response.status, response.headers.get("location")]).toEqual([308, "/a?q=%20&r"]);
        expect(await header(request("/b"), "location")).toBe("/b/");
        expect(await status(request("//evil.example/x"))).toBe(404);
      });

      test("a duplicate is refused at registration, naming both", async () => {
        const { app } = await start("GET /a/:x");
        expect(() => app.get("/a/:y", () => "")).toThrow(/\/a\/:y.*\/a\/:x/);
        app.get("/one", { name: "same" }, () => "");
        expect(() => app.get("/two", { name: "same" }, () => "")).toThrow(/\/two.*\/one/);
      });

      test("an exact host beats a wildcard host beats any host", async () => {
        const { app, request } = await startWith({ router: new Router(), trustProxy: 1 });
        app.get("/", () => "any");
        app.group("", { host: "*.example.com" }).get("/", () => "wildcard");
        app.group("", { host: "API.example.com" }).get("/", () => "exact");
        const on = (host) => text(request("/", { headers: { "x-forwarded-host": host } }));
        expect(await on("api.EXAMPLE.com:8080")).toBe("exact");
        expect(await on("a.b.example.com")).toBe("wildcard");
        expect(await on("example.com")).toBe("any");
        expect(await on("notexample.com")).toBe("any");
      });
    });
  },
);
