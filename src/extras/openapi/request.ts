import type { Key } from "path-to-regexp";
import type { Route, RouteDescription } from "../../index.js";
import { describer } from "../../util/json-schema/describe.js";
import { takesNothing } from "../../util/json-schema/optional.js";
import { type Kind, markNative, type Shape, shapeOf } from "../../util/json-schema/shape.js";
import { FORM, MULTIPART } from "../../util/media-types.js";
import type { Schema } from "../../util/schema.js";
import type { Schemas } from "./schemas.js";

const LOCATIONS = { query: "query", headers: "header", cookies: "cookie" } as const;

export function parametersOf(
  { route, params }: RouteDescription,
  keys: readonly Key[],
  schemas: Schemas,
): object[] {
  return [...pathParameters(params, keys, schemas), ...otherParameters(route, schemas)];
}

function pathParameters(
  params: readonly Schema[],
  keys: readonly Key[],
  schemas: Schemas,
): object[] {
  const fields = new Map(
    params.flatMap((each) => [...schemas.fields(schemas.describe(each, "input"))]),
  );
  return keys.map(({ name, type }) => {
    const described = type === "param" ? fields.get(name)?.schema : undefined;
    const note = type === "wildcard" && {
      description: "One or more path segments, with their slashes.",
    };
    return { name, in: "path", required: true, ...note, schema: described ?? { type: "string" } };
  });
}

function otherParameters({ definition }: Route, schemas: Schemas): object[] {
  return Object.entries(LOCATIONS).flatMap(([part, location]) => {
    const given = definition[part as keyof typeof LOCATIONS];
    if (given === undefined) return [];
    const shape = schemas.shape(given, "input");
    return Array.from(
      schemas.fields(schemas.describe(given, "input")),
      ([name, { schema, required }]) => {
        const member = shape.member(name);
        const head = { name, in: location, required };
        if (member.isUnknown || isField(member)) return { ...head, schema };
        return location === "query" && member.takesOnly("object")
          ? { ...head, style: "deepObject", explode: true, schema }
          : { ...head, content: { "application/json": { schema } } };
      },
    );
  });
}

/** Offers only the types that can really carry the schema. */
export function requestBodyOf(described: RouteDescription, body: Schema, schemas: Schemas): object {
  const schema = schemas.describe(body, "input");
  const shape = schemas.shape(body, "input");
  const hasFile = schemas.takesFiles(body);
  // With a converter for the document alone, the app itself leaves all text as it is.
  const isConverted = isKnownToApp(body, described);
  const fitsFields = isFlat(shape, (member) =>
    isConverted
      ? isExactField(member)
      : (member.takesOnly("array") ? member.item() : member).isText,
  );
  const fits = (type: string): boolean => {
    if (type === MULTIPART) return hasFile || fitsFields;
    if (hasFile || type.includes("*")) return false;
    if (type === "text/plain") return shape.isText;
    return type === FORM || /[/+]xml$/.test(type) ? fitsFields : true;
  };
  const types = shape.takesOnly("file") ? shape.fileTypes : described.consumes.filter(fits);
  // It is the default, but without it Swagger UI joins a list's items by commas.
  const lists = [...shape.names].filter((name) => {
    const member = shape.member(name);
    return member.takes("array") && isField(member) && !member.item().takes("file");
  });
  const encoding = Object.fromEntries(
    lists.map((name) => [name, { style: "form", explode: true }]),
  );
  const mediaTypeOf = (type: string): object =>
    lists.length > 0 && (type === FORM || type === MULTIPART) ? { schema, encoding } : { schema };
  return {
    required: !takesNothing(body),
    content: Object.fromEntries(types.map((type) => [type, mediaTypeOf(type)])),
  };
}

function isKnownToApp(schema: Schema, { convert }: RouteDescription): boolean {
  try {
    return !shapeOf(describer(convert, markNative)(schema, "input") ?? {}).isUnknown;
  } catch {
    return false;
  }
}

function isFlat(shape: Shape, isPlain: (member: Shape) => boolean): boolean {
  const { names } = shape;
  return (
    shape.takesOnly("object") &&
    names.size > 0 &&
    [...names].every((name) => isPlain(shape.member(name)))
  );
}

function isScalar(shape: Shape): boolean {
  const containers: Kind[] = ["object", "array", "set", "map"];
  return !containers.some((kind) => shape.takes(kind));
}

/** Whether a value is one field, or one that repeats. */
function isField(shape: Shape): boolean {
  return (
    isScalar(shape) || (shape.takes("array") && !shape.takes("object") && isScalar(shape.item()))
  );
}

/** The same, where no text can stand for two values. */
function isExactField(shape: Shape): boolean {
  const one = shape.takesOnly("array") && shape.positions === 0 ? shape.item() : shape;
  return !one.isUnknown && isScalar(one) && (one.isText || !one.takesSomeText);
}
