import { type Awaitable, andThen } from "./awaitable.js";
import { type Issue, keysOfIssue, type Result, type Schema, valueAt } from "./schema.js";

/** A schema's verdict, with the input that it was reached on. */
export interface Checked {
  readonly input: unknown;
  readonly result: Result;
}

/** Each round opens one more level of lists within lists. */
const MAX_ROUNDS = 8;

/**
 * Validates a form, a query or XML, where a list is a repeated field and so a list of one looks
 * like a plain value. Standard Schema cannot be asked what it expects, so a rejected value is
 * offered again inside an array, and stays there if the schema wanted that.
 */
export function checkRepeats(schema: Schema, input: unknown): Awaitable<Checked> {
  return andThen(check(schema, input), (checked) => retry(schema, checked, MAX_ROUNDS));
}

export function check(schema: Schema, input: unknown): Awaitable<Checked> {
  return andThen(schema["~standard"].validate(input), (result) => ({ input, result }));
}

function retry(schema: Schema, first: Checked, rounds: number): Awaitable<Checked> {
  const singles = (first.result.issues ?? []).filter((issue) => isSingle(first.input, issue));
  if (singles.length === 0 || rounds === 0) return first;
  return andThen(check(schema, wrap(first.input, singles)), (trial) => {
    const refused = new Set(trial.result.issues?.map(placeOf));
    const lists = singles.filter((issue) => asksForArray(issue) || !refused.has(placeOf(issue)));
    if (lists.length === 0) return first;
    const next = lists.length === singles.length ? trial : check(schema, wrap(first.input, lists));
    return andThen(next, (checked) => retry(schema, checked, rounds - 1));
  });
}

function isSingle(input: unknown, issue: Issue): boolean {
  const keys = keysOfIssue(issue);
  const value = valueAt(input, keys);
  return typeof keys.at(-1) === "string" && value !== undefined && !Array.isArray(value);
}

/** Tells "not an array" from "too short an array", for validators that say what they expected. */
function asksForArray(issue: Issue): boolean {
  return "expected" in issue && /array|tuple/i.test(String(issue.expected));
}

function placeOf(issue: Issue): string {
  return JSON.stringify(keysOfIssue(issue));
}

function wrap(input: unknown, issues: readonly Issue[]): unknown {
  const copy = copyRecords(input);
  const places = issues.map(keysOfIssue);
  for (const keys of places) {
    const parent = valueAt(copy, keys.slice(0, -1));
    const key = keys.at(-1) as PropertyKey;
    const value = valueAt(parent, [key]);
    if (value !== undefined && !Array.isArray(value)) Reflect.set(parent as object, key, [value]);
  }
  return copy;
}

function copyRecords(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyRecords);
  if (typeof value !== "object" || value === null || Object.getPrototypeOf(value)) return value;
  const copy: Record<string, unknown> = Object.create(null);
  for (const [key, item] of Object.entries(value)) copy[key] = copyRecords(item);
  return copy;
}
