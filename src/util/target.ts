import { tryDecode } from "./url.js";

/** Whatever a URL parser would change or an escape could hide. */
const NEEDS_NORMALISING = /^[^/]|[^\w/.~!$&'()*+,;=:@-]|\/\./;
const UNRESERVED = /[\w.~-]/;

/**
 * The path of a request target, normalised without changing its meaning to anyone (RFC 3986,
 * 6.2.2): no dot segments, and no escapes for plain letters.
 */
export function pathOf(target: string): string {
  const mark = target.indexOf("?");
  const path = mark === -1 ? target : target.slice(0, mark);
  if (!NEEDS_NORMALISING.test(path)) return path;
  const absolute = path.startsWith("/") ? `http://host${escapeRawBytes(path)}` : path;
  if (!URL.canParse(absolute)) return path;
  const { pathname } = new URL(absolute);
  return tryDecode(pathname) === undefined ? pathname : unescapeOnly(UNRESERVED, pathname);
}

/** What may stand in a segment as it is, and so can be sent with or without an escape. */
const LITERAL = /[!$&'()*+,;=:@[\]^|]/;

/**
 * The router decodes each segment, so to it `/%40admin` is `/@admin`. This gives all such spellings
 * of a normalised path the same text, so that a guard on `c.path` sees what the router will see.
 */
export function unescapeLiterals(path: string): string {
  if (!path.includes("%") || tryDecode(path) === undefined) return path;
  return unescapeOnly(LITERAL, path);
}

function unescapeOnly(wanted: RegExp, path: string): string {
  return path.replace(/%[\da-f]{2}/gi, (sequence) => {
    const character = String.fromCharCode(Number.parseInt(sequence.slice(1), 16));
    return wanted.test(character) ? character : sequence.toUpperCase();
  });
}

/** The query of a request target with its question mark, or an empty string. */
export function searchOf(target: string): string {
  const mark = target.indexOf("?");
  return mark === -1 ? "" : escapeRawBytes(target.slice(mark).replace(/#.*/s, ""));
}

/** Over HTTP/2 a client can send UTF-8 unescaped, which arrives as one character for each byte. */
function escapeRawBytes(text: string): string {
  return text.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
}
