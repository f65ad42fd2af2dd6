/** A view as JSON. Throws for one that would be lost whole. */
export function toJson(view: unknown): string {
  const json = stringify(view);
  if (json === undefined) throw new TypeError(`A ${typeof view} cannot be sent as JSON.`);
  return json;
}

/**
 * `JSON.stringify`, with a bigint as a string, a `Set` as an array and a `Map` as an object. A
 * replacer would slow every view down, so it is used only once the plain way has failed or lost some.
 */
export function stringify(value: unknown): string | undefined {
  try {
    const json: string | undefined = JSON.stringify(value);
    if (!json?.includes("{}") || !mayHoldCollection(value)) return json;
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
  }
  return JSON.stringify(value, (key, member) => replace(member, member === value && key === ""));
}

/** The value has been through `JSON.stringify`, so it has no cycle. */
function mayHoldCollection(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  if (Array.isArray(value)) return value.some(mayHoldCollection);
  if ("toJSON" in value) return !(value instanceof Date);
  if (Symbol.iterator in value) return true;
  return Object.values(value).some(mayHoldCollection);
}

function replace(value: unknown, isWhole: boolean): unknown {
  if (typeof value === "bigint") return `${value}`;
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  if (!isWhole && value instanceof Set) return [...value];
  if (!isWhole && value instanceof Map) return Object.fromEntries(Array.from(value, checkKey));
  const isLost = Symbol.iterator in value && (isWhole || "next" in value);
  if (!isLost || Object.keys(value).length > 0) return value;
  throw new TypeError("A Map, Set or iterator would be sent as {}. Make it an array or an object.");
}

function checkKey(entry: [unknown, unknown]): [PropertyKey, unknown] {
  const [key, value] = entry;
  if (key instanceof Date) return [key.toJSON(), value];
  if (Object(key) !== key) return [String(key), value];
  throw new TypeError("A Map whose keys are objects cannot be sent as JSON. Make it an array.");
}

// biome-ignore lint/suspicious/noConfusingVoidType: the output of a schema for nothing
type Unsendable = void | undefined | symbol | ((...values: never[]) => unknown);

type Flatten<Shape> = { [Key in keyof Shape]: Shape[Key] } & {};

/** Keys that JSON always writes, and those that it may leave out. */
type Always<Value> = {
  [Key in keyof Value]-?: undefined extends Value[Key] ? never : Key;
}[keyof Value];

/** A value as it is after it was sent as JSON: a `Date` and a bigint are strings. */
export type AfterJson<Value> = unknown extends Value
  ? unknown
  : Value extends { toJSON(): infer Json }
    ? AfterJson<Json>
    : Value extends string | number | boolean | null
      ? Value
      : Value extends Unsendable
        ? undefined
        : Value extends bigint
          ? string
          : Value extends ReadonlyMap<unknown, infer Member>
            ? Record<string, AfterJson<Member>>
            : Value extends ReadonlySet<infer Item>
              ? InArray<Item>[]
              : Value extends readonly unknown[]
                ? { [At in keyof Value]: InArray<Value[At]> }
                : Value extends object
                  ? ObjectAfterJson<Value>
                  : never;

type InArray<Item> = unknown extends Item
  ? unknown
  : Item extends Unsendable
    ? null
    : AfterJson<Item>;

type ObjectAfterJson<Value> = string extends keyof Value
  ? { [Key in keyof Value]: AfterJson<Value[Key]> }
  : Flatten<
      { [Key in Always<Value> & keyof Value]: AfterJson<Value[Key]> } & {
        [Key in Exclude<keyof Value, Always<Value>>]?: AfterJson<Value[Key]>;
      }
    >;
