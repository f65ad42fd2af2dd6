import type { Awaitable } from "../../util/awaitable.js";
import { unescapeLiterals } from "../../util/target.js";
import { exchangeOf } from "../lifecycle/exchange.js";
import type { Context } from "../request/context.js";
import { newRequest } from "../request/web-request.js";

/** Any web-standard app. */
export type FetchFunction = {
  // As a method, so that an app may name its own types for the platform's arguments.
  fetch(request: Request, env?: unknown, context?: unknown): Awaitable<Response>;
}["fetch"];

/** A route that hands its request to another app. Its wildcard, `mounted`, is that app's path. */
export function forwardTo(other: FetchFunction): (c: Context) => Promise<Response> {
  return async (c) => {
    const depth = c.params.mounted?.length ?? 0;
    const tailOf = (whole: string): string => whole.split("/").slice(-depth).join("/");
    // The other app may tell "%2B" from "+", so a path that nobody rewrote goes on as it was sent.
    // Without locales, a route takes a locale's prefix for a segment.
    const { pathLocale } = exchangeOf(c);
    const prefix =
      pathLocale !== undefined && c.route?.locales.length === 0 ? `/${pathLocale}` : "";
    const [sent, routed] = [tailOf(c.url.pathname), tailOf(prefix + c.path)];
    const path = depth === 0 ? "" : unescapeLiterals(sent) === routed ? sent : routed;
    const url = `${c.url.origin}/${path}${c.url.search}`;
    const headers = new Headers(c.headers as Record<string, string>);
    // The body is passed on inflated and whole, within this app's limits.
    for (const name of ["content-encoding", "content-length", "transfer-encoding"])
      headers.delete(name);
    const bytes = c.method === "GET" || c.method === "HEAD" ? undefined : await c.bytes();
    if (bytes?.length) headers.set("content-length", String(bytes.length));
    const body = bytes?.length ? bytes : undefined;
    const request = newRequest(url, { method: c.method, headers, body, signal: c.signal });
    return other(request, ...(exchangeOf(c).channel.platform ?? []));
  };
}
