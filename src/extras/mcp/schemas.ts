import type { RouteDescription, Schema, SchemaSide } from "../../index.js";
import { alternativesOf } from "../../util/json-schema/alternatives.js";
import { describer, type JsonSchema } from "../../util/json-schema/describe.js";
import { takesNothing } from "../../util/json-schema/optional.js";
import { shapeOf } from "../../util/json-schema/shape.js";
import { holdsFile, spellAsJson } from "../../util/json-schema/spellings.js";
import { keysOf, parsePattern } from "../../util/pattern/parse.js";

const SEGMENTS = { type: "array", items: { type: "string" }, minItems: 1 };

/** The schema of `{ params, query, body }`, with the parts that the route has. */
export function inputSchemaOf(described: RouteDescription): JsonSchema {
  const { query, body } = described.route.definition;
  const document = new SchemaDocument(described, "input");
  const params = paramsOf(described, document);
  const required = [
    params?.required.length && "params",
    query && requiredIn(query, described).length && "query",
    body && !takesNothing(body) && "body",
  ];
  return document.finish({
    type: "object",
    properties: {
      ...(params && { params }),
      ...(query && { query: document.add(query) }),
      ...(body && { body: document.add(body) }),
    },
    required: required.filter(Boolean),
    additionalProperties: false,
  });
}

/** None if a success may have no body, because clients demand a value for an output schema. */
export function outputSchemaOf(described: RouteDescription): JsonSchema | undefined {
  const { response, responses = { [described.status ?? 200]: response } } =
    described.route.definition;
  const successes = Object.entries(responses).filter(([status]) => Number(status) < 300);
  const document = new SchemaDocument(described, "output");
  const all = successes.map(([status, schema]) =>
    schema && status !== "204" && status !== "205" ? document.add(schema) : undefined,
  );
  const [first, second] = all;
  if (first === undefined || all.includes(undefined)) return undefined;
  const whole = document.finish(second ? { anyOf: all } : first);
  const alternatives = alternativesOf(whole, whole);
  if (!alternatives.every(({ type }) => type === "object")) return whole;
  // Without this type at the root, the 2025 protocol would wrap an object in `result`.
  // A named schema is spelt out there, for clients that read `properties` and follow no reference.
  return { type: "object", ...(whole.$ref && alternatives.length === 1 ? alternatives[0] : whole) };
}

export function requiredIn(schema: Schema, described: RouteDescription): readonly string[] {
  return shapeOf(jsonSchemaOf(schema, "input", described)).required;
}

/** The pattern says which values there are, and the innermost schema that names one says what it takes. */
function paramsOf(
  { route, params }: RouteDescription,
  document: SchemaDocument,
): (JsonSchema & { required: string[] }) | undefined {
  const tokens = parsePattern(route.pattern);
  const keys = keysOf(tokens);
  if (keys.length === 0) return undefined;
  const declared = new Map(params.flatMap((schema) => document.propertiesOf(schema)));
  const properties = keys.map(({ name, type }) => [
    name,
    type === "wildcard" ? SEGMENTS : (declared.get(name) ?? { type: "string" }),
  ]);
  return {
    type: "object",
    properties: Object.fromEntries(properties),
    required: tokens.flatMap((token) => ("name" in token ? token.name : [])),
  };
}

function jsonSchemaOf(schema: Schema, side: SchemaSide, { convert }: RouteDescription): JsonSchema {
  const described = describer(convert, spellAsJson)(schema, side);
  if (described === undefined) {
    throw new TypeError(
      `${schema["~standard"].vendor} schemas lack Standard JSON Schema. Give the Handler a convert function.`,
    );
  }
  if (holdsFile(described))
    throw new TypeError(`it ${side === "input" ? "takes" : "gives"} a file.`);
  return described;
}

/** Joins several schemas into one document. References start at its root, so their `$defs` move there. */
class SchemaDocument {
  readonly #described: RouteDescription;
  readonly #side: SchemaSide;
  readonly #definitions: JsonSchema = {};
  #count = 0;

  constructor(described: RouteDescription, side: SchemaSide) {
    this.#described = described;
    this.#side = side;
  }

  add(schema: Schema): JsonSchema {
    const whole = jsonSchemaOf(schema, this.#side, this.#described);
    // Validators number the parts that have no name, so two schemas may use the same one.
    const prefix = `s${++this.#count}`;
    let refersToRoot = false;
    const relinked = JSON.stringify(whole, (key, value) => {
      if (key !== "$ref" || typeof value !== "string" || !value.startsWith("#")) return value;
      const [, name] = /^#\/(?:\$defs|definitions)\/(.*)/.exec(value) ?? [];
      refersToRoot ||= name === undefined;
      return `#/$defs/${prefix}${name === undefined ? value.slice(1) : `.${name}`}`;
    });
    const { $schema: _, $id: __, $defs, definitions, ...root } = JSON.parse(relinked);
    for (const [name, part] of Object.entries({ ...$defs, ...definitions }))
      this.#definitions[`${prefix}.${name}`] = part;
    if (refersToRoot) this.#definitions[prefix] = root;
    return root;
  }

  propertiesOf(schema: Schema): [string, unknown][] {
    const all = alternativesOf(this.add(schema), { $defs: this.#definitions }).flatMap(
      ({ properties }) => Object.entries(properties ?? {}),
    );
    return all.map(([name, only]) => {
      const anyOf = all.filter(([other]) => other === name).map(([, each]) => each);
      return [name, anyOf.length > 1 ? { anyOf } : only];
    });
  }

  finish(root: JsonSchema): JsonSchema {
    return Object.keys(this.#definitions).length > 0 ? { ...root, $defs: this.#definitions } : root;
  }
}
