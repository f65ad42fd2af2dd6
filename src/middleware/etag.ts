import { exchangeOf } from "../lifecycle/exchange.js";
import type { Middleware } from "../lifecycle/middleware.js";
import { toBytes } from "../request/bytes.js";
import { isFresh } from "../response/conditional.js";
import { BodyStream } from "../response/stream.js";

/**
 * Gives each buffered 200 to a GET an `ETag` from its bytes, unless it has one, and answers 304
 * when the client's copy matches.
 */
export function etag(): Middleware {
  return async (c, next) => {
    await next();
    const { res } = exchangeOf(c);
    if (res.closed || res.status !== 200 || (c.method !== "GET" && c.method !== "HEAD")) return;
    const body = res.content();
    if (!res.headers.has("etag") && body !== undefined && !(body instanceof BodyStream)) {
      res.headers.set("etag", await tagOf(toBytes(body)));
    }
    if (isFresh(c)) res.status = 304;
  };
}

async function tagOf(bytes: Uint8Array): Promise<string> {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes), 0, 18);
  return `"${btoa(String.fromCharCode(...digest))}"`;
}
