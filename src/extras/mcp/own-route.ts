import { type Context, HttpError, type Middleware, type Route } from "../../index.js";
import { named } from "../../util/named.js";
import { tryDecode } from "../../util/url.js";

/** The call under way, by its MCP request. */
const calls = new WeakMap<Context, { readonly route: Route; readonly path: string | undefined }>();

/** As `c.fetch`, but `keepToRoute` lets it reach no other route. */
export function fetchRoute(
  c: Context,
  route: Route,
  url: string,
  init: RequestInit,
): Promise<Response> {
  calls.set(c, { route, path: tryDecode(new URL(c.url.origin + url).pathname) });
  return c.fetch(url, init).finally(() => calls.delete(c));
}

/**
 * Goes last in the app's middleware, because a URL alone does not decide the route: middleware may
 * rewrite the path, and the locale chooses between routes that share one.
 */
export const keepToRoute: Middleware = named("mcpCall", (c, next) => {
  const call = c.parent && calls.get(c.parent);
  // The endpoint's middleware may make requests of its own meanwhile.
  if (!call || call.path !== tryDecode(c.url.pathname)) return next();
  const reached = c.match(c.method)?.route;
  if (reached && reached !== call.route) throw new HttpError(422, "error.invalid");
  return next();
});
