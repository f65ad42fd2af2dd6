import { expect, test } from "vitest";
import { HttpError, html, jsonForScript } from "wholly";
import { z } from "zod";
import { json, onBothDrivers, text } from "../support/drivers.ts";
import { exported, page, site } from "../support/export.ts";

const HOSTILE = `"'><script>alert(1)</script>`;
const browser = (headers) => ({ headers: { accept: "text/html", ...headers } });

onBothDrivers((start) => {
  test("the page has the problem's words, its language and direction, and nothing from outside", async () => {
    const { request } = await start({ locales: ["en", "ar"] });
    const headers = { "accept-language": "ar", "x-request-id": "id-1" };
    const [page, problem] = [
      await text(request("/", browser(headers))),
      await json(request("/", { headers })),
    ];
    for (const part of ['<html lang="ar" dir="rtl">', "404", problem.title, problem.detail, "id-1"])
      expect(page).toContain(part);
    expect(page).not.toMatch(/<script|https?:|url\(/);
  });

  test("users' text stays text everywhere on the page", async () => {
    const { app, request } = await start({ debug: true });
    const errors = [{ in: "body", path: HOSTILE, message: HOSTILE }];
    app.get("/", () =>
      Promise.reject(new HttpError(422, HOSTILE, { errors, cause: new Error(HOSTILE) })),
    );
    const page = await text(request("/", browser({ "x-request-id": HOSTILE })));
    expect(page).not.toContain("<script");
    expect(page.split("&lt;script&gt;")).toHaveLength(7);
  });

  const linkOn = async (answer) => /<a href="(.*?)"/.exec(await text(answer))?.[1];

  test.each([
    [{}, "/nothing", "/"],
    [{ basePath: "/shop" }, "/elsewhere", "/shop/"],
    [{ locales: ["en", "de"], localeFrom: { path: true } }, "/de/nothing", "/de/"],
    [{ locales: ["en", "de"], localeFrom: { query: "lang" } }, "/nothing?lang=de", "/?lang=de"],
  ])(
    "with %j, the page of %s links to %s once there is a home page",
    async (options, path, home) => {
      const { app, request } = await start(options);
      expect(await linkOn(request(path, browser()))).toBeUndefined();
      app.get("/", () => "home");
      expect(await linkOn(request(path, browser()))).toBe(home);
    },
  );

  test("a home page that fails does not link to itself", async () => {
    const { app, request } = await start();
    app.get("/", () => Promise.reject(new HttpError(503)));
    expect(await linkOn(request("/", browser()))).toBeUndefined();
  });

  test.each([
    ["plain fields", () => html`<input name="a">`, "a=1", "private, no-cache"],
    ["a password field", () => html`<input type="password" name="pin">`, "a=1", "no-store"],
    [
      "a card's number",
      () => html`<input name="a" autocomplete="billing cc-number">`,
      "a=1",
      "no-store",
    ],
    [
      "a field named like a secret",
      () => html`<input name="api_secret">`,
      "api_secret=1",
      "no-store",
    ],
    ["a field named like a password", () => html`<input name="pwd">`, "pwd=1", "no-store"],
    [
      "a password field that shows later",
      ({ values }) => html`${values.a && html`<input type="password" name="pin">`}`,
      "a=1",
      "no-store",
    ],
    [
      "a policy of its own",
      (_, c) => c.res.headers.set("cache-control", "no-store") ?? html`<input name="card">`,
      "card=1",
      "no-store",
    ],
  ])("the caching of a form that comes back with %s", async (_, form, body, policy) => {
    const { app, request } = await start();
    const errors = [{ in: "body", path: "a", message: "No." }];
    app.post("/", { body: z.object({}), form }, () =>
      Promise.reject(new HttpError(422, undefined, { errors })),
    );
    const headers = { "content-type": "application/x-www-form-urlencoded" };
    const answer = await request("/", { method: "POST", body, ...browser(headers) });
    expect(answer.headers.get("cache-control")).toBe(policy);
  });

  test("a middleware's no-store holds for a form that comes back", async () => {
    const { app, request } = await start();
    app.use((c, next) => c.res.headers.set("cache-control", "no-store") ?? next());
    const form = () => html`<input name="card">`;
    app.post("/", { body: z.object({ card: z.string().min(2) }), form }, () => {});
    const headers = { "content-type": "application/x-www-form-urlencoded" };
    const answer = await request("/", { method: "POST", body: "card=1", ...browser(headers) });
    expect([await answer.text(), answer.headers.get("cache-control")]).toEqual([
      '<input name="card">',
      "no-store",
    ]);
  });

  test("an app replaces the page alone, and keeps the problem", async () => {
    const { request } = await start({
      errorPage: async ({ title }, c) => html`<h1>${title} ${c.locale}</h1>`,
    });
    expect(await text(request("/", browser()))).toBe("<h1>Not Found en</h1>");
    expect(await json(request("/"))).toMatchObject({ title: "Not Found" });
  });

  test.each([true, false])("causes and stacks are shown only with debug (%s)", async (debug) => {
    const { app, request } = await start({ debug });
    app.get("/", () => Promise.reject(new Error("outer", { cause: new TypeError("inner") })));
    for (const init of [browser(), {}]) {
      expect(/outer.*page\.test\.ts.*TypeError: inner/s.test(await text(request("/", init)))).toBe(
        debug,
      );
    }
  });
});

test("an exported 404 page links only to a home page that is exported, and never fails the link check", async () => {
  const notFoundOf = async (app) => (await exported(app))["404.html"];
  expect(await notFoundOf(site({ "/": page("home") }))).toContain('<a href="/"');
  expect(await notFoundOf(site({ "/": { is: "JSON" } }))).toContain("Not Found");
  const live = site({ "/about": page("about") });
  live.get("/", () => page("home"));
  expect(await notFoundOf(live)).not.toContain("<a ");
});

test("jsonForScript cannot end its element, and parses back", () => {
  const value = { text: "</script><!--\u2028&" };
  const embedded = String(html`${jsonForScript(value)}`);
  expect(embedded).not.toMatch(/[<>&\u2028]/);
  expect(JSON.parse(embedded)).toEqual(value);
});
