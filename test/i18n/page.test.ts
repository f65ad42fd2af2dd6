import { expect, test } from "vitest";
import { HttpError, html, jsonForScript } from "wholly";
import { json, onBothDrivers, text } from "../support/drivers.ts";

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

test("jsonForScript cannot end its element, and parses back", () => {
  const value = { text: "</script><!--\u2028&" };
  const embedded = String(html`${jsonForScript(value)}`);
  expect(embedded).not.toMatch(/[<>&\u2028]/);
  expect(JSON.parse(embedded)).toEqual(value);
});
