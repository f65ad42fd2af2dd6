import { parseCookie } from "cookie";

const HIGH_BYTE = /[\x80-\xff]/;

/** The cookies of a `Cookie` header. Of two with one name, the first counts. */
export function cookiesOf(header = ""): Record<string, string | undefined> {
  return parseCookie(HIGH_BYTE.test(header) ? header.split(";").map(asUtf8).join(";") : header);
}

/** Every value of one name, as a browser sends them when paths or domains differ. */
export function cookieValues(header: string | undefined, name: string): string[] {
  const pairs = header?.split(";").filter((pair) => pair.includes(name)) ?? [];
  return pairs.flatMap((pair) => parseCookie(pair)[name] ?? []);
}

/** Browsers send what a script stored as raw UTF-8, and servers hand that over as Latin-1. */
function asUtf8(pair: string): string {
  // Bun has decoded it already.
  if (/[^\0-\xff]/.test(pair)) return pair;
  try {
    return decodeURIComponent(
      pair.replace(/[%\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`),
    );
  } catch {
    return pair;
  }
}

/** Adds a `Set-Cookie` line, and drops the one that it would overwrite (RFC 6265, 5.3). */
export function withCookie(lines: readonly string[], line: string): string[] {
  const start = line.slice(0, line.indexOf("=") + 1);
  const isSame = (each: string): boolean =>
    each.startsWith(start) && scopeOf(each) === scopeOf(line);
  return [...lines.filter((each) => start === "" || !isSame(each)), line];
}

function scopeOf(line: string): string {
  const attributes = new Map<string, string>();
  for (const attribute of line.split(";").slice(1)) {
    const [name = "", ...value] = attribute.split("=");
    attributes.set(name.trim().toLowerCase(), value.join("=").trim());
  }
  const domain = attributes.get("domain")?.toLowerCase().replace(/^\./, "");
  return JSON.stringify([attributes.get("path"), domain, attributes.has("partitioned")]);
}
