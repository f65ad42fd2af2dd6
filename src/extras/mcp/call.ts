import type { CallToolResult } from "@modelcontextprotocol/server";
import type { Context, ParamValues, Route } from "../../index.js";
import { fetchRoute } from "./own-route.js";
import { JSON_TYPE, type RouteTool } from "./tool.js";

/** Sends a tool's arguments to its route, through the whole lifecycle. */
export async function callTool(
  c: Context,
  { route, listing, credentials }: RouteTool,
  given: Readonly<Record<string, unknown>>,
): Promise<CallToolResult> {
  const { params = {}, query = {}, body } = given;
  const known = Object.keys(listing.inputSchema.properties ?? {});
  // Models often send `{}` or `null` for a part that the tool does not have.
  const unknown = Object.keys(given).filter(
    (name) => !known.includes(name) && !isEmpty(given[name]),
  );
  // A misspelt optional value would be left out, and `DELETE /notes{/:id}` would then mean all notes.
  const inPath = Object(listing.inputSchema.properties?.params).properties ?? {};
  unknown.push(...Object.keys(params ?? {}).filter((name) => !Object.hasOwn(inPath, name)));
  if (unknown.length > 0) return invalid(c, listing.inputSchema);
  const path =
    isRecord(params) && isRecord(query) && pathOf(c, route, Object(params), Object(query));
  if (!path) return invalid(c, listing.inputSchema);

  const headers = new Headers({ accept: JSON_TYPE });
  for (const name of credentials) {
    const value = c.header(name);
    if (value !== undefined) headers.set(name, value);
  }
  // In the caller's locale, another route may have this path.
  const [first] = route.locales;
  if (first && !route.locales.includes(c.locale)) headers.set("accept-language", first);
  const hasBody = known.includes("body") && body !== undefined;
  if (hasBody) headers.set("content-type", JSON_TYPE);
  const init = { method: route.methods[0], headers, body: hasBody ? JSON.stringify(body) : null };
  return resultOf(await fetchRoute(c, route, path, init));
}

/** `undefined` unless these values lead to this route. */
function pathOf(c: Context, route: Route, params: ParamValues, query: object): string | undefined {
  let url: string;
  try {
    // It refuses dot segments, and values that would match another pattern.
    url = c.build(route.name as string, params, { query: searchOf(query) });
  } catch {
    return undefined;
  }
  // It does not know the request's host, on which a route of that host's own would go first.
  const path = url.slice(c.basePath.length).replace(/\?.*/, "");
  const prefix = /^\/[^/]*/.exec(path)?.[0] ?? "";
  const isLocale = route.locales.some((each) => `/${each}`.toLowerCase() === prefix.toLowerCase());
  const paths = isLocale ? [path, path.slice(prefix.length) || "/"] : [path];
  const found = paths.map((each) => c.match(route.methods[0] as string, each)?.route);
  return found.some((other) => other?.host !== undefined && other !== route) ? undefined : url;
}

/** What plain text would not bring back whole goes as JSON, under a name that ends in `{}`. */
function searchOf(query: object): URLSearchParams {
  const search = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    const items: unknown[] = Array.isArray(value) ? value : [value];
    if (items.length > 0 && items.every((item) => typeof item !== "object"))
      for (const item of items) search.append(name, `${item}`);
    else search.append(`${name}{}`, JSON.stringify(value));
  }
  return search;
}

async function resultOf(response: Response): Promise<CallToolResult> {
  const { ok, status, headers } = response;
  const type = headers.get("content-type")?.split(";")[0]?.trim().toLowerCase() ?? "";
  const isJson = /[/+]json$/.test(type);
  const isText = isJson || /^text\/(?!event-stream)|[/+]xml$/.test(type);
  if (!isText) await response.body?.cancel();
  const text = isText ? await response.text() : "";
  if (ok && isJson && text) return { ...textResult(text), structuredContent: JSON.parse(text) };
  if (ok && text) return textResult(text);
  const head = JSON.stringify({
    status,
    location: headers.get("location") ?? undefined,
    retryAfter: headers.get("retry-after") ?? undefined,
    omittedBody: isText ? undefined : type || undefined,
  });
  if (ok) return textResult(head);
  // An app's own error shape may not name the status.
  return { ...textResult(...(text ? [text, head] : [head])), isError: true };
}

/** For arguments that make no request. The schema tells a model how to try again. */
function invalid(c: Context, inputSchema: object): CallToolResult {
  const problem = {
    title: c.t("status.422"),
    status: 422,
    detail: c.t("error.invalid"),
    inputSchema,
  };
  return { ...textResult(JSON.stringify(problem)), isError: true };
}

function textResult(...texts: string[]): CallToolResult {
  return { content: texts.map((text) => ({ type: "text", text })) };
}

/** `null` counts, as an empty one. */
function isRecord(value: unknown): boolean {
  return typeof value === "object" && !Array.isArray(value);
}

function isEmpty(value: unknown): boolean {
  return typeof value === "object" && Object.keys(value ?? {}).length === 0;
}
