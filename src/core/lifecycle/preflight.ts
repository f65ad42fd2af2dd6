import type { Endpoint } from "../setup/endpoint.js";
import type { Middleware, Next } from "../setup/middleware.js";
import type { Exchange } from "./exchange.js";

/** The method that an OPTIONS request asks about, if it is a CORS preflight. */
function methodAskedAbout(c: Exchange): string | undefined {
  return c.header("origin") ? c.header("access-control-request-method") || undefined : undefined;
}

/**
 * The middleware that takes part in the automatic answer to OPTIONS. Guards do not, because a
 * browser sends no credentials with a preflight.
 */
export function preflightMiddleware(c: Exchange): Middleware[] {
  const asked = methodAskedAbout(c);
  if (asked === undefined) return [];
  const routes = [asked, ...c.allowedMethods()].map((method) => routeFor(c, method));
  return routes.find(Boolean)?.middleware.filter((each) => each.preflight) ?? [];
}

/** Runs a middleware for an OPTIONS request: as it is, as its `preflight`, or not at all. */
export function runForPreflight(c: Exchange, middleware: Middleware, next: Next): unknown {
  const asked = methodAskedAbout(c);
  if (middleware.preflight === undefined || asked === undefined) return middleware(c, next);
  const coversAll = c.core.root.middleware.includes(middleware);
  const covers = (method: string): boolean =>
    coversAll || (routeFor(c, method)?.middleware.includes(middleware) ?? true);
  // An OPTIONS route of the app's own answers for its whole path.
  const coversPath = c.route?.methods.includes("OPTIONS");
  if (!coversPath && !covers(asked)) return next();
  const methods = c.allowedMethods().filter((method) => coversPath || covers(method));
  return middleware.preflight(c, next, methods);
}

function routeFor(c: Exchange, method: string): Endpoint | undefined {
  return c.match(method)?.route as Endpoint | undefined;
}
