import Ajv from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import fc from "fast-check";
import { generate } from "json-schema-faker";
import { expect, test } from "vitest";
import { openapi } from "wholly/openapi";
import { z } from "zod";
import { holds } from "../support/property.ts";
import { shop, TOKEN } from "../support/shop.ts";

const CREDENTIALS = {
  bearer: { authorization: `Bearer ${TOKEN}` },
  basic: { authorization: `Basic ${btoa(`kim:${TOKEN}`)}` },
};

/** Fields as OpenAPI's default encodings write them. */
const fieldsOf = (value) =>
  Object.entries(value).flatMap(([name, member]) =>
    [member]
      .flat()
      .map((each) => [name, typeof each === "object" ? JSON.stringify(each) : `${each}`]),
  );

/** A request that follows an operation's description, and knows nothing else of the app. */
async function requestFor(document, { path, method, operation }, seed, isSignedIn) {
  const { schemas, securitySchemes } = document.components;
  const pick = (list) => list[seed % list.length];
  const sample = (schema) =>
    generate(
      JSON.parse(
        JSON.stringify({ ...schema, $defs: schemas }).replaceAll("components/schemas", "$defs"),
      ),
      { seed },
    );
  const url = new URL(path, "http://shop.test");
  const headers = {};
  for (const [at, { name, in: place, required, schema, style }] of (
    operation.parameters ?? []
  ).entries()) {
    if (!required && (seed >> at) % 2 === 0) continue;
    const value = await sample(schema);
    const fields =
      style === "deepObject"
        ? fieldsOf(value).map(([key, text]) => [`${name}[${key}]`, text])
        : fieldsOf({ [name]: value });
    if (place === "path") url.pathname = decodeURI(url.pathname).replace(`{${name}}`, value);
    if (place === "header") headers[name] = value;
    if (place === "query") for (const field of fields) url.searchParams.append(...field);
  }
  for (const name of Object.keys((isSignedIn && operation.security?.[0]) || {})) {
    const { scheme, name: header } = securitySchemes[name];
    Object.assign(headers, CREDENTIALS[scheme] ?? { [header]: TOKEN });
  }
  if (!operation.requestBody) return new Request(url, { method, headers });
  const [type, { schema }] = pick(Object.entries(operation.requestBody.content));
  const value = await sample(schema);
  if (type === "application/json") {
    return new Request(url, {
      method,
      headers: { ...headers, "content-type": type },
      body: JSON.stringify(value),
    });
  }
  const body = type === "multipart/form-data" ? new FormData() : new URLSearchParams();
  const { properties } = schemas[schema.$ref.split("/").at(-1)];
  for (const [name, text] of fieldsOf(value))
    body.append(name, properties[name]?.items?.format === "binary" ? new Blob([text, "."]) : text);
  return new Request(url, { method, headers, body });
}

const OWN_ERRORS = {
  errorResponse: z.object({ error: z.string() }),
  resolver: (error) => ({ error: error.code ?? "other" }),
};

test.each([
  ["problems", {}],
  ["its own errors", OWN_ERRORS],
])(
  "an app with %s accepts what its document describes, and answers as it says",
  async (_, options) => {
    const app = shop(options);
    const document = openapi(app, { title: "Shop", version: "1" });
    const ajv = addFormats(new Ajv({ strict: false }));
    const operations = Object.entries(document.paths).flatMap(([path, item]) =>
      Object.entries(item).map(([method, operation]) => ({
        path,
        method: method.toUpperCase(),
        operation,
      })),
    );
    const validators = new Map();
    const statuses = new Set();
    await holds(
      [fc.constantFrom(...operations), fc.nat(), fc.nat(4)],
      async (described, seed, dice) => {
        const response = await app.fetch(await requestFor(document, described, seed, dice > 0));
        const { security = [{}], responses } = described.operation;
        const mayRefuse = dice === 0 && security.every((choice) => Object.keys(choice).length > 0);
        statuses.add(response.status);
        expect(response.status === 401).toBe(mayRefuse);
        expect([400, 406, 413, 415, 422]).not.toContain(response.status);
        const { content } = responses[response.status];
        const type = response.headers.get("content-type")?.split(";")[0];
        expect(Object.keys(content ?? { undefined })).toContain(`${type}`);
        if (!type?.endsWith("json")) return;
        const { schema } = content[type];
        if (!validators.has(schema))
          validators.set(schema, ajv.compile({ ...schema, components: document.components }));
        const fits = validators.get(schema);
        expect(fits(await response.json()) || fits.errors).toBe(true);
      },
      500,
    );
    expect([...statuses].sort()).toEqual([200, 201, 202, 204, 401, 404, 409]);
  },
);
