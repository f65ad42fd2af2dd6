import { parseCookie, stringifySetCookie } from "cookie";
import type { Context, CookieOptions, Middleware } from "../index.js";
import { checkOptionNames } from "./options.js";
import { type Opened, SessionCookie } from "./session-cookie.js";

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
 * Keeps `c.state.session` in an encrypted cookie. A change is saved if the request succeeds, or if
 * the resolver made it. Setting the session to `{}` ends it, whatever becomes of the request.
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
  checkCookie(name, attributes ?? {});
  const cookie = new SessionCookie(name, secrets);

  const save = async (c: Context, visit: Visit, opened: Opened | undefined): Promise<void> => {
    if (!visit.isUsed) return;
    c.res.headers.append("vary", "Cookie");
    const data = visit.read(c.state) ?? {};
    const after = JSON.stringify(data);
    const isChanged = after !== visit.stored;
    if (!isChanged && !opened?.hasOldKey) return;
    keepFromSharedCaches(c);
    if (after === EMPTY) return c.res.setCookie(name, "", { ...attributes, maxAge: 0 });
    const now = Math.floor(Date.now() / 1000);
    // Moving to a new key does not lengthen a session.
    const expires = opened && !isChanged ? opened.expires : now + maxAge;
    const value = await cookie.seal(data, expires);
    c.res.setCookie(name, value, { ...attributes, maxAge: expires - now });
  };

  return async (c, next) => {
    const sent = parseCookie(c.header("cookie") ?? "")[name];
    const opened = sent === undefined ? undefined : await cookie.open(sent);
    const visit = new Visit(c, opened?.data ?? {});
    // The hook queues again to be the last, because any other may still turn a success into an error.
    c.beforeSend((early) => early.beforeSend((last) => save(last, visit, opened)));
    try {
      await next();
    } catch (error) {
      visit.undo();
      throw error;
    }
    // Now and not only in the hook, so that a cache further out sees it.
    if (visit.isUsed) c.res.headers.append("vary", "Cookie");
  };
}

/** The session during one request. It stands behind `c.state.session`. */
class Visit {
  /** The data as the cookie held it, in JSON. */
  readonly stored: string;
  isUsed = false;
  readonly #c: Context;
  #data: object | undefined;
  #isEnded = false;
  /** What the code that renders an error, or outlives a route, makes of it: by its `c.state`. */
  readonly #afresh = new Map<object, object | undefined>();

  constructor(c: Context, data: object) {
    this.stored = JSON.stringify(data);
    this.#c = c;
    this.#data = data;
    const visit = this;
    Object.defineProperty(c.state, "session", {
      enumerable: true,
      configurable: true,
      get(this: object) {
        return visit.read(this);
      },
      set(this: object, value: object | undefined) {
        visit.#write(this, value);
      },
    });
  }

  read(state: object): object | undefined {
    this.isUsed = true;
    if (this.#isOrdinary(state)) return this.#data;
    if (!this.#afresh.has(state)) this.#afresh.set(state, this.#withoutChanges());
    return this.#afresh.get(state);
  }

  undo(): void {
    this.#data = this.#withoutChanges();
  }

  #write(state: object, value: object | undefined): void {
    this.isUsed = true;
    if (!this.#isOrdinary(state)) return void this.#afresh.set(state, value);
    this.#data = value;
    this.#isEnded ||= isEmpty(value);
  }

  #isOrdinary(state: object): boolean {
    return this.#c.error === undefined && state === this.#c.state;
  }

  #withoutChanges(): object {
    return this.#isEnded || isEmpty(this.#data) ? {} : JSON.parse(this.stored);
  }
}

function isEmpty(data: object | undefined): boolean {
  return Object.values(data ?? {}).every((value) => value === undefined);
}

/** A shared cache that stored the cookie would hand one reader's session to the next. */
function keepFromSharedCaches({ res: { headers } }: Context): void {
  for (const [name] of [...headers]) {
    if (name.endsWith("-cache-control") || name === "surrogate-control") headers.delete(name);
  }
  const directives = headers.get("cache-control")?.match(/(?:[^,"\s]|"[^"]*")+/g) ?? [];
  const kept = directives.filter((each) => !/^(public|private|s-maxage)\b/i.test(each));
  const isUnstored = kept.some((each) => each.toLowerCase() === "no-store");
  headers.set("cache-control", (isUnstored ? kept : ["private", ...kept]).join(", "));
}

/** A name or attribute that browsers would drop should fail now, not at the first login. */
function checkCookie(name: string, attributes: CookieOptions): void {
  stringifySetCookie({ ...attributes, name, value: "" });
  const { secure, sameSite, partitioned, path = "/", domain } = attributes;
  const refuse = (reason: string): never => {
    throw new TypeError(`Browsers would drop the cookie "${name}": ${reason}.`);
  };
  if (secure === false && (/^__(host|secure)-/i.test(name) || sameSite === "none" || partitioned)) {
    refuse("its prefix or attributes need secure: true");
  }
  if (/^__host-/i.test(name) && (path !== "/" || domain !== undefined)) {
    refuse('a __Host- cookie needs the path "/" and no domain');
  }
}
