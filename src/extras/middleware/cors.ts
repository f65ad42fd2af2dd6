import type { Context, Middleware, Next, Origins } from "../../index.js";
import { named } from "../../util/named.js";
import { checkOptionNames } from "../../util/options.js";
import { originTest, whenKnown } from "../../util/origins.js";

/** The options of `cors`. */
export interface CorsOptions {
  /** Who may read responses. Default `"*"`: anyone, without credentials. */
  readonly origin?: Origins;
  /** Lets those origins send cookies. It cannot go with `"*"`. */
  readonly credentials?: boolean;
  /** The request headers that they may send. Default: those that they ask for. */
  readonly allowHeaders?: readonly string[];
  /** Response headers that their scripts may read, beside the request ID and `Retry-After`. */
  readonly exposeHeaders?: readonly string[];
  /** Seconds that a browser may remember a preflight. Default 600. */
  readonly maxAge?: number;
}

const OPTIONS = ["origin", "credentials", "allowHeaders", "exposeHeaders", "maxAge"];

/**
 * Lets other origins read responses, errors too. A preflight lists the methods that it covers.
 *
 * @example
 * app.use(cors({ origin: "https://app.example.com", credentials: true }));
 */
export function cors(options: CorsOptions = {}): Middleware {
  checkOptionNames(options, OPTIONS, "cors");
  const { origin = "*", credentials = false } = options;
  if (origin === "*" && credentials) {
    throw new TypeError(
      "cors: with credentials, list the origins. Any site could read your users' data otherwise.",
    );
  }
  const admits = origin === "*" ? undefined : originTest(origin, "cors");
  const exposed = options.exposeHeaders?.join(", ");

  /** Labels the response for an origin that is admitted, and then goes on with `admitted`. */
  const screen = (c: Context, next: Next, admitted: () => unknown): unknown => {
    const { headers } = c.res;
    const sender = admits ? c.header("origin") : "*";
    if (admits) headers.append("vary", "Origin");
    if (sender === undefined) return next();
    return whenKnown(admits ? admits(sender, c) : true, (isAdmitted) => {
      if (!isAdmitted) return next();
      headers.set("access-control-allow-origin", sender);
      if (credentials) headers.set("access-control-allow-credentials", "true");
      return admitted();
    });
  };

  const middleware: Middleware = (c, next) =>
    screen(c, next, () => {
      // Only when other middleware calls this one, and so the path's methods are not known.
      if (isPreflight(c)) return answerPreflight(c, next, ["*"], options);
      if (exposed) c.res.headers.set("access-control-expose-headers", exposed);
      return next();
    });
  middleware.preflight = (c, next, methods) =>
    screen(c, next, () => answerPreflight(c, next, methods, options));
  middleware.runsUnderOverload = true;
  return named("cors", middleware);
}

function isPreflight(c: Context): boolean {
  return (
    c.method === "OPTIONS" && !!c.header("origin") && !!c.header("access-control-request-method")
  );
}

/** It is answered here, because a preflight carries no credentials for the guards further in. */
async function answerPreflight(
  c: Context,
  next: Next,
  covered: readonly string[],
  { allowHeaders, maxAge = 600 }: CorsOptions,
): Promise<void> {
  const { headers } = c.res;
  // The path may yet be rewritten. If it is not, this ends as a 404.
  if (covered.length === 0) await next();
  const routed = headers.get("allow")?.split(", ") ?? covered;
  // Reading needs no leave from a preflight, so listing these two grants nothing.
  const isListed = (method: string): boolean =>
    covered.length === 0 || covered.includes(method) || method === "GET" || method === "HEAD";
  const takesAll = covered.includes("*");
  const methods = takesAll
    ? c.header("access-control-request-method")
    : routed.filter(isListed).join(", ");
  const requestHeaders = allowHeaders?.join(", ") ?? c.header("access-control-request-headers");
  if (methods) headers.set("access-control-allow-methods", methods);
  if (methods && !takesAll) headers.set("allow", routed.join(", "));
  if (requestHeaders) headers.set("access-control-allow-headers", requestHeaders);
  if (takesAll) headers.append("vary", "Access-Control-Request-Method");
  if (!allowHeaders) headers.append("vary", "Access-Control-Request-Headers");
  // A browser remembers admitted headers for the whole URL, and would then POST them unasked.
  headers.set("access-control-max-age", routed.includes("POST") && !isListed("POST") ? 0 : maxAge);
  c.res.status = 204;
}
