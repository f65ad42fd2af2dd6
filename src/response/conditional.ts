import fresh from "fresh";
import type { AnyContext } from "../request/context.js";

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
