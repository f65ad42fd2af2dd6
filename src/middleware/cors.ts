import { allowedMethods } from "../lifecycle/dispatch.js";
import { exchangeOf } from "../lifecycle/exchange.js";
import { type Middleware, type Next, preflightAware } from "../lifecycle/middleware.js";
import type { Context } from "../request/context.js";
import { checkOptionNames } from "../setup/check-options.js";
import { type Origins, originTest } from "./origins.js";

/** The options of `cors`. */
export interface CorsOptions {
  /** Who may read responses. Default `"*"`: anyone, without credentials. */
  readonly origin?: Origins;
  /** Lets those origins send cookies. It cannot go with `"*"`. */
  readonly credentials?: boolean;
  /** The request headers that they may send. Default: those that they ask for. */
  readonly allowHeaders?: readonly string[];
  /** Response headers that their scripts may read, beside the request ID. */
  readonly exposeHeaders?: readonly string[];
  /** Seconds that a browser may remember a preflight. Default 600. */
  readonly maxAge?: number;
}

const OPTIONS = ["origin", "credentials", "allowHeaders", "exposeHeaders", "maxAge"];

/** Lets other origins read responses, errors too. A preflight names the path's real methods. */
export function cors(options: CorsOptions = {}): Middleware {
  checkOptionNames(options, OPTIONS, "cors");
  const { origin = "*", credentials = false, exposeHeaders = [] } = options;
  if (origin === "*" && credentials) {
    throw new TypeError(
      "cors: with credentials, list the origins. Any site could read your users' data otherwise.",
    );
  }
  const isAllowed = origin === "*" ? undefined : originTest(origin, "cors");

  const middleware: Middleware = (c, next) => {
    const { headers } = c.res;
    const sender = c.header("origin");
    const isPreflight =
      c.method === "OPTIONS" && sender && c.header("access-control-request-method");
    if (isAllowed) headers.append("vary", "Origin");
    if (isAllowed && (sender === undefined || isAllowed(sender, c) !== true)) return next();
    headers.set("access-control-allow-origin", isAllowed ? (sender as string) : "*");
    if (credentials) headers.set("access-control-allow-credentials", "true");
    if (isPreflight) return preflight(c, next, options);
    const exposed = [exchangeOf(c).core.requestIds.header, ...exposeHeaders];
    headers.set("access-control-expose-headers", exposed.join(", "));
    return next();
  };
  preflightAware.add(middleware);
  return middleware;
}

/** It is answered here, because a preflight carries no credentials for the guards further in. */
async function preflight(
  c: Context,
  next: Next,
  { allowHeaders, maxAge = 600 }: CorsOptions,
): Promise<void> {
  const { headers } = c.res;
  const routed = allowedMethods(exchangeOf(c));
  // The path may yet be rewritten. If it is not, this ends as a 404.
  if (routed.length === 0) await next();
  const takesAll = routed.includes("*");
  const methods = takesAll
    ? c.header("access-control-request-method")
    : routed.join(", ") || headers.get("allow");
  const requestHeaders = allowHeaders?.join(", ") ?? c.header("access-control-request-headers");
  if (methods) headers.set("access-control-allow-methods", methods);
  if (methods && !takesAll) headers.set("allow", methods);
  if (requestHeaders) headers.set("access-control-allow-headers", requestHeaders);
  if (takesAll) headers.append("vary", "Access-Control-Request-Method");
  if (!allowHeaders) headers.append("vary", "Access-Control-Request-Headers");
  headers.set("access-control-max-age", maxAge);
  c.res.status = 204;
}
