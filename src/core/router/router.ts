import type { Params, ParamValues } from "../../util/pattern/params.js";
import type { Route } from "./route.js";

/** The route that a request leads to, and the values in its path. */
export interface Match {
  readonly route: Route;
  readonly params: Params;
}

/**
 * Of the routes that fit a path equally well, gives the one for the request's locale. If it gives
 * none, the router tries the next best.
 */
export type Choose = (routes: readonly Route[]) => Route | undefined;

/** Finds the route for a request. HEAD, OPTIONS, 405 and redirects are built on top of `match`. */
export interface Router {
  /** Stores a route, or throws if it would answer the same requests as an earlier one in one of its locales. */
  add(route: Route): void;
  /**
   * Gives back one of the added routes. `path` is percent-encoded and free of malformed escapes.
   * `host` is lower case without a port, and is empty while no route names a host.
   */
  match(method: string, path: string, host: string, choose?: Choose): Match | undefined;
}

/** A router that can also turn a route and its values into a path. */
export interface Builder {
  /** Gives a percent-encoded path that matches back to the same values, or throws. */
  build(route: Route, params: ParamValues, choose?: Choose): string;
}

/** A router that can also list its routes. */
export interface Walker {
  /** Gives the routes in the order in which they were added. */
  walk(): Iterable<Route>;
}
