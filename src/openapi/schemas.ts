import type { StandardJSONSchemaV1 } from "@standard-schema/spec";
import type { Schema } from "../request/schema.js";

export type JsonSchema = Record<string, unknown>;

/** A request is described by a schema's input, and a response by its output. */
export type Side = "input" | "output";

/** Gives JSON Schema (draft 2020-12) for a validator's schema, or `undefined` to leave it to us. */
export type Converter = (schema: Schema, side: Side) => object | undefined;

/** zod throws on dates and transforms unless told how to describe them. */
const ZOD_OPTIONS = {
  unrepresentable: "any",
  override({
    zodSchema,
    jsonSchema,
  }: {
    zodSchema: { _zod: { def: JsonSchema } };
    jsonSchema: JsonSchema;
  }): void {
    if (zodSchema._zod.def.type === "date")
      Object.assign(jsonSchema, { type: "string", format: "date-time" });
  },
};

/** Turns validators' schemas into JSON Schema, and gathers what they share as components. */
export class Schemas {
  readonly components: Record<string, unknown>;
  readonly #convert: Converter | undefined;

  constructor(components: Record<string, unknown>, convert: Converter | undefined) {
    this.components = components;
    this.#convert = convert;
  }

  /** References into the schema's own `$defs`, or to its root, are moved to the components. */
  describe(schema: Schema, side: Side): JsonSchema {
    const { $schema: _, $defs, definitions, ...root } = this.#toJsonSchema(schema, side);
    const parts = new Map<string, unknown>();
    for (const [name, part] of Object.entries($defs ?? {})) parts.set(`#/$defs/${name}`, part);
    for (const [name, part] of Object.entries(definitions ?? {}))
      parts.set(`#/definitions/${name}`, part);
    if (JSON.stringify([root, ...parts.values()]).includes('"$ref":"#"')) parts.set("#", root);

    // One name may stand for different shapes in different routes, so a taken one gets a number.
    for (let attempt = 1; ; attempt++) {
      const nameOf = (reference: string): string => {
        const name = reference === "#" ? "Schema" : reference.replace(/^#\/[^/]+\//, "");
        return name.replace(/[^\w.-]/g, "_") + (attempt > 1 ? `_${attempt}` : "");
      };
      const relink = (part: unknown): JsonSchema =>
        JSON.parse(JSON.stringify(part), (key, value) =>
          key === "$ref" && parts.has(value) ? `#/components/schemas/${nameOf(value)}` : value,
        );
      const moved = Array.from(
        parts,
        ([reference, part]) => [nameOf(reference), relink(part)] as const,
      );
      const isFree = ([name, part]: readonly [string, JsonSchema]): boolean =>
        !Object.hasOwn(this.components, name) ||
        JSON.stringify(this.components[name]) === JSON.stringify(part);
      if (!moved.every(isFree)) continue;
      Object.assign(this.components, Object.fromEntries(moved));
      return relink(root);
    }
  }

  /** An object schema's properties, and whether each is required. */
  fields(schema: JsonSchema): Map<string, { schema: JsonSchema; required: boolean }> {
    const { $ref, properties = {}, required = [], allOf, anyOf, oneOf } = schema;
    if (typeof $ref === "string")
      return this.fields(Object(this.components[$ref.split("/").at(-1) as string]));
    const fields = new Map<string, { schema: JsonSchema; required: boolean }>();
    for (const part of [anyOf ?? [], oneOf ?? []].flat()) {
      for (const [name, field] of this.fields(Object(part)))
        fields.set(name, { ...field, required: false });
    }
    for (const part of [allOf ?? []].flat()) {
      for (const [name, field] of this.fields(Object(part))) fields.set(name, field);
    }
    for (const [name, inner] of Object.entries(properties as Record<string, JsonSchema>)) {
      fields.set(name, { schema: inner, required: (required as string[]).includes(name) });
    }
    return fields;
  }

  #toJsonSchema(schema: Schema, side: Side): JsonSchema {
    const standard: Schema["~standard"] & Partial<StandardJSONSchemaV1.Props> = schema["~standard"];
    const libraryOptions = standard.vendor === "zod" ? ZOD_OPTIONS : undefined;
    const converted =
      this.#convert?.(schema, side) ??
      standard.jsonSchema?.[side]({ target: "draft-2020-12", libraryOptions });
    if (converted !== undefined) return converted as JsonSchema;
    throw new TypeError(
      `${standard.vendor} schemas lack Standard JSON Schema. Pass openapi() a convert function, or leave the route out with doc: false.`,
    );
  }
}
