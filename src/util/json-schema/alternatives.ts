import { valueAt } from "../schema.js";
import { tryDecode } from "../url.js";
import type { JsonSchema } from "./describe.js";

/**
 * Spells a JSON Schema out as the list of things that it takes, each without references, unions or
 * intersections at its top. `root` is the document that references point into.
 */
export function alternativesOf(
  schema: unknown,
  root: JsonSchema,
  outer: readonly unknown[] = [],
): JsonSchema[] {
  if (schema === false || outer.includes(schema)) return [];
  const { $ref, allOf, anyOf, oneOf, ...own }: JsonSchema = Object(schema);
  if (own.not !== undefined && Object.keys(Object(own.not)).length === 0) return [];
  const spellOut = (inner: unknown): JsonSchema[] =>
    alternativesOf(inner, root, [...outer, schema]);
  const factors = [
    ...(typeof $ref === "string" ? [spellOut(targetOf($ref, root))] : []),
    ...listOf(allOf).map(spellOut),
    ...[anyOf, oneOf].filter(Array.isArray).map((union) => union.flatMap(spellOut)),
  ];
  return factors.reduce(
    (products, factor) => products.flatMap((one) => factor.map((other) => both(one, other))),
    Array.isArray(own.type) ? own.type.map((type) => ({ ...own, type })) : [own],
  );
}

export function listOf(keyword: unknown): unknown[] {
  return Array.isArray(keyword) ? keyword : [];
}

/** RFC 6901 */
function targetOf(reference: string, root: JsonSchema): unknown {
  const steps = (tryDecode(reference) ?? reference).split("/").slice(1);
  return valueAt(
    root,
    steps.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~")),
  );
}

function both(one: JsonSchema, other: JsonSchema): JsonSchema {
  const merged = { ...other, ...one };
  if (one.required && other.required) merged.required = [one.required, other.required].flat();
  if (!one.properties || !other.properties) return merged;
  const properties = new Map(Object.entries(one.properties));
  for (const [key, member] of Object.entries(other.properties)) {
    properties.set(key, properties.has(key) ? { allOf: [properties.get(key), member] } : member);
  }
  return { ...merged, properties: Object.fromEntries(properties) };
}
