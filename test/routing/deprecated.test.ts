import { Validator } from "@seriousme/openapi-schema-validator";
import { expect, test } from "vitest";
import { Handler } from "wholly";
import { bearerAuth, cors } from "wholly/middleware";
import { openapi } from "wholly/openapi";
import { z } from "zod";
import { header, onBothDrivers } from "../support/drivers.ts";

const since = new Date("2026-01-01T00:00:00.900Z");
const sunset = new Date("2027-01-01");
const deprecated = { since, sunset, link: "https://example.com/migrate" };
const LINK = '<https://example.com/migrate>; rel="deprecation"';
const ALL = { deprecation: "@1767225600", sunset: "Fri, 01 Jan 2027 00:00:00 GMT", link: LINK };

onBothDrivers((start) => {
  test.each([
    [200, "/v1/1/ok"],
    [303, "/v1/1/moved"],
    [401, "/v1/1/guarded"],
    [422, "/v1/one/ok"],
    [500, "/v1/1/broken"],
    [503, "/v1/1/slow"],
  ])("a %i has the headers", async (status, path) => {
    const { app, request } = await start();
    const outer = app.group("/v1/:n", { params: z.object({ n: z.int() }) });
    outer.get("/ok", { deprecated }, () => "ok");
    outer.get("/moved", { deprecated }, (c) => c.redirect("/v2"));
    outer.group("", { use: [bearerAuth({ token: "t" })] }).get("/guarded", { deprecated }, () => 1);
    outer.get("/broken", { deprecated }, () => Promise.reject(new Error("broken")));
    outer.get(
      "/slow",
      { deprecated, timeout: 1 },
      (c) => new Promise((end) => c.signal.addEventListener("abort", end)),
    );
    const response = await request(path);
    expect(response.status).toBe(status);
    expect(Object.fromEntries(response.headers)).toMatchObject(ALL);
  });

  test("the innermost wins, also in a mounted app, and other routes have no header", async () => {
    const { app, request } = await start();
    const inner = new Handler();
    inner.get("/group", () => "");
    inner.get("/own", { deprecated: { since: new Date(5000) } }, () => "");
    app.group("", { deprecated }).mount("/v1", inner);
    app.get("/v2", () => "");
    expect(await header(request("/v1/group", { method: "HEAD" }), "sunset")).toBe(ALL.sunset);
    expect(await header(request("/v1/own"), "deprecation")).toBe("@5");
    expect(await header(request("/v1/own"), "sunset")).toBeNull();
    expect(await header(request("/v2"), "deprecation")).toBeNull();
  });

  test("the link is added to the route's own", async () => {
    const { app, request } = await start();
    const link = '</?page=2>; rel="next"';
    app.get("/", { deprecated }, (c) => c.reply(200, [], { headers: { link } }));
    expect(await header(request("/"), "link")).toBe(`${link}, ${LINK}`);
  });

  test("an origin that cors admits may read the headers", async () => {
    const { app, request } = await start();
    const use = [cors({ origin: "https://a.example", exposeHeaders: ["etag"] })];
    app.get("/", { deprecated, use }, () => "");
    const exposedTo = (origin) =>
      header(request("/", { headers: { origin } }), "access-control-expose-headers");
    expect(await exposedTo("https://a.example")).toContain("etag, deprecation, sunset, link");
    expect(await exposedTo("https://b.example")).toBeNull();
  });
});

test.each([
  ["true", true],
  ["null", null],
  ["a date as text", { since: "2026-01-01" }],
  ["an invalid date", { since: new Date("never") }],
  ["a sunset before since", { since: sunset, sunset: since }],
  ["a link that would end its brackets", { since, link: "/a>; rel=next" }],
  ["a misspelt option", { since, sunsets: sunset }],
])("%s is refused at registration", (_, deprecated) => {
  expect(() => new Handler().get("/a", { deprecated }, () => "")).toThrow("GET /a: deprecated");
  expect(() => new Handler().group("/a", { deprecated })).toThrow("The group /a: deprecated");
});

test("OpenAPI marks the operation, and lists the headers of each response", async () => {
  const app = new Handler();
  app.group("/v1", { deprecated }).post("/notes", { status: 201 }, () => ({}));
  app.post("/notes", () => ({}));
  const document = openapi(app, { title: "Notes", version: "1" });
  const { post } = document.paths["/v1/notes"];
  expect(post).toMatchObject({
    deprecated: true,
    "x-sunset": "2027-01-01T00:00:00.000Z",
    externalDocs: { url: deprecated.link },
  });
  const names = ["Deprecation", "Sunset", "Link"];
  expect(Object.keys(post.responses[201].headers)).toEqual([...names, "Location"]);
  expect(Object.keys(post.responses.default.headers)).toEqual(names);
  expect(document.paths["/notes"].post).not.toHaveProperty("deprecated");
  expect(await new Validator().validate(document)).toEqual({ valid: true });
});
