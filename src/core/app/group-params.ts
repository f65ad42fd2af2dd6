import { andThen } from "../../util/awaitable.js";
import type { Schema } from "../../util/schema.js";
import { type Validated, validateGroupParams } from "../lifecycle/validate.js";
import type { Endpoint } from "../setup/endpoint.js";
import type { Middleware } from "../setup/middleware.js";
import type { Scope } from "../setup/scope.js";

/** The first middleware of a group that has a `params` schema. */
export function paramsGuard(scope: Scope, schema: Schema): Middleware {
  return (c, next) => {
    const names = (c.route as Endpoint).paramsOf(scope);
    return andThen(validateGroupParams(c as Validated, schema, names), () => next());
  };
}
