import { stringifySetCookie } from "cookie";

/** The attributes of a cookie. */
export interface CookieOptions {
  /** Seconds until it expires. Zero deletes it. */
  readonly maxAge?: number;
  readonly expires?: Date;
  readonly domain?: string;
  /** Default `/`. */
  readonly path?: string;
  /** Default `true`. */
  readonly httpOnly?: boolean;
  /** Default `true` over HTTPS, and wherever browsers demand it. */
  readonly secure?: boolean;
  /** Default `"lax"`. */
  readonly sameSite?: "lax" | "strict" | "none";
  readonly partitioned?: boolean;
}

/** Browsers drop a cookie whose name and value are longer (RFC 6265bis, 5.6). */
const MAX_SIZE = 4096;

/** Makes a `Set-Cookie` line, and throws where a browser would drop the cookie without a word. */
export function formatCookie(
  name: string,
  value: string,
  options: CookieOptions,
  isHttps: boolean,
): string {
  const { path = "/", httpOnly = true, sameSite = "lax" } = options;
  const needsSecure =
    /^__(host|secure)-/i.test(name) || sameSite === "none" || options.partitioned === true;
  const secure = options.secure ?? (needsSecure || isHttps);
  const refuse = (reason: string): never => {
    throw new TypeError(`Browsers would drop the cookie "${name}": ${reason}.`);
  };
  if (needsSecure && !secure) refuse("its prefix or attributes need secure: true");
  if (/^__host-/i.test(name) && (path !== "/" || options.domain !== undefined)) {
    refuse('a __Host- cookie needs the path "/" and no domain');
  }
  const line = stringifySetCookie({ ...options, name, value, path, httpOnly, sameSite, secure });
  const size = line.indexOf(";") - 1;
  if (size > MAX_SIZE) refuse(`it has ${size} bytes, and the limit is ${MAX_SIZE}`);
  return line;
}
