import {
  type Converter,
  describer,
  type JsonSchema,
  type OnNative,
  type SchemaSide,
} from "../../util/json-schema/describe.js";
import { markNative, type Shape, shapeOf } from "../../util/json-schema/shape.js";
import { holdsFile, spellAsJson } from "../../util/json-schema/spellings.js";
import type { Schema } from "../../util/schema.js";
import type { Components } from "./components.js";

export interface Field {
  readonly schema: JsonSchema;
  readonly required: boolean;
}

/** Turns the schemas of one route into JSON Schema. */
export class Schemas {
  readonly #components: Components;
  readonly #convert: Converter | undefined;

  constructor(components: Components, convert: Converter | undefined) {
    this.#components = components;
    this.#convert = convert;
  }

  describe(schema: Schema, side: SchemaSide): JsonSchema {
    return this.#components.adopt(this.#toJsonSchema(schema, side, spellAsJson), side);
  }

  /** Makes a component of a description, and gives the reference to it. */
  named(name: string, schema: JsonSchema): JsonSchema {
    return this.#components.add(name, schema);
  }

  /** What a schema takes or gives, as the reading of input sees it. */
  shape(schema: Schema, side: SchemaSide): Shape {
    return shapeOf(this.#toJsonSchema(schema, side, markNative));
  }

  /** Whether there is a file anywhere in what a schema takes. */
  takesFiles(schema: Schema): boolean {
    return holdsFile(this.#toJsonSchema(schema, "input", spellAsJson));
  }

  /** An object schema's properties, and whether each is required. */
  fields(schema: JsonSchema): Map<string, Field> {
    const {
      properties = {},
      required = [],
      allOf,
      anyOf,
      oneOf,
    } = this.#components.resolve(schema);
    const fields = new Map<string, Field>();
    const choices = [anyOf ?? [], oneOf ?? []].flat().map((part) => this.fields(Object(part)));
    for (const name of new Set(choices.flatMap((choice) => [...choice.keys()]))) {
      const all = choices.flatMap((choice) => choice.get(name) ?? []);
      const schemas = [
        ...new Map(all.map(({ schema }) => [JSON.stringify(schema), schema])).values(),
      ];
      fields.set(name, {
        schema: schemas.length === 1 ? (schemas[0] as JsonSchema) : { anyOf: schemas },
        required: all.length === choices.length && all.every((field) => field.required),
      });
    }
    for (const part of [allOf ?? []].flat()) {
      for (const [name, field] of this.fields(Object(part))) fields.set(name, field);
    }
    for (const [name, inner] of Object.entries(properties as Record<string, JsonSchema>)) {
      fields.set(name, { schema: inner, required: (required as string[]).includes(name) });
    }
    return fields;
  }

  #toJsonSchema(schema: Schema, side: SchemaSide, spelling: OnNative): JsonSchema {
    const described = describer(this.#convert, spelling)(schema, side);
    if (described !== undefined) return described;
    throw new TypeError(
      `${schema["~standard"].vendor} schemas lack Standard JSON Schema. Give the Handler a convert function, or leave the route out with doc: false.`,
    );
  }
}
