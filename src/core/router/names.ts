import type { ParamValues, PatternValues } from "../../util/pattern/params.js";

/**
 * Fill this in to have the compiler check route names and their parameters.
 *
 * @example
 * declare module "wholly" {
 *   interface RouteNames {
 *     note: "/notes/:id";
 *   }
 * }
 */
// biome-ignore lint/suspicious/noEmptyInterface: apps add to it
export interface RouteNames {}

/** Any text, until the app has listed its names. */
export type RouteName = keyof RouteNames extends never ? string : keyof RouteNames;

/** The arguments for building a URL: the values may be left out when the pattern needs none. */
export type UrlArguments<Values, Options> =
  Record<never, never> extends Values
    ? [params?: Values, options?: Options]
    : [params: Values, options?: Options];

export type ArgumentsFor<Name, Options> = Name extends keyof RouteNames
  ? UrlArguments<PatternValues<RouteNames[Name] & string>, Options>
  : [params?: ParamValues, options?: Options];

/** A route does not know the names of its groups or the place where it is mounted, so ends must match. */
type IsListed<Name extends string, Pattern extends string> = Name extends keyof RouteNames
  ? RouteNames[Name] extends `${string}${Pattern}`
    ? true
    : EndsAreListed<Name, Pattern>
  : EndsAreListed<Name, Pattern>;

type EndsAreListed<Name extends string, Pattern extends string> = [
  Extract<
    RouteNames[keyof RouteNames & `${string}${Name}`],
    `${string}${Pattern extends "/" ? "" : Pattern}`
  >,
] extends [never]
  ? false
  : true;

/** Holds a route's declaration to the list, so that the two cannot drift apart. */
export type CheckedName<Options, Pattern extends string> = keyof RouteNames extends never
  ? unknown
  : Options extends { name: infer Name extends string }
    ? string extends Name | Pattern
      ? unknown
      : IsListed<Name, Pattern> extends true
        ? unknown
        : { readonly name: { readonly [Key in `RouteNames lacks ${Name}: "${Pattern}"`]: never } }
    : unknown;
