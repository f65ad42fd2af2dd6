import type { Awaitable } from "../request/awaitable.js";
import type { Context, RawInput } from "../request/context.js";
import type { Schema, SchemaInput, SchemaOutput } from "../request/schema.js";
import type { Html } from "../response/html.js";
import type { Redirect } from "../response/redirect.js";
import type { PatternParams } from "../routing/params.js";
import type { Route, RouteData } from "../routing/route.js";
import type { Next } from "./middleware.js";
import type { ScopedOptions } from "./options.js";

/** Any middleware that can run where `c.state` holds `State`. */
export type MiddlewareFor<State extends object> = (c: Context<State>, next: Next) => unknown;

/** The options of a route, apart from `template`, whose type follows from `response`. */
export interface UntemplatedOptions<State extends object> extends RouteData, ScopedOptions {
  /** Runs before the input is decoded, so a guard can refuse without reading the body. */
  readonly use?: readonly MiddlewareFor<State>[];
}

/** The view is typed by the `response` schema; without one, annotate the parameter. */
export interface Templated<View, State extends object> {
  readonly response?: Schema<unknown, View>;
  /** Offers the view as HTML too. */
  template?(view: View, c: Context<State>): Awaitable<Html>;
}

/** The options of a route. */
export interface RouteOptions<State extends object = object>
  extends UntemplatedOptions<State>,
    Templated<unknown, State> {}

/** What a list of middleware puts in `c.state`. */
export type AddedBy<List> = List extends readonly [infer First, ...infer Rest]
  ? ("adds" extends keyof First ? NonNullable<First["adds"]> : unknown) & AddedBy<Rest>
  : unknown;

export type StateBehind<State extends object, Options> = Options extends { use: infer List }
  ? State & AddedBy<List>
  : State;

type Validated<Options, Part extends string, Raw> =
  Options extends Record<Part, infer Of extends Schema> ? SchemaOutput<Of> : Raw;

interface InputOf<Pattern extends string, Options> {
  readonly params: Validated<Options, "params", PatternParams<Pattern>>;
  readonly query: Validated<Options, "query", RawInput["query"]>;
  readonly headers: Validated<Options, "headers", RawInput["headers"]>;
  readonly cookies: Validated<Options, "cookies", RawInput["cookies"]>;
  readonly body: Validated<Options, "body", undefined>;
}

type Returned<Options> = Options extends { response: infer Of extends Schema }
  ? Awaitable<SchemaInput<Of> | Redirect | Response | Html>
  : unknown;

/** A route's function, typed by its pattern, its schemas and the middleware before it. */
export type RouteFunction<State extends object, Pattern extends string, Options> = (
  c: Context<StateBehind<State, Options>, InputOf<Pattern, Options>>,
) => Returned<Options>;

/** `get`, `post` and the others. Types are inferred for each route, and never pile up on the app. */
export interface RouteMethod<State extends object, Prefix extends string> {
  <Pattern extends string>(
    pattern: Pattern,
    run: RouteFunction<State, `${Prefix}${Pattern}`, unknown>,
  ): Route<`${Prefix}${Pattern}`>;
  <Pattern extends string, const Options extends UntemplatedOptions<State>, View = unknown>(
    pattern: Pattern,
    options: Options & Templated<View, State>,
    run: RouteFunction<State, `${Prefix}${Pattern}`, Options>,
  ): Route<`${Prefix}${Pattern}`>;
}
