import type { Middleware } from "../../index.js";
import { isFresh } from "../../util/fresh.js";
import { named } from "../../util/named.js";

/**
 * Gives each buffered 200 to a GET an `ETag` from its bytes, unless it has one, and answers 304
 * when the client's copy matches. A response that may not be stored gets neither.
 *
 * @example
 * app.use(etag());
 */
export function etag(): Middleware {
  const middleware: Middleware = async (c, next) => {
    await next();
    const { res } = c;
    if (res.status !== 200 || (c.method !== "GET" && c.method !== "HEAD")) return;
    if (/\bno-store\b/i.test(res.headers.get("cache-control") ?? "")) return;
    const body = res.headers.has("etag") ? undefined : res.bytes();
    if (body !== undefined) res.headers.set("etag", await tagOf(body));
    if (isFresh(c)) res.status = 304;
  };
  return named("etag", middleware);
}

export async function tagOf(bytes: Uint8Array): Promise<string> {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes), 0, 18);
  return `"${btoa(String.fromCharCode(...digest))}"`;
}
