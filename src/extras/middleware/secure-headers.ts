import type { Middleware } from "../../index.js";
import { named } from "../../util/named.js";

const HSTS = "strict-transport-security";

/** None of them stops a page from loading its own scripts, styles or images. */
const DEFAULTS = {
  "content-security-policy": "base-uri 'self'; object-src 'none'; frame-ancestors 'self'",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "strict-origin-when-cross-origin",
  [HSTS]: "max-age=31536000",
  "x-content-type-options": "nosniff",
  "x-frame-options": "SAMEORIGIN",
};

/**
 * Sets defensive headers on every response, errors too. `overrides` replaces or adds headers by
 * name, and `false` leaves one out.
 *
 * @example
 * app.use(secureHeaders({ "content-security-policy": "default-src 'self'" }));
 */
export function secureHeaders(
  overrides: Readonly<Record<string, string | false>> = {},
): Middleware {
  const chosen = new Map<string, string | false>(Object.entries(DEFAULTS));
  for (const [name, value] of Object.entries(overrides)) {
    if (!name.includes("-") || !/^[\w!#$%&'*+.^`|~-]+$/.test(name))
      throw new TypeError(`secureHeaders takes header names, but got "${name}".`);
    chosen.set(name.toLowerCase(), value);
  }
  const middleware: Middleware = (c, next) => {
    for (const [name, value] of chosen) {
      // RFC 6797, 7.2 forbids it over plain HTTP.
      if (value && (name !== HSTS || c.connection.scheme === "https"))
        c.res.headers.set(name, value);
    }
    return next();
  };
  return named("secureHeaders", middleware);
}
