import type { Context, ResponseHeaders } from "../../../index.js";
import { boundedMemo } from "../../../util/memo.js";
import type { Entry } from "./store.js";

/** In seconds. */
export interface Lifetime {
  readonly maxAge: number;
  readonly staleWhileRevalidate: number;
  readonly staleIfError: number;
}

const CREDENTIAL = /(^|-)(authorization|auth|cookie|token|jwt|secret|session|(api)?key)($|-)/;
const isCredential = /* @__PURE__ */ boundedMemo((name) => CREDENTIAL.test(name));

/** The names of the request's headers that say who is asking. */
export function credentialsOf(c: Context): string[] {
  // In `around`, a schema may have dropped some from `c.headers`.
  const names = ["authorization", "cookie", "x-api-key", ...Object.keys(c.headers)];
  return names.filter((name) => isCredential(name) && c.header(name));
}

export function varyOf(headers: ResponseHeaders): string[] {
  return (
    headers
      .get("vary")
      ?.toLowerCase()
      .match(/[^\s,]+/g) ?? []
  );
}

export function userOf(c: Context): unknown {
  return Object(c.state).user;
}

/** Whether the response, as it stands, may be given to others. `session` adds `Vary: Cookie` when it is read. */
export function mayStore(c: Context, isScoped: boolean): boolean {
  const { headers } = c.res;
  const vary = varyOf(headers);
  if (headers.has("set-cookie") || vary.includes("*")) return false;
  if (/\b(private|no-store|no-cache)\b/i.test(headers.get("cache-control") ?? "")) return false;
  return !hasNonce(headers) && (isScoped || !(vary.includes("cookie") || userOf(c)));
}

/** A page's nonce is for one response. Used again, it is no secret, or does not fit the new header. */
function hasNonce(headers: ResponseHeaders): boolean {
  const isIn = (name: string): boolean => /'nonce-/i.test(headers.get(name) ?? "");
  if (!isIn("content-security-policy") && !isIn("content-security-policy-report-only"))
    return false;
  return /html|svg/i.test(headers.get("content-type") ?? "");
}

/** The route's own `Cache-Control` can only shorten the times (RFC 9111, 4.2.1 and 4.2.4). */
export function lifetimeOf({ headers }: Entry, given: Lifetime): Lifetime {
  const policy = headers["cache-control"];
  if (!policy) return given;
  const [, seconds = Infinity] =
    /\bs-maxage="?(-?\d+)/i.exec(policy) ?? /\bmax-age="?(-?\d+)/i.exec(policy) ?? [];
  const maxAge = Math.max(0, Math.min(given.maxAge, Number(seconds)));
  if (!/\b(must|proxy)-revalidate\b/i.test(policy)) return { ...given, maxAge };
  return { maxAge, staleWhileRevalidate: 0, staleIfError: 0 };
}

/** For how many milliseconds an entry can be of use. */
export function ttlOf({ maxAge, staleWhileRevalidate, staleIfError }: Lifetime): number {
  return 1000 * (maxAge + Math.max(staleWhileRevalidate, staleIfError));
}

/** In seconds. Another replica's clock may be ahead. */
export function ageOf({ createdAt }: Entry): number {
  return Math.max(0, Math.floor((Date.now() - createdAt) / 1000));
}

/** Never `public`, which would let a proxy keep answers to `Authorization` (RFC 9111, 3.5). */
export function cacheControlOf(lifetime: Lifetime): string {
  const { maxAge, staleWhileRevalidate, staleIfError } = lifetime;
  const directives = [`max-age=${maxAge}`];
  if (staleWhileRevalidate) directives.push(`stale-while-revalidate=${staleWhileRevalidate}`);
  if (staleIfError) directives.push(`stale-if-error=${staleIfError}`);
  return directives.join(", ");
}
