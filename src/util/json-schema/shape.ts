import { alternativesOf, listOf } from "./alternatives.js";
import type { JsonSchema, Native, OnNative } from "./describe.js";

/** The keyword that marks a `Native` in a description. */
export const NATIVE = "x-wholly-takes";

const KINDS: Readonly<Record<string, Kind>> = { string: "text", integer: "number" };
const MAX_MATCHED = 20;

export const markNative: OnNative = (native, description) => {
  description[NATIVE] = native;
};

export type Kind = Native | "number" | "boolean" | "null" | "array" | "object";

/** Makes the shape that takes whatever one of these parts of a description takes. */
type ShapeOf = (parts: readonly unknown[]) => Shape;

/** The shape of a whole description. Equal parts share a shape, so a recursive schema has an end. */
export function shapeOf(root: JsonSchema): Shape {
  const known = new Map<string, Shape>();
  const make: ShapeOf = (parts) => {
    const key = JSON.stringify(parts);
    const shape =
      known.get(key) ??
      new Shape(
        parts.flatMap((part) => alternativesOf(part, root)),
        make,
      );
    known.set(key, shape);
    return shape;
  };
  return make([root]);
}

/** What a schema takes at one place. Whether a value is right stays for the validator to say. */
export class Shape {
  /** Nothing is known of this place, so its input is handed over as it is. */
  readonly isUnknown: boolean;
  /** It takes text and nothing else that text could stand for. */
  readonly isText: boolean;
  /** It takes text beyond the values of an enum. */
  readonly takesFreeText: boolean;
  readonly hasDefault: boolean;
  /** The names that it declares, if it takes an object, and those that cannot be left out. */
  readonly names: ReadonlySet<string>;
  readonly required: readonly string[];
  /** The media types of the files that it takes. */
  readonly fileTypes: readonly string[];
  /** How many items have a shape of their own, as in a tuple. */
  readonly positions: number;
  readonly #kinds: ReadonlySet<Kind>;
  readonly #texts: readonly ((text: string) => boolean)[];
  /** Its only values, as text, if it is an enum. */
  readonly #literals: readonly string[] | undefined;
  readonly #objects: readonly JsonSchema[];
  readonly #arrays: readonly JsonSchema[];
  readonly #patterns: readonly (readonly [RegExp | undefined, unknown])[];
  readonly #make: ShapeOf;
  readonly #inner = new Map<string | number, Shape>();
  readonly #others = new Map<string, Shape>();
  #variants: readonly Shape[] | undefined;

  constructor(alternatives: readonly JsonSchema[], make: ShapeOf) {
    const ofKind = (...kinds: Kind[]): JsonSchema[] =>
      alternatives.filter((each) => kindsOf(each).some((kind) => kinds.includes(kind)));
    this.#make = make;
    this.#kinds = new Set(alternatives.flatMap(kindsOf));
    this.isUnknown = this.takes("anything") || alternatives.length === 0;
    this.hasDefault = alternatives.some((each) => "default" in each);
    const texts = ofKind("text", "coerced text", "coerced date");
    this.#texts = texts.map(testOfText);
    this.takesFreeText = texts.some((each) => literalsOf(each) === undefined);
    this.isText = this.#texts.length > 0 && this.#kinds.size === 1;
    const literals = alternatives.map(literalsOf);
    this.#literals = literals.includes(undefined) ? undefined : literals.flat().map(String);
    this.#objects = this.isUnknown ? [] : ofKind("object", "map");
    this.#arrays = this.isUnknown ? [] : ofKind("array", "set");
    this.names = new Set(this.#objects.flatMap(({ properties }) => Object.keys(properties ?? {})));
    this.required = (listOf(this.#objects[0]?.required) as string[]).filter((name) =>
      this.#objects.every(({ required }) => listOf(required).includes(name)),
    );
    this.fileTypes = ofKind("file").map(({ contentMediaType = "*/*" }) => `${contentMediaType}`);
    this.positions = Math.max(0, ...this.#arrays.map((each) => positionsOf(each).length));
    this.#patterns = this.#objects
      .flatMap(({ patternProperties }) => Object.entries(patternProperties ?? {}))
      .map(([pattern, member]) => [toRegExp(pattern), member]);
  }

  takes(kind: Kind): boolean {
    return this.#kinds.has(kind);
  }

  takesOnly(kind: Kind): boolean {
    return this.takes(kind) && this.#kinds.size === (this.takes("null") ? 2 : 1);
  }

  get takesSomeText(): boolean {
    return this.#texts.length > 0;
  }

  /** Whether it could want this very text. */
  takesText(text: string): boolean {
    return this.isUnknown || this.#texts.some((test) => test(text));
  }

  /** The shape under a key of an object. */
  member(key: string): Shape {
    if (!this.names.has(key)) return this.#otherMember(key);
    return (
      this.#inner.get(key) ??
      this.#keep(
        key,
        this.#objects.map(({ properties = {} }) =>
          Object.hasOwn(properties as object, key) ? (properties as JsonSchema)[key] : false,
        ),
      )
    );
  }

  /** The shape of an item of an array. */
  item(index = Infinity): Shape {
    const at = Math.min(index, this.positions);
    return (
      this.#inner.get(at) ??
      this.#keep(
        at,
        this.#arrays.map(
          (each) => positionsOf(each)[at] ?? (Array.isArray(each.items) || each.items) ?? true,
        ),
      )
    );
  }

  /** Of a union of objects, only those that have the tags which `read` finds in the input. */
  narrowedBy(read: (key: string) => unknown): Shape {
    if (this.#objects.length < 2) return this;
    this.#variants ??= this.#objects.map((each) => this.#make([each]));
    const fitting = this.#variants.filter((variant) => variant.#hasTags(read));
    if (fitting.length === 1) return fitting[0] as Shape;
    if (fitting.length === 0 || fitting.length === this.#variants.length) return this;
    const key = fitting.map((variant) => this.#variants?.indexOf(variant)).join("|");
    const narrowed = this.#others.get(key) ?? this.#make(fitting.flatMap((each) => each.#objects));
    this.#others.set(key, narrowed);
    return narrowed;
  }

  #hasTags(read: (key: string) => unknown): boolean {
    for (const name of this.names) {
      const [literals, value] = [this.member(name).#literals, read(name)];
      if (value === undefined || typeof value === "object" || !literals?.length) continue;
      if (value !== "" && !literals.includes(String(value))) return false;
    }
    return true;
  }

  /** Clients choose these keys, so the shapes are kept by which pattern matched, and not by key. */
  #otherMember(key: string): Shape {
    const at = this.#patterns.findIndex(([pattern]) => pattern?.test(key));
    const slot = -2 - at;
    return (
      this.#inner.get(slot) ??
      this.#keep(
        slot,
        at === -1
          ? this.#objects.map(({ additionalProperties = false }) => additionalProperties)
          : [this.#patterns[at]?.[1]],
      )
    );
  }

  #keep(slot: string | number, parts: readonly unknown[]): Shape {
    const shape = this.#make(parts);
    this.#inner.set(slot, shape);
    return shape;
  }
}

function kindsOf(schema: JsonSchema): Kind[] {
  const { type, format, [NATIVE]: native } = schema;
  if (native !== undefined) return [native as Native];
  if (format === "binary") return ["file"];
  const types =
    type === undefined
      ? literalsOf(schema)?.map((value) => (value === null ? "null" : typeof value))
      : [type];
  return types?.map((each) => (KINDS[`${each}`] ?? each) as Kind) ?? ["anything"];
}

function literalsOf(schema: JsonSchema): unknown[] | undefined {
  return "const" in schema ? [schema.const] : (schema.enum as unknown[] | undefined);
}

function positionsOf({ prefixItems, items }: JsonSchema): unknown[] {
  return listOf(prefixItems ?? items);
}

function testOfText(schema: JsonSchema): (text: string) => boolean {
  const literals = literalsOf(schema);
  if (literals !== undefined) return (text) => literals.includes(text);
  const [min, max] = [Number(schema.minLength ?? 0), Number(schema.maxLength ?? Infinity)];
  const pattern = typeof schema.pattern === "string" ? toRegExp(schema.pattern, "i") : undefined;
  const hasFormat = schema.format !== undefined || schema[NATIVE] === "coerced date";
  return (text) => {
    if (text.length < min || text.length > max) return false;
    if (pattern === undefined) return !hasFormat || text.trim() !== "";
    // The validator may guard a costly pattern with checks that its description lacks.
    return text.length > MAX_MATCHED || pattern.test(text);
  };
}

/** JSON Schema keeps no flags, so `i` may be lost, and some patterns compile only with `u` or without. */
function toRegExp(pattern: string, more = ""): RegExp | undefined {
  for (const flags of ["u", ""]) {
    try {
      return new RegExp(pattern, flags + more);
    } catch {
      // The other way may work.
    }
  }
  return undefined;
}
