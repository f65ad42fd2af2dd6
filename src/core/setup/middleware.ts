import type { DeclaredError } from "../errors/declared.js";
import type { Context } from "../request/context.js";
import type { Route } from "../router/route.js";

/**
 * Runs what lies behind a middleware. It resolves only if that answer can still be the response.
 * It rejects with whatever was thrown there, and also after a timeout or another's answer.
 */
export type Next = () => Promise<void>;

/**
 * Wraps what lies behind it, and may answer by returning a value as a route does.
 * `Adds` is what it puts in `c.state`; routes behind it see those values typed. `Needs` is what other
 * middleware must have put there before.
 *
 * @example
 * const timing: Middleware = async (c, next) => {
 *   const startedAt = performance.now();
 *   await next();
 *   c.res.headers.set("server-timing", `app;dur=${performance.now() - startedAt}`);
 * };
 */
export interface Middleware<Adds extends object = object, Needs extends object = object> {
  (c: Context<Partial<Adds> & Needs>, next: Next): unknown;
  /**
   * Runs in the middleware's place for a CORS preflight, if the middleware stands before the route
   * that is asked about. `methods` are those of the path that it stands before; `"*"` is all.
   */
  preflight?(c: Context, next: Next, methods: readonly string[]): unknown;
  /** Makes it run also for a request that an overloaded server refuses. For quick work on headers. */
  runsUnderOverload?: boolean;
  /** The errors that it throws. The OpenAPI document lists them for every route behind it. */
  errors?: readonly DeclaredError[];
  /** The credentials that it asks for, for the same. */
  security?: Security;
  /** The request headers that it reads, for the same. */
  headers?: readonly { name: string; description?: string; required?: boolean }[];
  /** Guards of which one has to pass, for the same. */
  anyOf?: readonly Middleware[];
  /** Says for which routes and methods those hold. Default: all. */
  appliesTo?(route: Route, method: string): boolean;
  /** Never set. It only carries the type. */
  readonly adds?: Adds;
}

/** How a guard is described in OpenAPI. */
export interface Security {
  /** The scheme's key among the document's `securitySchemes`. */
  readonly name: string;
  /** OpenAPI's Security Scheme Object, such as `{ type: "apiKey", in: "header", name: "x-key" }`. */
  readonly scheme: object;
  readonly scopes?: readonly string[];
  /** Who issues these credentials, for `mcp` to tell clients where to log in. */
  readonly issuers?: readonly string[] | undefined;
  /** Whether a request without these credentials passes too. */
  readonly optional?: boolean;
}

export function checkMiddleware(middleware: unknown, owner: string): readonly Middleware[] {
  if (Array.isArray(middleware) && middleware.every((each) => typeof each === "function")) {
    return middleware;
  }
  throw new TypeError(`${owner} takes a list of middleware, each a function (c, next).`);
}

/** Origins such as `https://app.example.com`, or a function that judges one. */
export type Origins =
  string | readonly string[] | ((origin: string, c: Context) => boolean | PromiseLike<boolean>);
