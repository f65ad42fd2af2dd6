import type { StandardJSONSchemaV1 } from "@standard-schema/spec";
import type { Schema } from "../schema.js";

export type JsonSchema = Record<string, unknown>;

/** A request is described by a schema's input, and a response by its output. */
export type SchemaSide = "input" | "output";

/**
 * Gives JSON Schema (draft 2020-12) for a schema, or `undefined` if it does not know it. Pass
 * `options` on to the converter of valibot or zod: they cover dates, big integers and files.
 *
 * @example
 * const convert: Converter = (schema, typeMode, options) =>
 *   toJsonSchema(schema as GenericSchema, { ...options, typeMode });
 */
export type Converter = (schema: Schema, side: SchemaSide, options: object) => object | undefined;

/**
 * What a schema takes where JSON Schema has no word for it. `text` overrules metadata,
 * `coerced text` makes text of any value,
 * and `anything` is a function of the author's that has to see the input as it was sent.
 */
export type Native =
  | "text"
  | "date"
  | "bigint"
  | "file"
  | "set"
  | "map"
  | "coerced date"
  | "coerced text"
  | "anything";

/** Rewrites the description of a part of a schema that takes such a value. */
export type OnNative = (native: Native, description: JsonSchema) => void;

/** Gives a schema's JSON Schema, or `undefined` if neither it nor the converter knows it. */
export type Describe = (schema: Schema, side: SchemaSide) => JsonSchema | undefined;

const TARGET = "draft-2020-12";

export function describer(convert: Converter | undefined, spell: OnNative): Describe {
  return (schema, side) => {
    const standard: Schema["~standard"] & Partial<StandardJSONSchemaV1.Props> = schema["~standard"];
    const libraryOptions = optionsFor(standard.vendor, side, spell);
    return (convert?.(schema, side, { ...libraryOptions, target: TARGET }) ??
      standard.jsonSchema?.[side]({ target: TARGET, libraryOptions })) as JsonSchema | undefined;
  };
}

interface ZodPart {
  readonly _zod: {
    /** For `z.instanceof`. */
    readonly bag?: { Class?: { name: string } };
    readonly def: {
      type: string;
      coerce?: boolean;
      format?: string;
      in?: ZodPart;
      out?: ZodPart;
      valueType?: Schema;
    };
  };
}

interface ValibotPart {
  readonly valibotSchema: { type: string; class?: { name: string } };
  readonly jsonSchema: JsonSchema;
}

/** Each of these validators throws for what JSON cannot hold, unless it is told what to do. */
function optionsFor(vendor: string, side: SchemaSide, spell: OnNative): JsonSchema | undefined {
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
          // As in z.string().trim().pipe(z.email()), where zod describes only the first.
          const format = native === "text" && zodSchema._zod.def.out?._zod.def.format;
          if (format) jsonSchema.format ??= format === "url" ? "uri" : format;
          if (native !== "set" && native !== "map") return;
          jsonSchema[native === "set" ? "items" : "additionalProperties"] = describeValues(
            zodSchema._zod.def.valueType as Schema,
            side,
            spell,
          );
        },
      };
    case "valibot":
      return {
        errorMode: "ignore",
        overrideSchema: ({ valibotSchema: part, jsonSchema }: ValibotPart) =>
          spelt(
            (part.class?.name.toLowerCase() ?? part.type).replace(/^blob$/, "file"),
            jsonSchema,
          ),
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

const beingDescribed = new Set<Schema>();

/** zod passes over what a set or a map holds. It is described apart, with its references spelt out. */
function describeValues(schema: Schema, side: SchemaSide, spell: OnNative): JsonSchema {
  if (beingDescribed.has(schema)) return {};
  beingDescribed.add(schema);
  try {
    const { $schema: _, $defs, ...root } = describer(undefined, spell)(schema, side) ?? {};
    const inlined = (part: unknown, outer: readonly string[]): JsonSchema =>
      JSON.parse(JSON.stringify(part ?? {}), (_, value) => {
        const name = typeof value?.$ref === "string" ? value.$ref.split("/").at(-1) : undefined;
        if (name === undefined) return value;
        return outer.includes(name) ? {} : inlined(Object($defs)[name], [...outer, name]);
      });
    return inlined(root, []);
  } finally {
    beingDescribed.delete(schema);
  }
}

function nativeOfZod({ _zod: { def, bag } }: ZodPart, side: SchemaSide): Native | undefined {
  if (def.type === "custom" && /^(File|Blob)$/.test(`${bag?.Class?.name}`)) return "file";
  if (def.type === "date") return def.coerce ? "coerced date" : "date";
  if (def.type === "bigint" || def.type === "set" || def.type === "map") return def.type;
  if (side === "output") return undefined;
  if (def.type === "string") return def.coerce ? "coerced text" : "text";
  // For z.preprocess, zod describes what the function gives, and not what it takes.
  if (def.in?._zod.def.type === "transform") return "anything";
  return def.in && nativeOfZod(def.in, side) === "text" ? "text" : undefined;
}
