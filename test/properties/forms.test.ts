import fc from "fast-check";
import { XMLValidator } from "fast-xml-parser";
import { expect, test } from "vitest";
import { xmlDecoder } from "wholly/xml";
import { z } from "zod";
import { makeApp, post, status } from "../support/drivers.ts";
import { holds, sharpText } from "../support/property.ts";

/** Multipart bodies are written with CRLF for every line end, so the text starts out that way. */
const text = sharpText.map((each) => each.replace(/\r\n?|\n/g, "\r\n").replace(/^\ufeff/, ""));

/** Each kind is a schema with the values that fit it. */
const scalar = fc.constantFrom(
  [z.string(), text],
  [z.number(), fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0)],
  [z.int().nullable(), fc.option(fc.maxSafeInteger())],
  [z.boolean(), fc.boolean()],
  [z.bigint(), fc.bigInt()],
  [z.enum(["1", "true", "x"]), fc.constantFrom("1", "true", "x")],
  [z.date(), fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true })],
);

const objectOf = (member) =>
  fc
    .dictionary(fc.constantFrom("a", "b", "é", "a b", "valueOf"), member, { minKeys: 1 })
    .map((members) => {
      const side = (at) =>
        Object.fromEntries(Object.entries(members).map(([key, kind]) => [key, kind[at]]));
      return [z.object(side(0)), fc.record(side(1))];
    });

/** A form cannot spell an empty list inside a list, so there the lists have items. */
const listOf = (item, minLength) =>
  item.map(([schema, values]) => [z.array(schema), fc.array(values, { minLength, maxLength: 3 })]);

const kindOf = (depth, isInList) => {
  if (depth === 0) return scalar;
  const list = listOf(kindOf(depth - 1, true), isInList ? 1 : 0);
  return fc.oneof(scalar, list, objectOf(kindOf(depth - 1, isInList)));
};

const cases = objectOf(kindOf(3, false)).chain(([schema, values]) =>
  values.map((value) => [schema, value]),
);

/** The fields of a value, as the style of some client writes them. */
function fieldsOf(value, name, style, isItem = false) {
  if (value === false && style.checkboxes && !isItem) return [];
  if (value === true && style.checkboxes) return [[name, "on"]];
  if (value instanceof Date) return [[name, value.toISOString()]];
  if (typeof value !== "object" || value === null) return [[name, `${value ?? ""}`]];
  const isList = Array.isArray(value);
  const isFlat = isList && value.every((item) => typeof item !== "object" || item instanceof Date);
  return Object.entries(value).flatMap(([key, member]) => {
    const step =
      isFlat && style.list !== "index" ? style.list : style.dots ? `.${key}` : `[${key}]`;
    return fieldsOf(member, name === "" ? key : name + step, style, isItem || isList);
  });
}

const styles = fc.record({
  list: fc.constantFrom("", "[]", "index"),
  dots: fc.boolean(),
  checkboxes: fc.boolean(),
});

test("a value written as a form reads back equal to the same value sent as JSON", async () => {
  await holds(
    [cases, styles],
    async ([body, value], style) => {
      const { app } = makeApp();
      const got = [];
      app.post("/", { body }, (c) => void got.push(c.body));
      const fields = fieldsOf(value, "", style);
      const multipart = new FormData();
      for (const field of fields) multipart.append(...field);
      await app.request(
        "/",
        post(JSON.stringify(value, (_, each) => (typeof each === "bigint" ? `${each}` : each))),
      );
      for (const form of [new URLSearchParams(fields), multipart])
        await app.request("/", { method: "POST", body: form });
      expect(got).toEqual([value, value, value]);
    },
    500,
  );
});

test("XML that another parser finds malformed is refused", async () => {
  const { app } = makeApp({ decoders: [xmlDecoder()] });
  app.post("/", (c) => c.decode());
  const pieces = [
    "<a>",
    "</a>",
    "<b c='1'>",
    "</b>",
    "<a/>",
    "x",
    "&lt;",
    "&",
    "<",
    "/>",
    "<![CDATA[<]]>",
    "<!--<-->",
    " c='2'",
  ];
  const codes = new Set();
  await holds(
    [fc.array(fc.constantFrom(...pieces), { maxLength: 5 })],
    async (inner) => {
      const xml = `<n>${inner.join("")}</n>`;
      const code = await status(app.request("/", post(xml, "application/xml")));
      codes.add(code);
      if (XMLValidator.validate(xml) !== true) expect(code).toBe(400);
    },
    2000,
  );
  expect([...codes].sort()).toEqual([200, 400]);
});
