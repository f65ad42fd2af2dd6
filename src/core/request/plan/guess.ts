import { type Awaitable, andThen } from "../../../util/awaitable.js";
import type { Shape } from "../../../util/json-schema/shape.js";
import {
  type Checked,
  check,
  keysOfIssue,
  type Schema,
  type SchemaIssue,
  valueAt,
} from "../../../util/schema.js";
import { isRecord } from "./revive.js";

/** Each round opens one more level of lists within lists. */
const MAX_ROUNDS = 8;

/** A value that is no list, and that the schema has refused. */
interface Single {
  readonly parent: Record<string, unknown>;
  readonly key: string;
  readonly value: unknown;
  readonly wantsList: boolean;
}

/**
 * Validates a form, a query or XML, where a list of one looks like a plain value. Wherever the shape
 * is unknown, a refused value is offered again inside an array, and stays there if the schema wanted
 * that. `input` is changed in place.
 */
export function guessLists(schema: Schema, input: unknown, shape: Shape): Awaitable<Checked> {
  const retry = (first: Checked, rounds: number): Awaitable<Checked> => {
    const singles = rounds === 0 ? [] : singlesOf(first, shape);
    if (singles.length === 0) return first;
    for (const { parent, key, value } of singles) parent[key] = [value];
    return andThen(check(schema, input), (trial) => {
      const refused = new Set(
        trial.result.issues?.map((each) => valueAt(input, keysOfIssue(each))),
      );
      const plain = singles.filter((each) => !each.wantsList && refused.has(each.parent[each.key]));
      for (const { parent, key, value } of plain) parent[key] = value;
      if (plain.length === singles.length) return first;
      const next = plain.length === 0 ? trial : check(schema, input);
      return andThen(next, (checked) => retry(checked, rounds - 1));
    }) as Awaitable<Checked>;
  };
  return andThen(check(schema, input), (first) => retry(first, MAX_ROUNDS)) as Awaitable<Checked>;
}

function singlesOf({ input, result }: Checked, shape: Shape): Single[] {
  const byParent = new Map<unknown, Map<string, Single>>();
  for (const issue of result.issues ?? []) {
    const keys = keysOfIssue(issue);
    const key = keys.at(-1);
    const parent = valueAt(input, keys.slice(0, -1));
    if (typeof key !== "string" || !isRecord(parent)) continue;
    const value = valueAt(parent, [key]);
    if (value === undefined || Array.isArray(value) || !shapeAt(shape, keys).isUnknown) continue;
    const singles = byParent.get(parent) ?? new Map<string, Single>();
    const wantsList = asksForList(issue) || singles.get(key)?.wantsList === true;
    byParent.set(parent, singles.set(key, { parent, key, value, wantsList }));
  }
  return [...byParent.values()].flatMap((singles) => [...singles.values()]);
}

function shapeAt(root: Shape, keys: readonly PropertyKey[]): Shape {
  let shape = root;
  for (const key of keys) {
    shape = typeof key === "number" ? shape.item(key) : shape.member(String(key));
  }
  return shape;
}

/** Tells "not an array" from "too short an array", for validators that say what they expected. */
function asksForList(issue: SchemaIssue): boolean {
  return "expected" in issue && /array|tuple/i.test(String(issue.expected));
}
