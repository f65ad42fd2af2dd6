import { andThen, isThenable, type Pending } from "../../util/awaitable.js";
import { NO_BYTES } from "../../util/bytes.js";
import type { Endpoint } from "../setup/endpoint.js";
import { checkAcceptable, renderDeclared } from "./declared-response.js";
import type { Exchange } from "./exchange.js";
import { runMiddleware } from "./middleware.js";
import { middlewareWithRedirect, redirectMatched } from "./own-url.js";
import { ROUTE } from "./progress.js";
import { render } from "./render.js";
import { abandon } from "./render-stream.js";
import { answerUnrouted } from "./unrouted.js";
import { validateInput } from "./validate.js";

/** Finds the route, and runs it behind its middleware. */
export function dispatch(c: Exchange): Pending {
  const match = c.match(c.method);
  if (match === undefined) return answerUnrouted(c);
  const route = match.route as Endpoint;
  if (route.locales !== c.core.locales.all && route.locales.length > 0)
    c.keepLocaleWithin(route.locales);
  const elsewhere = route.hasAliases && redirectMatched(c, match);
  if (elsewhere) return render(c, elsewhere, c.settings.formats.views);
  if (c.method === "OPTIONS" && route.definition.probe)
    c.res.headers.set("allow", c.allowedMethods().join(", "));
  c.route = route;
  c.params = match.params;
  c.settings = route.settings;
  c.timeout?.change(route.settings.timeout);
  const middleware = route.hasAliases ? middlewareWithRedirect(c, match) : route.middleware;
  return runMiddleware(c, middleware, validateAndRun);
}

function validateAndRun(c: Exchange): Pending {
  const route = c.route as Endpoint;
  if (route.responseSchemas.length > 0) checkAcceptable(c, route);
  if (route.checks.length === 0) return runAround(c);
  const validate = (bytes: Uint8Array): Pending =>
    andThen(validateInput(c, route.checks, bytes), () => runAround(c)) as Pending;
  return route.definition.body === undefined
    ? validate(NO_BYTES)
    : c.requestBody.bytes(c.settings).then(validate);
}

function runAround(c: Exchange): Pending {
  // The request may have been answered while its body arrived.
  if (!c.progress.isActive(ROUTE)) return undefined;
  return runMiddleware(c, (c.route as Endpoint).around, runRoute, true);
}

function runRoute(c: Exchange): Pending {
  const route = c.route as Endpoint;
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
