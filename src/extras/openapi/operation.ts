import type { Key } from "path-to-regexp";
import type { Deprecation, Middleware, RouteDescription, Security } from "../../index.js";
import { parametersOf, requestBodyOf } from "./request.js";
import { type Errors, Responses } from "./responses.js";
import type { Schemas } from "./schemas.js";

/** What an operation needs of the document around it. */
export interface DocumentContext {
  readonly schemas: Schemas;
  readonly errors: Errors;
  /** Enters a scheme into the document, and gives its name there. */
  nameOf(security: Security): string;
}

/** The OpenAPI operation of one route, for one method and one reading of its pattern. */
export function operationOf(
  described: RouteDescription,
  method: string,
  keys: readonly Key[],
  around: DocumentContext,
): Record<string, unknown> {
  const { schemas } = around;
  const { route, middleware, doc, status, params, errors, deprecated } = described;
  const { query, headers, cookies, body } = route.definition;
  const { responses: documented, ...words } = doc || {};
  const guards = middleware.filter((each) => each.appliesTo?.(route, method) ?? true);
  const declared = [...guards.flatMap((guard) => guard.errors ?? []), ...errors];
  if (!declared.every((each) => typeof each?.definition?.status === "number")) {
    throw new TypeError(
      "its middleware: errors takes a list of classes that defineError has made.",
    );
  }
  const thrown = [...new Set(declared)].map(({ definition }) => definition);
  const usual = [
    ...(body ? [400, 413, 415] : []),
    ...(keys.length > 0 ? [404] : []),
    ...((params[0] ?? query ?? headers ?? cookies ?? body) ? [422] : []),
    ...(status === 101 ? [400, 403, 426] : []),
  ];
  const parameters = parametersOf(described, keys, schemas);
  for (const header of guards.flatMap((guard) => guard.headers ?? [])) {
    const isSame = (each: object): boolean =>
      Object(each).in === "header" && Object(each).name.toLowerCase() === header.name.toLowerCase();
    if (!parameters.some(isSame))
      parameters.push({ ...header, in: "header", schema: { type: "string" } });
  }
  // Also where the route has its own, which may name the guards' schemes.
  const ofGuards = securityOf(guards, around);
  const security = words.security ?? ofGuards;
  const responses = new Responses(described, schemas, around.errors).all(thrown, usual, documented);
  return {
    ...words,
    ...(security && { security }),
    ...(parameters.length > 0 && { parameters }),
    ...(body && { requestBody: requestBodyOf(described, body, schemas) }),
    responses,
    ...(deprecated && deprecationOf(deprecated, responses)),
  };
}

/** OpenAPI has no field for the date. `x-sunset` is the extension that checkers of breaking changes read. */
function deprecationOf(
  { sunset, link }: Deprecation,
  responses: Record<string, { readonly headers?: object }>,
): object {
  const header = (description: string): object => ({ description, schema: { type: "string" } });
  const headers = {
    Deprecation: header("When the operation was deprecated, or will be (RFC 9745)."),
    ...(sunset && { Sunset: header("When it is expected to stop answering (RFC 8594).") }),
    ...(link && { Link: header('Has the deprecation notice, as `rel="deprecation"`.') }),
  };
  const withHeaders = Object.entries(responses).map(([status, response]) => [
    status,
    "$ref" in response ? response : { ...response, headers: { ...headers, ...response.headers } },
  ]);
  return {
    deprecated: true,
    ...(sunset && { "x-sunset": sunset.toISOString() }),
    ...(link && { externalDocs: { description: "Deprecation notice", url: `${link}` } }),
    responses: Object.fromEntries(withHeaders),
  };
}

/** The sets of credentials that let a request pass one guard. */
function choicesOf({ security, anyOf }: Middleware): Security[][] {
  if (anyOf) return anyOf.flatMap(choicesOf);
  if (security === undefined) return [[]];
  return security.optional ? [[security], []] : [[security]];
}

/** Each way to pass all the guards, with at most one of the optional credentials. */
function securityOf(guards: readonly Middleware[], around: DocumentContext): object[] | undefined {
  const ways = guards
    .reduce<Security[][]>(
      (before, guard) => before.flatMap((way) => choicesOf(guard).map((one) => [...way, ...one])),
      [[]],
    )
    .filter((way) => way.filter((each) => each.optional).length <= 1);
  if (ways.flat().length === 0) return undefined;
  const requirementOf = (list: readonly Security[]): object => {
    const scopes = new Map<string, string[]>();
    for (const each of list) {
      const name = around.nameOf(each);
      scopes.set(name, [...new Set([...(scopes.get(name) ?? []), ...(each.scopes ?? [])])]);
    }
    return Object.fromEntries(scopes);
  };
  const requirements = ways.map(requirementOf);
  return [...new Map(requirements.map((each) => [JSON.stringify(each), each])).values()];
}
