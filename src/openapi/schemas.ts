import {
  type Converter,
  describer,
  type JsonSchema,
  type Side,
  type Spell,
} from "../request/plan/describe.js";
import type { Schema } from "../request/schema.js";

const DATE = { type: "string", format: "date-time" };

/** How the values that JSON lacks travel. */
const SPELLINGS: Readonly<Record<string, JsonSchema>> = {
  date: DATE,
  "coerced date": DATE,
  bigint: { type: "string", pattern: "^-?\\d+$" },
  file: { type: "string", format: "binary" },
};

const spell: Spell = (native, description) => void Object.assign(description, SPELLINGS[native]);

/** Turns validators' schemas into JSON Schema, and gathers what they share as components. */
export class Schemas {
  readonly components: Record<string, unknown>;
  /** The converter of the route that is being described. A mounted app may have its own. */
  convert: Converter | undefined;

  constructor(components: Record<string, unknown>) {
    this.components = components;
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
    const described = describer(this.convert, spell)(schema, side);
    if (described !== undefined) return described;
    throw new TypeError(
      `${schema["~standard"].vendor} schemas lack Standard JSON Schema. Give the Handler a convert function, or leave the route out with doc: false.`,
    );
  }
}
