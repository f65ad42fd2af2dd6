import type { Params, ParamValues } from "../../util/pattern/params.js";
import type { Route } from "./route.js";

/** The route that a request leads to, and the values in its path. */
export interface Match {
  readonly route: Route;
  readonly params: Params;
}

/** Finds the route for a request. HEAD, OPTIONS, 405 and redirects are built on top of `match`. */
export interface Router {
  /** Stores a route, or throws if it would answer the same requests as an earlier one. */
  add(route: Route): void;
  /**
   * Gives back one of the added routes. `path` is percent-encoded and free of malformed escapes.
   * `host` is lower case without a port, and is empty while no route names a host.
   */
  match(method: string, path: string, host: string): Match | undefined;
}

/** A router that can also turn a route and its values into a path. */
export interface Builder {
  /** Gives a percent-encoded path that matches back to the same values, or throws. */
  build(route: Route, params: ParamValues): string;
}

/** A router that can also list its routes. */
export interface Walker {
  /** Gives the routes in the order in which they were added. */
  walk(): Iterable<Route>;
}
