import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { html, raw } from "wholly";
import { files } from "wholly/node";
import { xmlEncoder } from "wholly/xml";
import { z } from "zod";
import { useBrowser } from "../support/browser.ts";
import { listen, makeApp } from "../support/drivers.ts";
import { ROOT } from "../support/folders.ts";

const openPage = useBrowser();

/** For each type of input that takes typing: its schema, what is typed, and what the route gets. */
const TYPED = {
  text: [z.string(), "007", "007"],
  search: [z.string(), "a&b=c é", "a&b=c é"],
  password: [z.string().min(8), " secret 1 ", " secret 1 "],
  tel: [z.e164(), "+4930123456", "+4930123456"],
  email: [z.email(), "kim@example.com", "kim@example.com"],
  url: [z.url(), "https://example.com/?a", "https://example.com/?a"],
  number: [z.number(), "-1.5", -1.5],
  date: [z.iso.date(), "2024-02-29", "2024-02-29"],
  "datetime-local": [z.date(), "2024-02-29T10:30", new Date("2024-02-29T10:30Z")],
  time: [z.iso.time(), "10:30", "10:30"],
  month: [z.string().regex(/^\d{4}-\d\d$/), "2024-02", "2024-02"],
  week: [z.string().regex(/^\d{4}-W\d\d$/), "2024-W09", "2024-W09"],
};
const column = (pick) =>
  Object.fromEntries(Object.entries(TYPED).map(([type, row]) => [type, pick(row)]));

const Everything = z.object({
  ...column(([schema]) => schema.optional()),
  range: z.int(),
  color: z.string(),
  hidden: z.int(),
  checkbox: z.boolean(),
  group: z.array(z.int()),
  radio: z.enum(["s", "m"]).optional(),
  select: z.enum(["s", "m"]).optional(),
  multiple: z.array(z.enum(["s", "m"])),
  textarea: z.string(),
  file: z.file().optional(),
  docs: z.array(z.file()),
  who: z.object({ age: z.int().optional(), mail: z.boolean() }),
  action: z.literal("save").optional(),
  image: z.object({ x: z.int(), y: z.int() }).optional(),
});

const formIn = (encoding) => html`<!doctype html><meta charset="utf-8">
  <form method="post" enctype="${encoding}">
    ${Object.keys(TYPED).map((type) => html`<input type="${type}" name="${type}" step="any">`)}
    <input type="range" name="range"><input type="color" name="color">
    <input type="hidden" name="hidden" value="7"><input type="checkbox" name="checkbox">
    <input type="checkbox" name="group" value="1"><input type="checkbox" name="group" value="2">
    <input type="radio" name="radio" value="s"><input type="radio" name="radio" value="m">
    <select name="select"><option value=""><option>s<option>m</select>
    <select name="multiple" multiple><option>s<option>m</select>
    <textarea name="textarea"></textarea>
    <input type="file" name="file"><input type="file" name="docs[]" multiple>
    <input type="number" name="who[age]"><input type="checkbox" name="who.mail">
    <input type="reset" name="reset"><input type="button" name="button">
    <input type="submit" name="action" value="save"><input type="image" name="image" alt="Send">
  </form>`;

describe.each(["application/x-www-form-urlencoded", "multipart/form-data"])("as %s", (encoding) => {
  async function submit(fill, button) {
    const { app } = makeApp();
    const got = [];
    app.get("/", () => formIn(encoding));
    app.post("/", { body: Everything }, (c) => `${got.push(c.body)}`);
    const page = await openPage();
    await page.goto((await listen(app)).url);
    await fill(page);
    await Promise.all([page.waitForEvent("load"), page.click(`[type=${button}]`)]);
    expect(await page.textContent("body")).toBe("1");
    return got[0];
  }

  test("Chromium's form with every type of input left blank fits a schema without coerce", async () => {
    expect(await submit(() => {}, "submit")).toEqual({
      ...{ text: "", search: "", textarea: "", range: 50, color: "#000000", hidden: 7 },
      ...{ checkbox: false, group: [], multiple: [], docs: [], who: { mail: false } },
      action: "save",
    });
  });

  test("and so does the filled one", async () => {
    const uploads = encoding.startsWith("multipart");
    const upload = (name) => ({ name, mimeType: "text/plain", buffer: Buffer.from(name) });
    const { file, docs, ...fields } = await submit(async (page) => {
      for (const [type, [, typed]] of Object.entries(TYPED))
        await page.fill(`[name=${type}]`, typed);
      await page.fill("[name=range]", "0");
      await page.fill("[name=color]", "#123456");
      await page.fill("textarea", "a\nb");
      await page.fill('[name="who[age]"]', "0");
      for (const box of [
        "[name=checkbox]",
        '[value="2"]',
        "[type=radio][value=m]",
        '[name="who.mail"]',
      ])
        await page.check(box);
      await page.selectOption("[name=select]", "s");
      await page.selectOption("[name=multiple]", ["m"]);
      if (!uploads) return;
      await page.setInputFiles("[name=file]", upload('é "1".txt'));
      await page.setInputFiles('[name="docs[]"]', [upload("a"), upload("b")]);
    }, "image");
    expect(fields).toEqual({
      ...column(([, , value]) => value),
      ...{ range: 0, color: "#123456", hidden: 7, checkbox: true, group: [2], radio: "m" },
      ...{ select: "s", multiple: ["m"], textarea: "a\r\nb", who: { age: 0, mail: true } },
      image: { x: expect.any(Number), y: expect.any(Number) },
    });
    const seen = [file ?? [], docs].flat().map(async (each) => [each.name, await each.text()]);
    expect(await Promise.all(seen)).toEqual(
      uploads ? ['é "1".txt', "a", "b"].map((name) => [name, name]) : [],
    );
  });
});

test("jQuery's nested data arrives whole, as a query and as a form", async () => {
  const { app } = makeApp();
  const Order = z.object({
    paid: z.boolean(),
    note: z.int().nullable(),
    tags: z.array(z.string()).default([]),
    lines: z.array(z.object({ sku: z.string(), sizes: z.array(z.number()) })),
  });
  app.get("/", () => raw('<script src="/jquery.js"></script>'));
  app.get("/jquery.js", files(join(ROOT, "node_modules/jquery/dist/jquery.js")));
  app.get("/order", { query: Order }, (c) => c.query);
  app.post("/order", { body: Order }, (c) => c.body);
  const page = await openPage();
  await page.goto((await listen(app)).url);
  const order = { paid: false, note: null, tags: ["1"], lines: [{ sku: "é", sizes: [1, 2] }] };
  expect(
    await page.evaluate(
      (data) => Promise.all([$.get("/order", data), $.post("/order", data)]),
      order,
    ),
  ).toEqual([order, order]);
});

test("Chromium runs no script that a user's keys put into XML", async () => {
  const { app } = makeApp({ encoders: [xmlEncoder()] });
  const script = { "@xmlns": "http://www.w3.org/1999/xhtml", "#text": "window.ran = true" };
  app.get("/", () => ({ script }));
  app.get("/live", (c) => {
    c.res.headers.set("content-type", "application/xml");
    return `<a><script xmlns="${script["@xmlns"]}">${script["#text"]}</script></a>`;
  });
  const { url } = await listen(app);
  const page = await openPage();
  const runs = (path) => page.goto(url + path).then(() => page.evaluate(() => window.ran));
  expect([await runs("/live"), await runs("/")]).toEqual([true, undefined]);
});
