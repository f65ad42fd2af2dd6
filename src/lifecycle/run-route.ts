import { andThen, isThenable, type Pending } from "../request/awaitable.js";
import { NO_BYTES } from "../request/bytes.js";
import type { Context } from "../request/context.js";
import { pathOfIssue, type Result, type Schema } from "../request/schema.js";
import type { Offers } from "../response/offers.js";
import type { RouteOptions } from "../setup/route-types.js";
import type { Exchange } from "./exchange.js";
import { redirectOrThrow, type Step } from "./middleware.js";
import { isView, negotiate, render, renderView } from "./render.js";
import { abandon } from "./render-stream.js";
import { checksOf, validateInput } from "./validate.js";

/** The innermost step of a route: validate, run its function, encode what that returns. */
export function routeStep(
  options: RouteOptions,
  run: (c: Context) => unknown,
  offers: Offers,
): Step {
  const { status, response } = options;
  const checks = checksOf(options);

  const respond = (c: Exchange, value: unknown): Pending => {
    if (c.concluded) return void abandon(value);
    const isChecked = response !== undefined && needsCheck(c, value);
    const pending = isChecked
      ? renderChecked(c, value, response, offers)
      : render(c, value, offers);
    return pending ? pending.then(() => leave(c)) : leave(c);
  };

  const invoke = (c: Exchange): Pending => {
    // A request that timed out while it waited must not start its work afterwards.
    if (c.concluded) return undefined;
    c.res.inRoute = true;
    if (status !== undefined) c.res.status = status;
    const result = run(c);
    if (!isThenable(result)) return respond(c, result);
    return Promise.resolve(result).then(
      (value) => respond(c, value),
      (thrown) => redirectOrThrow(c, thrown),
    );
  };

  const invokeLater = (c: Exchange): Pending => {
    try {
      return invoke(c);
    } catch (thrown) {
      return redirectOrThrow(c, thrown);
    }
  };

  const validate = (c: Exchange, bytes: Uint8Array): Pending =>
    andThen(validateInput(c, checks, bytes), () => invokeLater(c)) as Pending;

  return (c) => {
    // Refusing first keeps a write from happening when its answer could not be given.
    if (response !== undefined) negotiate(c, offers);
    if (options.body !== undefined) {
      return c.requestBody.bytes(c.setup.limits).then((bytes) => validate(c, bytes));
    }
    return checks.length === 0 ? invoke(c) : validate(c, NO_BYTES);
  };
}

function leave(c: Exchange): undefined {
  c.res.inRoute = false;
}

/** Returning nothing is checked too, unless the route wrote a body or chose a status without one. */
function needsCheck({ res }: Exchange, value: unknown): boolean {
  if (value !== undefined) return typeof value === "string" || isView(value);
  return res.body === undefined && res.status !== 204 && res.status !== 304;
}

function renderChecked(c: Exchange, view: unknown, schema: Schema, offers: Offers): Pending {
  return andThen(schema["~standard"].validate(view), (result: Result) => {
    if (c.concluded) return undefined;
    if (result.issues) {
      const faults = result.issues.map(
        (issue) => `${pathOfIssue(issue) || "view"}: ${issue.message}`,
      );
      throw new TypeError(
        `The view does not fit the route's response schema. ${faults.join("; ")}`,
      );
    }
    const { value } = result;
    return value === undefined ? render(c, value, offers) : renderView(c, value, offers);
  }) as Pending;
}
