import fresh from "fresh";

/** The part of a `Context` that this needs. */
interface Conditional {
  readonly method: string;
  readonly res: { readonly headers: { get(name: string): string | undefined } };
  header(name: string): string | undefined;
}

/** Whether the client's copy still matches the response's `ETag` or `Last-Modified`. */
export function isFresh(c: Conditional): boolean {
  if (c.method !== "GET" && c.method !== "HEAD") return false;
  // Cache-Control is left out: fetch() adds no-cache to every conditional request.
  const asked = {
    "if-none-match": c.header("if-none-match"),
    "if-modified-since": c.header("if-modified-since"),
  };
  const { headers } = c.res;
  return fresh(asked, { etag: headers.get("etag"), "last-modified": headers.get("last-modified") });
}
