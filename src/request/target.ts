import { tryDecode } from "../routing/url.js";

/** Whatever a URL parser would change or an escape could hide. */
const NEEDS_NORMALISING = /^[^/]|[^\w/.~!$&'()*+,;=:@-]|\/\./;
const UNRESERVED = /[\w.~-]/;

/**
 * The path of a request target in one spelling (RFC 3986, 6.2.2): no dot segments, and no escapes
 * for plain letters. A guard that compares `c.path` therefore sees what the router will see.
 */
export function pathOf(target: string): string {
  const mark = target.indexOf("?");
  const path = mark === -1 ? target : target.slice(0, mark);
  if (!NEEDS_NORMALISING.test(path)) return path;
  const absolute = path.startsWith("/") ? `http://host${escapeRawBytes(path)}` : path;
  if (!URL.canParse(absolute)) return path;
  const { pathname } = new URL(absolute);
  if (tryDecode(pathname) === undefined) return pathname;
  return pathname.replace(/%[\da-f]{2}/gi, (sequence) => {
    const character = String.fromCharCode(Number.parseInt(sequence.slice(1), 16));
    return UNRESERVED.test(character) ? character : sequence.toUpperCase();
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
