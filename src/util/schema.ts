import type { StandardSchemaV1 } from "@standard-schema/spec";
import { type Awaitable, andThen } from "./awaitable.js";
import { shortened } from "./printable.js";

/** Any Standard Schema: zod, valibot, ArkType and others. */
export type Schema<Input = unknown, Output = Input> = StandardSchemaV1<Input, Output>;
export type SchemaInput<Of extends Schema> = StandardSchemaV1.InferInput<Of>;
export type SchemaOutput<Of extends Schema> = StandardSchemaV1.InferOutput<Of>;
export type SchemaIssue = StandardSchemaV1.Issue;
export type Result = StandardSchemaV1.Result<unknown>;

/** A client chooses its keys, and each error under a key repeats it. */
const MAX_PATH = 200;

const PARTS = ["params", "query", "headers", "cookies", "body"] as const;

/** A part of a request that can have a schema. */
export type Part = (typeof PARTS)[number];

/** The parts that a route validates, each with its schema. */
export type Checks = readonly (readonly [Part, Schema])[];

export function checksOf(route: { readonly [Name in Part]?: Schema }): Checks {
  return PARTS.flatMap((part) => (route[part] ? [[part, route[part]] as const] : []));
}

/** A schema's verdict, with the input that it was reached on. */
export interface Checked {
  readonly input: unknown;
  readonly result: Result;
}

export function check(schema: Schema, input: unknown): Awaitable<Checked> {
  return andThen(schema["~standard"].validate(input), (result) => ({ input, result }));
}

/** The keys that lead from the validated value to the issue. */
export function keysOfIssue(issue: SchemaIssue): PropertyKey[] {
  return Array.from(issue.path ?? [], (step) => (typeof step === "object" ? step.key : step));
}

/** The same as text: `tags.0`, or an empty string for the value as a whole. */
export function pathOfIssue(issue: SchemaIssue): string {
  const keys = keysOfIssue(issue).map((key) => shortened(String(key), MAX_PATH / 2));
  return shortened(keys.join("."), MAX_PATH);
}

/** For the log: what is wrong with a value of the app's own. `whole` names the value. */
export function faultsOf(issues: readonly SchemaIssue[], whole: string): string {
  const faults = issues
    .slice(0, 10)
    .map((issue) => `${pathOfIssue(issue) || whole}: ${issue.message}`);
  return faults.join("; ");
}

/** The value that some keys lead to, through own properties only. */
export function valueAt(root: unknown, keys: readonly PropertyKey[]): unknown {
  let value = root;
  for (const key of keys) {
    if (typeof value !== "object" || value === null || !Object.hasOwn(value, key)) return undefined;
    value = Reflect.get(value, key);
  }
  return value;
}

export function checkSchema(schema: Schema | undefined, owner: string): void {
  if (schema === undefined || typeof schema?.["~standard"]?.validate === "function") return;
  throw new TypeError(`${owner} is not a Standard Schema, such as one from zod or valibot.`);
}
