import type { StandardJSONSchemaV1 } from "@standard-schema/spec";
import type { Schema } from "../schema.js";

export type JsonSchema = Record<string, unknown>;

/** A request is described by a schema's input, and a response by its output. */
export type Side = "input" | "output";

/**
 * Gives JSON Schema (draft 2020-12) for a schema, or `undefined` to let it describe itself. Pass
 * `options` on to the converter of valibot or zod: they cover dates, big integers and files.
 *
 * @example
 * const convert: Converter = (schema, typeMode, options) =>
 *   toJsonSchema(schema as GenericSchema, { ...options, typeMode });
 */
export type Converter = (schema: Schema, side: Side, options: object) => object | undefined;

/**
 * What a schema takes where JSON Schema has no word for it. `coerced text` makes text of any value,
 * and `anything` is a function of the author's that has to see the input as it was sent.
 */
export type Native = "date" | "bigint" | "file" | "coerced date" | "coerced text" | "anything";

/** Rewrites the description of a part of a schema that takes such a value. */
export type Spell = (native: Native, description: JsonSchema) => void;

/** Gives a schema's JSON Schema, or `undefined` if neither it nor the converter knows it. */
export type Describe = (schema: Schema, side: Side) => JsonSchema | undefined;

const TARGET = "draft-2020-12";

export function describer(convert: Converter | undefined, spell: Spell): Describe {
  return (schema, side) => {
    const standard: Schema["~standard"] & Partial<StandardJSONSchemaV1.Props> = schema["~standard"];
    const libraryOptions = optionsFor(standard.vendor, side, spell);
    return (convert?.(schema, side, { ...libraryOptions, target: TARGET }) ??
      standard.jsonSchema?.[side]({ target: TARGET, libraryOptions })) as JsonSchema | undefined;
  };
}

interface ZodPart {
  readonly _zod: { readonly def: { type: string; coerce?: boolean; in?: ZodPart } };
}

/** Each of these validators throws for what JSON cannot hold, unless it is told what to do. */
function optionsFor(vendor: string, side: Side, spell: Spell): JsonSchema | undefined {
  const spelt = (name: string | undefined, description: JsonSchema): JsonSchema | undefined => {
    if (name !== "date" && name !== "bigint" && name !== "file") return undefined;
    spell(name, description);
    return description;
  };
  switch (vendor) {
    case "zod":
      return {
        unrepresentable: "any",
        override({ zodSchema, jsonSchema }: { zodSchema: ZodPart; jsonSchema: JsonSchema }): void {
          const native = nativeOfZod(zodSchema, side);
          if (native) spell(native, jsonSchema);
        },
      };
    case "valibot":
      return {
        errorMode: "ignore",
        overrideSchema: (part: { valibotSchema: { type: string }; jsonSchema: JsonSchema }) =>
          spelt(part.valibotSchema.type.replace("blob", "file"), part.jsonSchema),
      };
    case "arktype": {
      type Part = { code: string; base: JsonSchema; domain?: string; proto?: { name: string } };
      const fallback = ({ code, base, domain, proto }: Part): JsonSchema =>
        spelt(domain ?? proto?.name.toLowerCase() ?? code, { ...base }) ?? base;
      return { fallback: { default: fallback } };
    }
    default:
      return undefined;
  }
}

function nativeOfZod({ _zod: { def } }: ZodPart, side: Side): Native | undefined {
  if (def.type === "date") return def.coerce ? "coerced date" : "date";
  if (def.type === "bigint") return "bigint";
  if (side === "output") return undefined;
  if (def.type === "string" && def.coerce) return "coerced text";
  // For z.preprocess, zod describes what the function gives, and not what it takes.
  return def.in?._zod.def.type === "transform" ? "anything" : undefined;
}
