import type { Context, Outcome } from "../../index.js";

const KNOWN_METHODS = new Set(
  "GET HEAD POST PUT DELETE CONNECT OPTIONS TRACE PATCH QUERY".split(" "),
);

/** The route's pattern with `basePath`. Unlike a path, a client cannot make new ones. */
export function routeLabel(c: Context): string | undefined {
  return c.route && c.basePath + c.route.pattern;
}

/** The method, or `_OTHER` for one that a client made up. */
export function methodLabel({ method }: Context): string {
  return KNOWN_METHODS.has(method) ? method : "_OTHER";
}

/** The status, or nginx's 499 if the client left before any of it was sent. */
export function statusLabel({ status, clientLeftEarly }: Outcome): number {
  return clientLeftEarly ? 499 : status;
}
