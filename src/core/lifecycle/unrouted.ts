import type { Pending } from "../../util/awaitable.js";
import { toggleSlash, tryDecode } from "../../util/url.js";
import { libraryError, notFound } from "../errors/library-error.js";
import { isFallback } from "../router/table.js";
import type { Exchange } from "./exchange.js";
import { runMiddleware } from "./middleware.js";
import { redirectToOtherSlash, redirectToTranslation, redirectUnmatched } from "./own-url.js";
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
  const respelt = allowed === "" ? redirectUnmatched(c) : redirectToTranslation(c);
  if (respelt) return render(c, respelt, c.settings.formats.views);
  if (allowed === "") throw notFound();
  const headers = { allow: allowed };
  throw libraryError(405, "error.methodNotAllowed", { method: c.method, allowed }, { headers });
}

function answerNothing(c: Exchange): undefined {
  c.draft.markAnswered();
}
