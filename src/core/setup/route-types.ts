import type { Awaitable } from "../../util/awaitable.js";
import type { Joined, PatternParams } from "../../util/pattern/params.js";
import type { Schema, SchemaInput, SchemaOutput } from "../../util/schema.js";
import type { AnyContext, Context, RawInput, RouteInput } from "../request/context.js";
import type { Html } from "../response/html.js";
import type { Redirect } from "../response/redirect.js";
import type { EventStream } from "../response/sse.js";
import type { Buffered, StreamSource } from "../response/stream.js";
import type { WithStatus } from "../response/with-status.js";
import type { CheckedName } from "../router/names.js";
import type { Route, RouteData } from "../router/route.js";
import type { FailuresBehind, InputOf, OutputOf, StatusOr } from "./contract.js";
import type { Next } from "./middleware.js";
import type { ScopedOptions } from "./options.js";

/** Any middleware that can run where `c.state` holds `State`. */
export type MiddlewareFor<State extends object> = (c: Context<State>, next: Next) => unknown;

/** Gives a function that is written in place its context. `Threaded` checks the others. */
export type UseList<State extends object> = readonly (MiddlewareFor<State> | CallableFunction)[];

/** What a reader has entered into a form, and what is wrong with it. */
export interface FormState {
  /** The text of the fields, by their names as they were sent. Passwords and files are left out. */
  readonly values: Readonly<Record<string, string | string[] | undefined>>;
  /** The first message for each path, such as `address.city`, translated. */
  readonly errors: Readonly<Record<string, string | undefined>>;
}

export type FormRenderer = (state: FormState, c: AnyContext) => Awaitable<Html>;

/** The options of a route, apart from `template`, whose type follows from `response`. */
export interface UntemplatedOptions<State extends object> extends RouteData, ScopedOptions {
  /** Runs before the input is decoded, so a guard can refuse without reading the body. */
  readonly use?: UseList<State>;
  /** Runs after all of `use` and after validation, right around the route. It may call `next()` again. */
  readonly around?: UseList<State>;
  /** Renders the route's form. A browser gets it back, filled in, in place of the page for a 422. */
  form?(state: FormState, c: Context<State, RouteInput>): Awaitable<Html>;
}

/** The view is typed by the `response` schema; without one, annotate the parameter. */
export interface Templated<View, State extends object> {
  // Only a place to infer View from. As a plain type it would make each route eight times as slow to check.
  readonly response?: [View] extends [unknown] ? unknown : Schema<unknown, View>;
  /** Offers the view as HTML too. */
  template?(view: View, c: Context<State>): Awaitable<Html>;
}

/** The options of a route. */
export interface RouteOptions<State extends object = object>
  extends UntemplatedOptions<State>,
    Omit<Templated<unknown, State>, "response"> {
  readonly use?: readonly MiddlewareFor<State>[];
  readonly around?: readonly MiddlewareFor<State>[];
}

type Adds<One> = "adds" extends keyof One ? NonNullable<One["adds"]> : unknown;

/** What a list of middleware puts in `c.state`. */
export type AddedBy<List> = List extends readonly [infer First, ...infer Rest]
  ? Adds<First> & AddedBy<Rest>
  : unknown;

/** What each middleware of a list must be: one that needs no more than those before it have added. */
type InOrder<List, State extends object> = List extends readonly []
  ? readonly []
  : List extends readonly [infer First, ...infer Rest]
    ? readonly [MiddlewareFor<State>, ...InOrder<Rest, State & Adds<First>>]
    : CallableFunction extends (List extends readonly (infer Each)[] ? Each : never)
      ? readonly unknown[]
      : readonly MiddlewareFor<State>[];

/** The second is for a list that is generic or holds a spread, of which the first can say nothing. */
export type Threaded<List extends readonly unknown[], State extends object> = List &
  NoInfer<InOrder<List, State> | readonly MiddlewareFor<State>[]>;

type CheckedList<Options, Name extends string, State extends object> =
  Options extends Record<Name, infer List>
    ? List extends readonly [unknown, ...unknown[]]
      ? Readonly<Record<Name, InOrder<List, State>>>
      : List extends readonly MiddlewareFor<State>[]
        ? unknown
        : Readonly<Record<Name, InOrder<List, State>>>
    : unknown;

export type CheckedUse<Options, State extends object> = CheckedList<Options, "use", State> &
  CheckedList<Options, "around", Behind<State, Options, "use">>;

/** What a route's options must be beside their own types: right for their pattern and their place. */
export type Checked<
  Options,
  State extends object,
  Prefix extends string,
  Pattern extends string,
> = NoInfer<CheckedUse<Options, State> & CheckedName<Options, Joined<Prefix, Pattern>>>;

type Behind<State extends object, Options, Name extends string> =
  Options extends Record<Name, infer List> ? State & AddedBy<List> : State;

export type StateBehind<State extends object, Options> = Behind<
  Behind<State, Options, "use">,
  Options,
  "around"
>;

type Validated<Options, Part extends string, Raw> =
  Options extends Record<Part, infer Of extends Schema> ? SchemaOutput<Of> : Raw;

type Overlaid<Under, Over> = Omit<Under, keyof Over> & Over;

/** What groups have made of the path's values, with the output of one more `params` schema. */
export type ParamsBehind<GroupParams, Options> = Options extends { params: infer Of extends Schema }
  ? Overlaid<GroupParams, SchemaOutput<Of>>
  : GroupParams;

/** The types of `c.params`, `c.query` and the others on a route. */
export interface PartsOf<Pattern extends string, Options, GroupParams = unknown> {
  readonly params: unknown extends GroupParams
    ? Validated<Options, "params", PatternParams<Pattern>>
    : ParamsBehind<Overlaid<PatternParams<Pattern>, GroupParams>, Options>;
  readonly query: Validated<Options, "query", RawInput["query"]>;
  readonly headers: Validated<Options, "headers", RawInput["headers"]>;
  readonly cookies: Validated<Options, "cookies", RawInput["cookies"]>;
  readonly body: Validated<Options, "body", undefined>;
}

/** A file may be sent as a stream, which its schema cannot check. */
type OrStream<Value> =
  | Value
  | (Value extends { arrayBuffer(): unknown; size: number } ? StreamSource | Buffered : never);

type ViewFor<Of> = Of extends Schema ? OrStream<SchemaInput<Of>> : undefined;

/** What `c.reply` takes, by status. */
type ViewsOf<Options> = Options extends { responses: infer All }
  ? { [Status in keyof All]: ViewFor<All[Status]> }
  : Options extends { response: infer Of }
    ? Record<StatusOr<Options, 200>, ViewFor<Of>>
    : Record<number, unknown>;

/** The view that may be returned without `c.reply`: that of `status`, of 200, or the only one. */
type PlainView<Options, Views> = Options extends { status: infer Status extends keyof Views }
  ? Views[Status]
  : 200 extends keyof Views
    ? Views[200]
    : { [Status in keyof Views]: keyof Views extends Status ? Views[Status] : never }[keyof Views];

type Otherwise = Redirect | Response | Html;

type Declared = { responses: unknown } | { response: unknown } | { events: unknown };

type Returned<Options> = Options extends { responses: infer All }
  ? PlainView<Options, ViewsOf<Options>> | WithStatus<keyof All & number> | Otherwise
  : Options extends { response: infer Of }
    ? OrStream<SchemaInput<Of & Schema>> | WithStatus<StatusOr<Options, 200>> | Otherwise
    : Options extends { events: infer Of }
      ? EventStream<SchemaInput<Of & Schema>> | Otherwise
      : unknown;

/** `Promise` is named for the compiler's message, which is far shorter for it than for `PromiseLike`. */
type Eventually<Value> = Promise<Value> | Awaitable<Value>;

/** A route's function, typed by its pattern, its schemas and the middleware before it. */
export type RouteFunction<
  State extends object,
  Pattern extends string,
  Options,
  Result,
  GroupParams = unknown,
> = Options extends Declared
  ? NoInfer<(c: ContextOf<State, Pattern, Options, GroupParams>) => Eventually<Returned<Options>>>
  : (c: ContextOf<State, Pattern, Options, GroupParams>) => Result;

type ContextOf<State extends object, Pattern extends string, Options, GroupParams> = Context<
  StateBehind<State, Options>,
  PartsOf<Pattern, Options, GroupParams>,
  ViewsOf<Options>
>;

/** `get`, `post` and the others. Types are inferred for each route, and never pile up on the app. */
export interface RouteMethod<
  Method extends string,
  State extends object,
  Prefix extends string,
  Failures,
  GroupParams = unknown,
> {
  <Pattern extends string, Result>(
    pattern: Pattern,
    run: (c: Context<State, PartsOf<`${Prefix}${Pattern}`, unknown, GroupParams>>) => Result,
  ): Route<
    Joined<Prefix, Pattern>,
    { method: Method; input: object; output: OutputOf<unknown, Result>; failures: Failures }
  >;
  <
    Pattern extends string,
    const Options extends UntemplatedOptions<State>,
    View = unknown,
    Result = unknown,
  >(
    pattern: Pattern,
    options: Options & Templated<View, State> & Checked<Options, State, Prefix, Pattern>,
    run: RouteFunction<
      State,
      NoInfer<`${Prefix}${Pattern}`>,
      NoInfer<Options>,
      Result,
      GroupParams
    >,
  ): Route<
    Joined<Prefix, Pattern>,
    {
      method: Method;
      input: InputOf<Options>;
      output: OutputOf<Options, Result>;
      failures: Failures & FailuresBehind<Options>;
    }
  >;
}
