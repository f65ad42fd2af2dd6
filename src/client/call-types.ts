import type { Schema, SchemaInput, SchemaOutput } from "../request/schema.js";
import type { PatternValues } from "../routing/params.js";
import type { RouteDefinition } from "../routing/route.js";
import type { QueryValues } from "../routing/url.js";

type Unsendable = undefined | symbol | ((...values: never[]) => unknown);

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

/** What a call resolves to. */
export type ResponseOf<Definition> = Definition extends { response: infer Of extends Schema }
  ? AfterJson<SchemaOutput<Of>>
  : Definition extends { status: 204 }
    ? undefined
    : unknown;

/** A part of the call, which may be left out when nothing in it is required. */
type Part<Name extends string, Value> = undefined extends Value
  ? { readonly [Key in Name]?: Value }
  : Record<never, never> extends Value
    ? { readonly [Key in Name]?: Value }
    : { readonly [Key in Name]: Value };

type Taken<Definition, Name extends string, Otherwise> =
  Definition extends Record<Name, infer Of extends Schema> ? SchemaInput<Of> : Otherwise;

/** What a call takes, typed by the route's pattern and schemas. */
export type CallInput<Definition extends RouteDefinition> = Part<
  "params",
  PatternValues<Definition["path"]>
> &
  Part<"query", Taken<Definition, "query", QueryValues>> &
  (Definition extends { body: infer Of extends Schema }
    ? undefined extends SchemaInput<Of>
      ? { readonly body?: SchemaInput<Of> | FormData }
      : { readonly body: SchemaInput<Of> | FormData }
    : { readonly body?: unknown }) & {
    readonly headers?: Readonly<Record<string, string>>;
    readonly signal?: AbortSignal;
  };

export type CallArguments<Definition extends RouteDefinition> =
  Record<never, never> extends CallInput<Definition>
    ? [input?: CallInput<Definition>]
    : [input: CallInput<Definition>];
