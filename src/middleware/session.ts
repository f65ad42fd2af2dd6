import { exchangeOf } from "../lifecycle/exchange.js";
import type { Middleware } from "../lifecycle/middleware.js";
import { type CookieOptions, formatCookie } from "../response/cookie.js";
import { checkOptionNames } from "../setup/check-options.js";
import { SessionCookie } from "./session-cookie.js";

/** The options of `session`. */
export interface SessionOptions {
  /** Random text of 32 characters or more. Of several, the first seals and all open. */
  readonly secret: string | readonly string[];
  /** The cookie's name. Default `session`. */
  readonly name?: string;
  /** Seconds that a session lasts after its last change. Default: a week. */
  readonly maxAge?: number;
  readonly cookie?: Omit<CookieOptions, "maxAge" | "expires">;
}

const MIN_SECRET_LENGTH = 32;
const EMPTY = "{}";

/**
 * Keeps `c.state.session` in an encrypted cookie. A change is saved if the request succeeds;
 * setting the session to `{}` ends it.
 */
export function session<Data extends object = Record<string, unknown>>(
  options: SessionOptions,
): Middleware<{ session: Partial<Data> }> {
  checkOptionNames(options, ["secret", "name", "maxAge", "cookie"], "session");
  const { name = "session", maxAge = 7 * 24 * 3600, cookie: attributes } = options;
  const secrets = [options.secret].flat();
  if (secrets.length === 0 || !secrets.every((secret) => secret?.length >= MIN_SECRET_LENGTH)) {
    throw new TypeError(
      `session needs a secret of ${MIN_SECRET_LENGTH} characters or more. Make one with: openssl rand -base64 32`,
    );
  }
  if (!Number.isInteger(maxAge) || maxAge < 1) {
    throw new TypeError(`session: maxAge must be whole seconds, 1 or more, but is "${maxAge}".`);
  }
  // A name or attribute that browsers would drop should fail now, not at the first login.
  formatCookie(name, "", attributes ?? {}, false);
  const cookie = new SessionCookie(name, secrets);

  return async (c, next) => {
    const sent = exchangeOf(c).rawCookie(name);
    const opened = sent === undefined ? undefined : await cookie.open(sent);
    const before = JSON.stringify(opened?.data ?? {});
    c.state.session = opened?.data ?? {};
    c.res.headers.append("vary", "Cookie");
    await next();

    const data = c.state.session ?? {};
    const after = JSON.stringify(data);
    if (after === before && !opened?.hasOldKey) return;
    if (after === EMPTY) return c.res.setCookie(name, "", { ...attributes, maxAge: 0 });
    const now = Math.floor(Date.now() / 1000);
    // Moving to a new key does not lengthen a session.
    const expires = opened && after === before ? opened.expires : now + maxAge;
    c.res.setCookie(name, await cookie.seal(data, expires), {
      ...attributes,
      maxAge: expires - now,
    });
  };
}
