import type { Awaitable } from "../../../util/awaitable.js";
import {
  type Converter,
  type Describe,
  describer,
  type JsonSchema,
} from "../../../util/json-schema/describe.js";
import { markNative, NATIVE, type Shape, shapeOf } from "../../../util/json-schema/shape.js";
import { type Checked, check, type Schema } from "../../../util/schema.js";
import { typedFieldsOf } from "../fields.js";
import { tryJson } from "../json.js";
import type { Limits } from "../limits.js";
import { Fitter, type TextSource } from "./fit.js";
import { guessLists } from "./guess.js";
import { JSON_MARK, nest } from "./names.js";
import { isRecord, revive } from "./revive.js";

type Members = Readonly<Record<string, unknown>>;

/** The plans for the schemas of one app. */
export class Plans {
  readonly convert: Converter | undefined;
  readonly #describe: Describe;
  readonly #known = new WeakMap<Schema, Plan>();

  constructor(convert?: Converter) {
    if (convert !== undefined && typeof convert !== "function") {
      throw new TypeError("convert must be a function from a schema to its JSON Schema.");
    }
    // A converter is written for one validator, and an app may use several.
    this.convert =
      convert &&
      ((schema, ...rest) =>
        "jsonSchema" in schema["~standard"] ? undefined : convert(schema, ...rest));
    this.#describe = describer(this.convert, markNative);
  }

  /**
   * A plan is made once, when its schema is first used. At registration a lazy schema may still
   * refer to one that is not defined, and zod never recovers from being asked that early.
   */
  of(schema: Schema, reporter: { logError(error: unknown, message: string): void }): Plan {
    let plan = this.#known.get(schema);
    if (plan !== undefined) return plan;
    try {
      plan = new Plan(schema, this.#describe(schema, "input") ?? {});
    } catch (error) {
      reporter.logError(error, "A schema could not be described, so its input stays as it is sent");
      plan = new Plan(schema, {});
    }
    this.#known.set(schema, plan);
    return plan;
  }
}

/** How to read input for one schema, worked out from what that schema says it takes. */
export class Plan {
  readonly shape: Shape;
  readonly #schema: Schema;
  readonly #hasNatives: boolean;

  constructor(schema: Schema, description: JsonSchema) {
    this.#schema = schema;
    this.shape = shapeOf(description);
    const natives = new RegExp(`"${NATIVE}":"(date|bigint|coerced text|set|map)"`);
    this.#hasNatives = natives.test(JSON.stringify(description));
  }

  /** The media types of the file that the schema takes, if it takes one. */
  get fileTypes(): readonly string[] {
    return this.shape.fileTypes;
  }

  get takesOnlyFile(): boolean {
    return this.shape.takesOnly("file");
  }

  /** Validates data that has types of its own. `json` gives its text, if it was JSON. */
  checkData(data: unknown, json?: () => string): Awaitable<Checked> {
    return check(this.#schema, this.#hasNatives ? revive(data, this.shape, json) : data);
  }

  /** Validates input in which every value is text. */
  checkText(sent: unknown, source: TextSource, limits: Limits): Awaitable<Checked> {
    const shape = this.shape;
    const input = shape.isUnknown
      ? forUnknownShape(sent, source, limits)
      : new Fitter(source, limits).fitWhole(this.#named(sent, source, limits), shape);
    const hasRepeats = source === "query" || source === "form" || source === "tree";
    return hasRepeats ? guessLists(this.#schema, input, shape) : check(this.#schema, input);
  }

  /** The input under the keys that the schema knows it by. */
  #named(sent: unknown, source: TextSource, limits: Limits): unknown {
    if (!isRecord(sent)) return sent;
    if (source === "query") return nest(sent, this.shape, limits, 400);
    if (source === "form") return nest(typedFieldsOf(sent), this.shape, limits, 413);
    if (source !== "headers") return sent;
    const named: Record<string, unknown> = Object.assign(Object.create(null), sent);
    for (const name of this.shape.names) {
      if (name.toLowerCase() in sent) named[name] = sent[name.toLowerCase()];
    }
    return named;
  }
}

/** A schema that cannot say which keys it has finds them by asking for them. */
function forUnknownShape(sent: unknown, source: TextSource, limits: Limits): unknown {
  if (!isRecord(sent) || source === "params" || source === "cookies") return sent;
  if (source === "headers") return inAnyCase(sent);
  const fields: Record<string, unknown> = Object.assign(Object.create(null), sent);
  let room = limits.body;
  for (const name in sent) {
    const text = name.endsWith(JSON_MARK) ? sent[name] : undefined;
    const isSmall = typeof text === "string" && text.length <= room;
    const data = isSmall ? tryJson(text, limits.depth) : undefined;
    if (isSmall) room -= text.length;
    if (data !== undefined) {
      delete fields[name];
      fields[name.slice(0, -JSON_MARK.length)] = data;
    }
    if (!name.endsWith("[]") || name.slice(0, -2) in sent) continue;
    // Not enumerable, so that a strict schema which declares "tags[]" sees no second key.
    Object.defineProperty(fields, name.slice(0, -2), { value: [sent[name]].flat() });
  }
  return fields;
}

function inAnyCase(headers: Members): Members {
  const lower = (key: PropertyKey): PropertyKey =>
    typeof key === "string" && !(key in headers) ? key.toLowerCase() : key;
  return new Proxy(headers, {
    get: (target, key) => Reflect.get(target, lower(key)),
    has: (target, key) => Reflect.has(target, lower(key)),
  });
}
