type Verdict = boolean | PromiseLike<boolean>;
type OriginTest<Context> = (origin: string, c: Context) => Verdict;

/** Goes on with a verdict, at once if it is no promise. Only `true` admits. */
export function whenKnown(verdict: Verdict, then: (isAdmitted: boolean) => unknown): unknown {
  if (typeof verdict !== "object") return then(verdict === true);
  return Promise.resolve(verdict).then((awaited) => then(awaited === true));
}

/** Configured origins are normalised, so a trailing slash or a default port does no harm. */
export function originTest<Context>(
  origins: string | readonly string[] | OriginTest<Context>,
  owner: string,
): OriginTest<Context> {
  if (typeof origins === "function") return origins;
  const known = new Set([origins].flat().map((origin) => normalise(origin, owner)));
  return (origin) => known.has(origin);
}

/** Behind a proxy that ends TLS, our own pages are https while the request looks like http. */
export function isOwnOrigin(origin: string, url: URL): boolean {
  return origin === url.origin || origin === `https://${url.host}`;
}

function normalise(origin: string, owner: string): string {
  const url = URL.canParse(origin) ? new URL(origin) : undefined;
  if (url?.host && !url.host.includes("*") && url.pathname.length <= 1)
    return `${url.protocol}//${url.host}`;
  throw new TypeError(
    `${owner}: "${origin}" is not an origin such as "https://example.com". For patterns, pass a function.`,
  );
}
