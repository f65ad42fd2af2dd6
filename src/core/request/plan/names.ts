import type { Shape } from "../../../util/json-schema/shape.js";
import { libraryError } from "../../errors/library-error.js";
import type { Limits } from "../limits.js";

/** What names such as `tags[]`, `who[name]` and `who.name` have put under one key. */
export class Branch {
  /** Those that were sent under the key itself. */
  readonly values: unknown[] = [];
  /** Whether a name ended in `[]`. */
  isList = false;
  members: Record<string, Branch> | undefined;

  member(key: string): Branch {
    this.members ??= Object.create(null) as Record<string, Branch>;
    this.members[key] ??= new Branch();
    return this.members[key];
  }

  add(sent: unknown): void {
    for (const value of Array.isArray(sent) ? sent : [sent]) this.values.push(value);
  }
}

/** Each key can cost an object, so names may be deep, but not all of them. */
const KEYS_PER_FIELD = 8;

/** Ends the name of a field whose value is JSON, as axios and our client write it. */
export const JSON_MARK = "{}";

export class MarkedJson {
  readonly sent: unknown;

  constructor(sent: unknown) {
    this.sent = sent;
  }
}

const MARK = /[[.{]/;
const STEP = /\[(.*?)\](?=[[.]|$)|\.([^[.]+)/sy;
const INDEX = /^\d{1,15}$/;

export function isIndex(key: string): boolean {
  return INDEX.test(key);
}

/** Puts the fields whose names lead into a list or an object of the shape into branches. */
export function nest(
  fields: Readonly<Record<string, unknown>>,
  shape: Shape,
  limits: Limits,
  statusPastLimit: number,
): Readonly<Record<string, unknown>> {
  const names = Object.keys(fields);
  if (!names.some((name) => MARK.test(name))) return fields;
  const root = new Branch();
  const maxKeys = limits.fields * KEYS_PER_FIELD + limits.depth;
  let count = 0;
  for (const whole of names) {
    const isJson = whole.endsWith(JSON_MARK) && !shape.names.has(whole);
    const name = isJson ? whole.slice(0, -JSON_MARK.length) : whole;
    const keys = keysOf(name, shape, limits.depth, fields) ?? [name];
    if (keys.length > Math.max(limits.depth, 1)) {
      throw libraryError(statusPastLimit, "error.tooDeep", { limit: limits.depth });
    }
    count += keys.length;
    if (count > maxKeys) {
      throw libraryError(statusPastLimit, "error.tooManyFields", { limit: maxKeys });
    }
    const isList = keys.length > 1 && keys.at(-1) === "";
    const branch = (isList ? keys.slice(0, -1) : keys).reduce((at, key) => at.member(key), root);
    branch.isList ||= isList;
    branch.add(isJson ? new MarkedJson(fields[whole]) : fields[whole]);
  }
  return root.members ?? fields;
}

/**
 * The keys that a name stands for, or `undefined` if it is just a name. The shape decides, so a
 * schema that declares `a[b]`, or that takes any name, gets it as it is.
 */
function keysOf(name: string, root: Shape, limit: number, fields: object): string[] | undefined {
  if (root.names.has(name)) return undefined;
  const [beforeBracket = ""] = name.split("[", 1);
  const head = root.names.has(beforeBracket) ? beforeBracket : (name.split(MARK, 1)[0] as string);
  let shape = root.member(head);
  const wantsKeys = !shape.isUnknown && !shape.takesSomeText && isContainer(shape);
  if (!root.names.has(head) && !wantsKeys) return undefined;
  // In `sort=name&sort.dir=up` the second is a field of its own.
  if (shape.isUnknown && head in fields && !name.endsWith("[]")) return undefined;
  const keys = [head];
  for (let at = head.length; at < name.length && keys.length <= limit; at = STEP.lastIndex) {
    STEP.lastIndex = at;
    const step = STEP.exec(name);
    if (step === null) return undefined;
    const key = (step[1] ?? step[2]) as string;
    const isItem = key === "" || isIndex(key);
    const takesKeys = shape.isUnknown || shape.takes("object") || takesRows(shape);
    if (!takesKeys && !(isItem && (step[1] !== undefined || shape.takes("array")))) {
      // Nothing lies under a plain value, so the rest is part of a key: `labels.app.kubernetes.io`.
      return keys.length === 1 ? undefined : keys.with(-1, keys.at(-1) + name.slice(at));
    }
    keys.push(key);
    shape = isItem && shape.takes("array") ? shape.item(Number(key)) : shape.member(key);
  }
  return keys;
}

/** A row under a key that is no index must reach the schema, which refuses it, and not be lost. */
function takesRows(shape: Shape): boolean {
  return shape.takes("array") && shape.item().takes("object");
}

function isContainer(shape: Shape): boolean {
  return shape.isUnknown || shape.takes("object") || shape.takes("array");
}
