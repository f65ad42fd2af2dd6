import type { Key } from "path-to-regexp";
import { BUILT_IN } from "../i18n/catalogues/index.js";
import type { JsonSchema } from "../request/plan/describe.js";
import type { Schema } from "../request/schema.js";
import type { Endpoint } from "../setup/endpoint.js";
import type { Schemas } from "./schemas.js";

const PROBLEM = {
  "application/problem+json": { schema: { $ref: "#/components/schemas/Problem" } },
};
const LOCATIONS = { query: "query", headers: "header", cookies: "cookie" } as const;

/** The OpenAPI operation of one route, for one reading of its pattern. */
export function operationOf(
  route: Endpoint,
  keys: readonly Key[],
  schemas: Schemas,
): Record<string, unknown> {
  const { doc, body } = route.definition;
  const { responses: documented = {}, ...words } = doc || {};
  const parameters = [...pathParameters(route, keys, schemas), ...otherParameters(route, schemas)];
  const responses = responsesOf(route, keys.length > 0, schemas);
  for (const [status, given] of Object.entries(documented)) {
    const known = responses[status] ?? (Number(status) >= 400 ? problem(Number(status)) : {});
    responses[status] = {
      ...known,
      ...(typeof given === "string" ? { description: given } : given),
    };
  }
  return {
    ...words,
    ...(parameters.length > 0 && { parameters }),
    ...(body && { requestBody: requestBodyOf(route, body, schemas) }),
    responses,
  };
}

function pathParameters(
  { definition: { params } }: Endpoint,
  keys: readonly Key[],
  schemas: Schemas,
): object[] {
  const fields = params && schemas.fields(schemas.describe(params, "input"));
  return keys.map(({ name, type }) => {
    const described = type === "param" ? fields?.get(name)?.schema : undefined;
    const note = type === "wildcard" && {
      description: "One or more path segments, with their slashes.",
    };
    return { name, in: "path", required: true, ...note, schema: described ?? { type: "string" } };
  });
}

function otherParameters({ definition }: Endpoint, schemas: Schemas): object[] {
  return Object.entries(LOCATIONS).flatMap(([part, location]) => {
    const schema = definition[part as keyof typeof LOCATIONS];
    const fields = schema ? schemas.fields(schemas.describe(schema, "input")) : [];
    return Array.from(fields, ([name, field]) => ({ name, in: location, ...field }));
  });
}

function requestBodyOf({ settings }: Endpoint, body: Schema, schemas: Schemas): object {
  const schema = schemas.describe(body, "input");
  const hasFile = JSON.stringify(schema).includes('"format":"binary"');
  const isRecord = schemas.fields(schema).size > 0;
  // Only the types that can really carry this schema: text is no object, and JSON holds no file.
  const fits = (type: string): boolean => {
    if (type === "multipart/form-data") return isRecord;
    if (type === "application/x-www-form-urlencoded") return isRecord && !hasFile;
    return type === "text/plain" ? schema.type === "string" : !hasFile && !type.includes("*");
  };
  const types = settings.decoders.flatMap((decoder) => decoder.types).filter(fits);
  return { required: !takesNothing(body), content: contentOf(types, schema) };
}

function takesNothing(schema: Schema): boolean {
  const result = schema["~standard"].validate(undefined);
  if (!(result instanceof Promise)) return result.issues === undefined;
  result.catch(() => {});
  return false;
}

function responsesOf(route: Endpoint, hasKeys: boolean, schemas: Schemas): Record<string, object> {
  const { status = 200, response, body, params, query, headers, cookies } = route.definition;
  const success: Record<string, unknown> = { description: "Success" };
  if (response && status !== 204) {
    const types = route.offers.all.map((offer) => offer.type);
    success.content = contentOf(types, schemas.describe(response, "output"));
  }
  const errors = [
    ...(body ? [400, 413, 415] : []),
    ...(hasKeys ? [404] : []),
    ...(body || params || query || headers || cookies ? [422] : []),
  ];
  return {
    [status]: success,
    ...Object.fromEntries(errors.map((error) => [error, problem(error)])),
    default: { description: "Any other error", content: PROBLEM },
  };
}

function problem(status: number): object {
  return { description: BUILT_IN.en?.[`status.${status}`] ?? "Error", content: PROBLEM };
}

function contentOf(types: readonly string[], schema: JsonSchema): object {
  const schemaFor = (type: string): JsonSchema =>
    type === "text/html" ? { type: "string" } : schema;
  return Object.fromEntries(types.map((type) => [type, { schema: schemaFor(type) }]));
}
