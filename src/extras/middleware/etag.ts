import fresh from "fresh";
import type { AnyContext, Middleware } from "../../index.js";

/**
 * Gives each buffered 200 to a GET an `ETag` from its bytes, unless it has one, and answers 304
 * when the client's copy matches. A response that may not be stored gets neither.
 *
 * @example
 * app.use(etag());
 */
export function etag(): Middleware {
  return async (c, next) => {
    await next();
    const { res } = c;
    if (res.status !== 200 || (c.method !== "GET" && c.method !== "HEAD")) return;
    if (/\bno-store\b/i.test(res.headers.get("cache-control") ?? "")) return;
    const body = res.headers.has("etag") ? undefined : res.bytes();
    if (body !== undefined) res.headers.set("etag", await tagOf(body));
    if (isFresh(c)) res.status = 304;
  };
}

async function tagOf(bytes: Uint8Array): Promise<string> {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes), 0, 18);
  return `"${btoa(String.fromCharCode(...digest))}"`;
}

/** Whether the client's copy still matches the response's `ETag` or `Last-Modified`. */
export function isFresh(c: AnyContext): boolean {
  if (c.method !== "GET" && c.method !== "HEAD") return false;
  // Cache-Control is left out: fetch() adds no-cache to every conditional request.
  const asked = {
    "if-none-match": c.header("if-none-match"),
    "if-modified-since": c.header("if-modified-since"),
  };
  const { headers } = c.res;
  return fresh(asked, { etag: headers.get("etag"), "last-modified": headers.get("last-modified") });
}
