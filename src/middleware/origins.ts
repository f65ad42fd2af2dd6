import type { Context } from "../request/context.js";

/** Origins such as `https://app.example.com`, or a function that judges one. */
export type Origins = string | readonly string[] | ((origin: string, c: Context) => boolean);

/** Configured origins are normalised, so a trailing slash or a default port does no harm. */
export function originTest(
  origins: Origins,
  owner: string,
): (origin: string, c: Context) => boolean {
  if (typeof origins === "function") return origins;
  const known = new Set([origins].flat().map((origin) => normalise(origin, owner)));
  return (origin) => known.has(origin);
}

function normalise(origin: string, owner: string): string {
  const url = URL.canParse(origin) ? new URL(origin) : undefined;
  if (url?.host && !url.host.includes("*") && url.pathname.length <= 1)
    return `${url.protocol}//${url.host}`;
  throw new TypeError(
    `${owner}: "${origin}" is not an origin such as "https://example.com". For patterns, pass a function.`,
  );
}
