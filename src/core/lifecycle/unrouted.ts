import type { Pending } from "../../util/awaitable.js";
import { searchOf } from "../../util/target.js";
import { toggleSlash, tryDecode } from "../../util/url.js";
import { libraryError, notFound } from "../errors/library-error.js";
import type { Redirect } from "../response/redirect.js";
import { isFallback } from "../router/table.js";
import type { Exchange } from "./exchange.js";
import { runMiddleware } from "./middleware.js";
import { preflightMiddleware } from "./preflight.js";
import { render } from "./render.js";

/** Without a route, the answer is OPTIONS, a redirect, 405 or 404. */
export function answerUnrouted(c: Exchange): Pending {
  if (tryDecode(c.path) === undefined) throw libraryError(400, "error.badPath");
  // "OPTIONS *" asks about the server as a whole (RFC 9110, 9.3.7).
  if (c.path === "*" && c.method === "OPTIONS") return answerNothing(c);
  const allowed = c.allowedMethods().join(", ");
  if (allowed !== "" && c.method === "OPTIONS") {
    c.res.headers.set("allow", allowed);
    return runMiddleware(c, preflightMiddleware(c), answerNothing);
  }
  const other = toggleSlash(c.path);
  // A fallback route matches every path below it, which must not hide another route's own.
  const isMisspelt =
    allowed === ""
      ? c.allowedMethods(other).length > 0
      : isFallback(c.match("GET")?.route) && c.match(c.method, other) !== undefined;
  if (isMisspelt && !other.startsWith("//")) {
    return render(c, redirectToOtherSlash(c), c.settings.formats.views);
  }
  const respelt = allowed === "" ? c.core.localeUrls?.redirect(c) : undefined;
  if (respelt) return render(c, respelt, c.settings.formats.views);
  if (allowed === "") throw notFound();
  const headers = { allow: allowed };
  throw libraryError(405, "error.methodNotAllowed", { method: c.method, allowed }, { headers });
}

function answerNothing(c: Exchange): undefined {
  c.draft.markAnswered();
}

/** A 308 to the request's path with its trailing slash added or removed. */
export function redirectToOtherSlash(c: Exchange): Redirect {
  const { localeUrls, basePath } = c.core;
  const prefix = basePath + (localeUrls?.prefixOf(c.pathLocale, true) ?? "");
  return c.redirect(prefix + toggleSlash(c.path) + searchOf(c.channel.target), 308);
}
