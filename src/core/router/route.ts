import type { ParamValues, PatternValues } from "../../util/pattern/params.js";
import type { Schema } from "../../util/schema.js";
import type { UrlOptions } from "../../util/url.js";
import type { DeclaredError } from "../errors/declared.js";
import type { Limits } from "../request/limits.js";
import type { UrlArguments } from "./names.js";

/** What the OpenAPI document says of a route, beside its schemas. */
export interface RouteDoc {
  readonly summary?: string;
  readonly description?: string;
  readonly tags?: readonly string[];
  readonly deprecated?: boolean;
  /** Defaults to the route's name. */
  readonly operationId?: string;
  readonly security?: readonly Readonly<Record<string, readonly string[]>>[];
  /** More responses by status: a description, a schema, or a whole OpenAPI response object. */
  readonly responses?: Readonly<Record<number, string | object>>;
}

/** Says that a route is going away. */
export interface Deprecation {
  /** When it was deprecated, or will be. */
  readonly since: Date;
  /** When it is expected to stop answering. */
  readonly sunset?: Date;
  /** A page that says what to use instead. */
  readonly link?: string | URL;
}

/** The pages of a route with parameters. A function is called once for each exported locale. */
export type ExportList =
  | readonly ParamValues[]
  | ((page: {
      locale: string;
    }) => Iterable<ParamValues> | AsyncIterable<ParamValues> | Promise<Iterable<ParamValues>>);

/** The options of a route that are plain data, and so can be shared with a client. */
export interface RouteData {
  /** Lets `build`, `redirectTo` and the exporter find the route. */
  readonly name?: string;
  /** Validates the path's values; its output becomes `c.params`. */
  readonly params?: Schema;
  /** Validates the query; its output becomes `c.query`. */
  readonly query?: Schema;
  /** Validates the headers, named in lower case; its output becomes `c.headers`. */
  readonly headers?: Schema;
  /** Validates the cookies; its output becomes `c.cookies`. */
  readonly cookies?: Schema;
  /** Validates the decoded body; its output becomes `c.body`. */
  readonly body?: Schema;
  /** Validates what the route returns; its output is what is sent. */
  readonly response?: Schema;
  /** In place of `response`: a schema for each status that `c.reply` may use, or `null` for no body. */
  readonly responses?: Readonly<Record<number, Schema | null>>;
  /** Validates the data of each event, for a route that returns `sse(…)`. */
  readonly events?: Schema;
  /** The errors that the route throws, from `defineError`. */
  readonly errors?: readonly DeclaredError[];
  /** The status of a successful response. 101 describes a route that returns `websocket(…)`. */
  readonly status?: number;
  /** `false` leaves the route out of an export; a list gives its pages. */
  readonly export?: boolean | ExportList;
  /** The locales in which the route exists. `false` gives it one URL, without a locale's prefix. */
  readonly locales?: readonly string[] | false;
  /** The pattern in some locales, such as `{ de: "/ueber-uns" }`. The others have the plain one. */
  readonly paths?: Readonly<Record<string, string>>;
  /** Replaces some of the app's limits. */
  readonly limits?: Partial<Limits>;
  /** Milliseconds until the answer is a 503. `false` lifts the app's timeout. */
  readonly timeout?: number | false;
  /** Text for the OpenAPI document. `false` leaves the route out of it. */
  readonly doc?: RouteDoc | false;
  /** Announces the route's end, in the headers of its responses and in OpenAPI. */
  readonly deprecated?: Deprecation;
  /** The app's own data about the route, which middleware reads as `c.route.meta`. */
  readonly meta?: object;
  /** Marks a health probe. It answers OPTIONS as it does GET, is answered under overload, keeps no server awake, and is not traced. */
  readonly probe?: boolean;
}

/** A route without its function. */
export interface RouteDefinition<Pattern extends string = string> extends RouteData {
  /** One method or several. `"*"` stands for every method. */
  readonly method: string | readonly string[];
  readonly path: Pattern;
}

/** A registered route. */
export interface Route<Pattern extends string = string, Contract = unknown> {
  /** With the prefixes of its groups, without the app's `basePath`. */
  readonly pattern: Pattern;
  /** With the name prefixes of its groups. */
  readonly name: string | undefined;
  /** Upper case. `"*"` stands for every method. */
  readonly methods: readonly string[];
  /** An exact host or `*.example.com`, when a group names one. */
  readonly host: string | undefined;
  /** The locales in which it exists: the app's, unless it or a group names fewer. */
  readonly locales: readonly string[];
  /** Its whole pattern in each of those locales, if `paths` makes any differ from `pattern`. */
  readonly paths?: Readonly<Record<string, string>> | undefined;
  /** The options that the route was registered with. */
  readonly definition: RouteDefinition;
  /** The `meta` of its groups and its own, merged from the outside in. */
  readonly meta: Readonly<Record<string, unknown>>;
  /** Builds the route's URL, from the root of the host. */
  url(...values: UrlArguments<PatternValues<Pattern>, UrlOptions>): string;
  /** Never set. It carries the types for the client. */
  readonly contract?: Contract;
}

/** Describes a route as plain data, for `app.add` on the server and `client.call` elsewhere. */
export function defineRoute<const Definition extends RouteDefinition>(
  definition: Definition,
): Definition {
  return definition;
}
