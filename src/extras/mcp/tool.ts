import type { Tool } from "@modelcontextprotocol/server";
import type { Middleware, Route, RouteDescription, Security } from "../../index.js";
import { reasonOf } from "../../util/causes.js";
import { describeRoute } from "../../util/describe-route.js";
import { inputSchemaOf, outputSchemaOf, requiredIn } from "./schemas.js";

/** A route as a tool. */
export interface RouteTool {
  readonly route: Route;
  /** Its entry in `tools/list`. */
  readonly listing: Tool;
  /** The headers that a call takes over from the MCP request, in lower case. */
  readonly credentials: readonly string[];
}

export const JSON_TYPE = "application/json";

/** Throws for a route that cannot be a tool of this endpoint. */
export function toolOf(described: RouteDescription, endpoint: Route): RouteTool {
  const { route, doc, deprecated, middleware } = described;
  const [method = ""] = route.methods;
  const guards = middleware.filter((each) => each.appliesTo?.(route, method) ?? true);
  const keys = securityOf(guards).map(({ scheme }) => Object(scheme));
  const credentials = [
    "authorization",
    "cookie",
    ...keys.filter((key) => key.in === "header").map((key) => `${key.name}`.toLowerCase()),
  ];
  try {
    checkRoute(described, endpoint);
    checkHeaders(described, guards, credentials);
    const { summary, description, deprecated: isMarked } = doc || {};
    const purpose =
      summary || description ? [summary, description] : [`${method} ${route.pattern}`];
    const words = [(deprecated || isMarked) && "Deprecated.", ...purpose];
    const outputSchema = outputSchemaOf(described);
    const listing = {
      name: route.name,
      ...(summary && { title: summary }),
      description: words.filter(Boolean).join("\n\n"),
      inputSchema: inputSchemaOf(described),
      ...(outputSchema && { outputSchema }),
      annotations: {
        readOnlyHint: ["GET", "QUERY"].includes(method),
        idempotentHint: ["GET", "QUERY", "PUT", "DELETE"].includes(method),
      },
    };
    return { route, listing: listing as Tool, credentials };
  } catch (cause) {
    throw new TypeError(`mcp: ${describeRoute(route)} cannot be a tool: ${reasonOf(cause)}`, {
      cause,
    });
  }
}

export function securityOf(guards: readonly Middleware[]): Security[] {
  return guards.flatMap(({ anyOf, security }) => (anyOf ? securityOf(anyOf) : (security ?? [])));
}

function checkRoute(described: RouteDescription, endpoint: Route): void {
  const { route, status, servesFiles, consumes, produces } = described;
  const { body, events } = route.definition;
  const method = route.methods.join();
  if (!/^[\w.-]{1,128}$/.test(route.name ?? ""))
    throw new TypeError('it needs a name of up to 128 ASCII letters, digits, "_", "-" and ".".');
  if (!/^(GET|QUERY|POST|PUT|PATCH|DELETE)$/.test(method))
    throw new TypeError("it needs exactly one method of GET, QUERY, POST, PUT, PATCH and DELETE.");
  if (events || status === 101) throw new TypeError("it keeps its connection open.");
  if (servesFiles) throw new TypeError("it serves files.");
  if (body && method === "GET") throw new TypeError("a GET cannot carry its body.");
  if (body && !consumes.includes(JSON_TYPE)) throw new TypeError("its decoders do not read JSON.");
  if (!produces.includes(JSON_TYPE)) throw new TypeError("its encoders do not write JSON.");
  if (route.host !== undefined && route.host !== endpoint.host)
    throw new TypeError("it has another host. Register mcp in a group with the same one.");
}

function checkHeaders(
  described: RouteDescription,
  guards: readonly Middleware[],
  credentials: readonly string[],
): void {
  const { headers } = described.route.definition;
  const ofGuards = guards.flatMap((guard) => guard.headers ?? []).filter((each) => each.required);
  // 428 is the answer to a request without a precondition (RFC 6585, 3).
  const errors = guards.flatMap((guard) => guard.errors ?? []);
  const missing = [
    ...(headers ? requiredIn(headers, described) : []),
    ...ofGuards.map(({ name }) => name),
    ...(errors.some(({ definition }) => definition.status === 428) ? ["If-Match"] : []),
  ].find((name) => !credentials.includes(name.toLowerCase()));
  if (missing) throw new TypeError(`it needs the header ${missing}, which a call cannot set.`);
}
