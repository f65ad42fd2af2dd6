type QueryValue = string | number | boolean | Date | null | undefined;

/** A query to append to a URL. An array repeats its key; `null` and `undefined` are left out. */
export type QueryValues = Readonly<Record<string, QueryValue | readonly QueryValue[]>>;

/** What a built URL can carry beside the route's own values. */
export interface UrlOptions {
  readonly query?: QueryValues | URLSearchParams;
  /** One of the app's locales. It goes into the path or the query, as `localeFrom` says. */
  readonly locale?: string;
}

/** Turns query values into the platform's encoder for them. */
export function toSearchParams(query: UrlOptions["query"] = {}): URLSearchParams {
  if (query instanceof URLSearchParams) return new URLSearchParams(query);
  const search = new URLSearchParams();
  for (const [key, values] of Object.entries(query)) {
    for (const value of [values].flat()) {
      if (value === undefined || value === null) continue;
      search.append(key, value instanceof Date ? value.toISOString() : String(value));
    }
  }
  return search;
}

/** Appends a query, unless it is empty. */
export function withQuery(path: string, search: URLSearchParams): string {
  const query = `${search}`;
  return query ? `${path}?${query}` : path;
}

/** The part of `path` below `prefix`, or `undefined` if it lies elsewhere. */
export function stripPrefix(path: string, prefix: string): string | undefined {
  if (!path.startsWith(prefix)) return undefined;
  if (path.length === prefix.length) return "/";
  return path[prefix.length] === "/" ? path.slice(prefix.length) : undefined;
}

/** The same path with its trailing slash added or removed. */
export function toggleSlash(path: string): string {
  return path.endsWith("/") ? path.slice(0, -1) : `${path}/`;
}

/** Decodes percent-escapes, or gives `undefined` if one is malformed or not UTF-8. */
export function tryDecode(text: string): string | undefined {
  try {
    return decodeURIComponent(text);
  } catch {
    return undefined;
  }
}
