import { andThen, isThenable, type Pending } from "../../util/awaitable.js";
import { NO_BYTES } from "../../util/bytes.js";
import { isMalformed, toggleSlash } from "../../util/url.js";
import { libraryError, notFound } from "../errors/library-error.js";
import { searchOf } from "../request/target.js";
import type { Redirect } from "../response/redirect.js";
import type { Endpoint } from "../setup/endpoint.js";
import { checkAcceptable, renderDeclared } from "./declared-response.js";
import type { Exchange } from "./exchange.js";
import { redirectFromSpelling, redirectToReadersLocale } from "./locale-redirect.js";
import { runMiddleware } from "./middleware.js";
import { preflightMiddleware } from "./preflight.js";
import { ROUTE } from "./progress.js";
import { render } from "./render.js";
import { abandon } from "./render-stream.js";
import { validateInput } from "./validate.js";

/** Finds the route, and runs it behind its middleware. */
export function dispatch(c: Exchange): Pending {
  const match = c.match(c.method);
  if (match === undefined) return answerUnrouted(c);
  const route = match.route as Endpoint;
  if (route.locales !== c.core.locales.all && route.locales.length > 0)
    c.keepLocaleWithin(route.locales);
  const elsewhere = c.core.locales.alwaysInPath ? redirectToReadersLocale(c, route) : undefined;
  if (elsewhere) return render(c, elsewhere, c.settings.formats.views);
  c.route = route;
  c.params = match.params;
  c.settings = route.settings;
  c.progress.changeTimeout(route.settings.timeout);
  return runMiddleware(c, route.middleware, validateAndRun);
}

function validateAndRun(c: Exchange): Pending {
  const route = c.route as Endpoint;
  checkAcceptable(c, route);
  if (route.checks.length === 0) return runRoute(c, route);
  const validate = (bytes: Uint8Array): Pending =>
    andThen(validateInput(c, route.checks, bytes), () => runRoute(c, route)) as Pending;
  return route.definition.body === undefined
    ? validate(NO_BYTES)
    : c.requestBody.bytes(c.settings).then(validate);
}

function runRoute(c: Exchange, route: Endpoint): Pending {
  if (!c.progress.enterRoute()) return undefined;
  const { run, status } = route;
  if (status !== undefined) c.draft.status = status;
  const result = run(c);
  if (!isThenable(result)) return takeAnswer(c, route, result);
  return Promise.resolve(result).then((value) => takeAnswer(c, route, value));
}

function takeAnswer(c: Exchange, route: Endpoint, value: unknown): Pending {
  if (!c.progress.isActive(ROUTE)) return abandon(value);
  return route.isDeclared ? renderDeclared(c, route, value) : render(c, value, route.offers);
}

/** Without a route, the answer is OPTIONS, a redirect, 405 or 404. */
function answerUnrouted(c: Exchange): Pending {
  if (isMalformed(c.path)) throw libraryError(400, "error.badPath");
  // "OPTIONS *" asks about the server as a whole (RFC 9110, 9.3.7).
  if (c.path === "*" && c.method === "OPTIONS") return answerNothing(c);
  const allowed = c.allowedMethods().join(", ");
  if (allowed !== "" && c.method === "OPTIONS") {
    c.res.headers.set("allow", allowed);
    return runMiddleware(c, preflightMiddleware(c), answerNothing);
  }
  const other = toggleSlash(c.path);
  // A folder of files has a claim to every path below it, which must not hide a route's own.
  const isMisspelt =
    allowed === ""
      ? c.allowedMethods(other).length > 0
      : c.core.servesFolder(c.match("GET")?.route) && c.match(c.method, other) !== undefined;
  if (isMisspelt && !other.startsWith("//")) {
    return render(c, redirectToOtherSlash(c), c.settings.formats.views);
  }
  const respelt = allowed === "" ? redirectFromSpelling(c) : undefined;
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
  const { locales, basePath } = c.core;
  const prefix =
    basePath + (c.pathLocale === undefined ? "" : locales.prefixOf(c.pathLocale, true));
  return c.redirect(prefix + toggleSlash(c.path) + searchOf(c.channel.target), 308);
}
