import type { Origins } from "../../index.js";
import { type Context, defineError, type Middleware } from "../../index.js";
import { named } from "../../util/named.js";
import { checkOptionNames } from "../../util/options.js";
import { isOwnOrigin, originTest, whenKnown } from "../../util/origins.js";
import { isSafe } from "./methods.js";

/** The options of `csrf`. */
export interface CsrfOptions {
  /** Other origins whose pages may send writes. Default: none. */
  readonly origin?: Origins;
}

const CrossSite = defineError({ status: 403, detail: "error.crossSite" });

/**
 * Refuses, with a 403, a write that a browser sends from another origin. It needs no token:
 * browsers say where a request comes from, and other clients have no user's cookies to abuse.
 *
 * @example
 * app.use(csrf({ origin: "https://app.example.com" }));
 */
export function csrf(options: CsrfOptions = {}): Middleware {
  checkOptionNames(options, ["origin"], "csrf");
  const isTrusted = originTest(options.origin ?? [], "csrf");
  const guard: Middleware = (c, next) => {
    if (isSafe(c.method) || isOwn(c)) return next();
    const origin = c.header("origin");
    return whenKnown(origin !== undefined && isTrusted(origin, c), (verdict) => {
      if (verdict) return next();
      throw new CrossSite();
    });
  };
  guard.errors = [CrossSite];
  guard.appliesTo = (_, method) => !isSafe(method);
  return named("csrf", guard);
}

function isOwn(c: Context): boolean {
  const site = c.header("sec-fetch-site");
  if (site !== undefined) return site === "same-origin" || site === "none";
  const origin = c.header("origin");
  return origin === undefined || isOwnOrigin(origin, c.url);
}
