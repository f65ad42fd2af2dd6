import type { AfterJson } from "../../util/json.js";
import type { Joined } from "../../util/pattern/params.js";
import type { Schema, SchemaInput, SchemaOutput } from "../../util/schema.js";
import type { Html } from "../response/html.js";
import type { Redirect } from "../response/redirect.js";
import type { EventStream } from "../response/sse.js";
import type { Buffered } from "../response/stream.js";
import type { WithStatus } from "../response/with-status.js";
import type { Route } from "../router/route.js";

// The types that a route hands to the client. None of them exists at run time.

/** What a route's declaration promises. */
export interface Contract {
  readonly method: string;
  /** The input of those of `params`, `query` and `body` that have a schema. */
  readonly input: object;
  /** A union of what can come back. */
  readonly output: { readonly status: number; readonly body: unknown };
  /** The declared errors under `codes`, and the app's own shape of errors under `errorBody`. */
  readonly failures: unknown;
}

/** The condition keeps this name out of the declarations that are emitted for an app's routes. */
export type InputOf<Options> = [Options] extends [unknown]
  ? {
      [Part in keyof Options & ("params" | "query" | "body")]: SchemaInput<Options[Part] & Schema>;
    }
  : never;

/** The problems that a route's, a group's or a middleware's `errors` declare, by their codes. */
export type FailuresOf<Owner> = Owner extends { errors: readonly (infer Declared)[] }
  ? {
      codes: {
        [Each in Declared as Each extends { definition: { code: infer Code extends string } }
          ? string extends Code
            ? never
            : Code
          : never]: Each extends { definition: infer Definition extends { status: number } }
          ? { status: Definition["status"] } & (Definition extends { data: infer Of extends Schema }
              ? AfterJson<SchemaOutput<Of>>
              : unknown)
          : never;
      };
    }
  : unknown;

export type FailuresIn<List> = List extends readonly [infer First, ...infer Rest]
  ? FailuresOf<First> & FailuresIn<Rest>
  : unknown;

/** The same with those of the middleware in its `use` and `around`. */
export type FailuresBehind<Options> = FailuresOf<Options> &
  (Options extends { use: infer List } ? FailuresIn<List> : unknown) &
  (Options extends { around: infer List } ? FailuresIn<List> : unknown);

/**
 * What a plugin returned, with its routes under the prefix and the errors of the group that it was
 * registered on. Only arrays, promises and plain records are searched, so an instance keeps its type.
 */
export type Placed<Result, Prefix extends string, Failures> =
  Result extends Route<infer Pattern, infer Of>
    ? Route<Joined<Prefix, Pattern>, Of extends Contract ? Of & { failures: Failures } : Of>
    : Result extends Promise<infer Value>
      ? Promise<Placed<Value, Prefix, Failures>>
      : Result extends readonly unknown[] | Record<string, unknown>
        ? { [Key in keyof Result]: Placed<Result[Key], Prefix, Failures> }
        : Result;

/** One event as a client reads it. */
type Events<Data> = AsyncIterable<{ data: Data; event?: string; id?: string }>;

type BodyBy<Of> = Of extends Schema
  ? SchemaOutput<Of> extends infer Output
    ? Output extends { arrayBuffer(): unknown; size: number }
      ? Uint8Array
      : AfterJson<Output>
    : never
  : undefined;

export type StatusOr<Options, Otherwise> = Options extends { status: infer Status extends number }
  ? Status
  : Otherwise;

type ToNumber<Key> = Key extends `${infer Status extends number}` ? Status : Key & number;

export type OutputOf<Options, Result> = Options extends { responses: infer All }
  ? { [Key in keyof All]: { status: ToNumber<Key>; body: BodyBy<All[Key]> } }[keyof All]
  : Options extends { response: infer Of }
    ? { status: StatusOr<Options, 200>; body: BodyBy<Of> }
    : Options extends { events: infer Of }
      ? { status: StatusOr<Options, 200>; body: Events<BodyBy<Of>> }
      : Options extends { status: 204 }
        ? { status: 204; body: undefined }
        : unknown extends Result
          ? { status: StatusOr<Options, number>; body: unknown }
          : Inferred<Options, WithoutRedirects<Awaited<Result>>>;

/** A client follows a redirect, and what it finds there is unknown. Beside an answer it is a detour. */
type WithoutRedirects<Result> = [Result] extends [Redirect]
  ? Response
  : Exclude<Result, Redirect | Error>;

type Inferred<Options, Result> =
  Result extends WithStatus<infer Status, infer Value>
    ? { status: Status; body: BodyOf<Value> }
    : Result extends Response
      ? { status: number; body: unknown }
      : { status: StatusOr<Options, Result extends void ? 204 : 200>; body: BodyOf<Result> };

type BodyOf<Value> = Value extends void
  ? undefined
  : Value extends Html
    ? string
    : Value extends EventStream
      ? Events<unknown>
      : Value extends Blob | ArrayBuffer | ArrayBufferView
        ? Uint8Array | string
        : Value extends AsyncIterable<unknown> | Buffered
          ? unknown
          : AfterJson<Value>;
