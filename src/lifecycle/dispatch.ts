import type { HttpError } from "../errors/http-error.js";
import { libraryError } from "../errors/library-error.js";
import type { Pending } from "../request/awaitable.js";
import { searchOf } from "../request/target.js";
import { toggleSlash, tryDecode } from "../routing/url.js";
import type { Endpoint } from "../setup/endpoint.js";
import type { Exchange } from "./exchange.js";
import { compose, preflightAware } from "./middleware.js";
import { render } from "./render.js";

/** Finds the route and runs it. Without one the answer is OPTIONS, 405, a redirect or 404. */
export function dispatch(c: Exchange): Pending {
  if (c.concluded) return undefined;
  if (!isRoutable(c)) return answerUnroutable(c);
  const match = c.core.table.match(c.method, c.path, hostOf(c));
  if (match) return (match.route as Endpoint).enter(c, match.params);

  const allowed = allowedMethods(c).join(", ");
  if (allowed === "") return redirectOrNotFound(c);
  if (c.method === "OPTIONS") return answerOptions(c, allowed);
  const headers = { allow: allowed };
  throw libraryError(405, "error.methodNotAllowed", { method: c.method, allowed }, { headers });
}

/** The methods that the request's path is routed for. */
export function allowedMethods(c: Exchange): string[] {
  return isRoutable(c) ? c.core.table.allowed(c.path, hostOf(c)) : [];
}

export function notFound(): HttpError {
  return libraryError(404, "error.notFound");
}

function isRoutable(c: Exchange): boolean {
  const { path } = c;
  if (c.channel.exporting === "missing" || (c.isOutsideBase && path === c.fullPath)) return false;
  return path.startsWith("/") && !isMalformed(path);
}

function isMalformed(path: string): boolean {
  return path.includes("%") && tryDecode(path) === undefined;
}

function answerUnroutable(c: Exchange): Pending {
  if (isMalformed(c.path)) throw libraryError(400, "error.badPath");
  // "OPTIONS *" asks about the server as a whole (RFC 9110, 9.3.7).
  if (c.path === "*" && c.method === "OPTIONS") return render(c, undefined, c.setup.formats.views);
  throw notFound();
}

function hostOf(c: Exchange): string {
  if (!c.core.table.hasHosts) return "";
  const { authority = "" } = c.origin;
  // No host name is longer than 253 characters, and each of its labels costs a look-up.
  return authority.length > 300 ? "" : authority.toLowerCase().replace(/\.?(:\d*)?$/, "");
}

/** A preflight passes the CORS middleware of the route that it asks about, and none of its guards. */
function answerOptions(c: Exchange, allowed: string): Pending {
  const { table } = c.core;
  const wanted = c.channel.header("access-control-request-method");
  const methods = wanted === undefined ? [] : [wanted, ...allowed.split(", ")];
  const match = methods.map((method) => table.match(method, c.path, hostOf(c))).find(Boolean);
  const middleware = (match?.route as Endpoint | undefined)?.middleware ?? [];
  c.res.headers.set("allow", allowed);
  const answer = (): Pending => render(c, undefined, c.setup.formats.views);
  return compose(
    middleware.filter((each) => preflightAware.has(each)),
    answer,
  )(c);
}

function redirectOrNotFound(c: Exchange): Pending {
  const { table, locales, basePath } = c.core;
  const other = toggleSlash(c.path);
  const isSafe = other !== "" && !other.startsWith("//");
  if (!isSafe || table.allowed(other, hostOf(c)).length === 0) throw notFound();
  const prefix = basePath + locales.prefixOf(c.pathLocale ?? locales.first);
  const redirect = c.redirect(prefix + other + searchOf(c.channel.target), 308);
  return render(c, redirect, c.setup.formats.views);
}
