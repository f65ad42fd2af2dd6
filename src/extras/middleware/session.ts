import { stringifySetCookie } from "cookie";
import type { Context, CookieOptions, Middleware } from "../../index.js";
import type { Awaitable } from "../../util/awaitable.js";
import { cookieValues } from "../../util/cookies.js";
import { named } from "../../util/named.js";
import { checkOptionNames } from "../../util/options.js";
import { type Opened, SessionCookie } from "./session-cookie.js";

/** A function is asked whenever a cookie is opened or sealed, for a secret that is not there when the app is made. */
export type SessionSecret =
  string | readonly string[] | ((c: Context) => Awaitable<string | readonly string[] | undefined>);

/** The options of `session`. */
export interface SessionOptions<Secret = string | readonly string[]> {
  /** Random text of 32 characters or more. Of several, the first seals and all open. */
  readonly secret: Secret;
  /** The cookie's name. Default `session`. */
  readonly name?: string;
  /** Seconds that a session lasts after its last change. Default: a week. */
  readonly maxAge?: number;
  readonly cookie?: Omit<CookieOptions, "maxAge" | "expires">;
}

const MIN_SECRET_LENGTH = 32;
const MAX_COOKIE_SIZE = 4096;
/** Each one that is tried costs a decryption. */
const MAX_NAMESAKES = 10;
const EMPTY = "{}";

/** A cookie to set, and the data in it. */
interface Update {
  readonly json: string;
  readonly value: string;
  readonly maxAge: number;
}

/**
 * Keeps `c.state.session` in an encrypted cookie. A change is saved if the request succeeds, or if
 * the resolver made it. Setting the session to `{}` ends it, whatever becomes of the request.
 *
 * @example
 * const site = app.use(session<{ name: string }>({ secret: process.env.SESSION_SECRET ?? "" }));
 * site.get("/me", (c) => c.state.session.name ?? "stranger");
 */
export function session<Data extends object = Record<string, unknown>>(
  options: SessionOptions<SessionSecret>,
): Middleware<{ session: Partial<Data> }> {
  checkOptionNames(options, ["secret", "name", "maxAge", "cookie"], "session");
  const { name = "session", maxAge = 7 * 24 * 3600, cookie: attributes } = options;
  const cookieFor = cookieMaker(name, options.secret);
  if (!Number.isInteger(maxAge) || maxAge < 1) {
    throw new TypeError(`session: maxAge must be whole seconds, 1 or more, but is "${maxAge}".`);
  }
  checkCookie(name, attributes ?? {});

  /** The cookie that some data needs, if any. */
  const updateFor = async (json: string, visit: Visit): Promise<Update | undefined> => {
    const { opened, stored } = visit;
    if (json === stored && !opened?.hasOldKey) return undefined;
    if (json === EMPTY) return { json, value: "", maxAge: 0 };
    const now = Math.floor(Date.now() / 1000);
    // Moving to a new key does not lengthen a session.
    const expires = opened && json === stored ? opened.expires : now + maxAge;
    const value = await (await cookieFor(visit.c)).seal(JSON.parse(json), expires);
    if (name.length + value.length <= MAX_COOKIE_SIZE)
      return { json, value, maxAge: expires - now };
    throw new RangeError(
      `The session is too large for its cookie "${name}": the limit is ${MAX_COOKIE_SIZE} bytes. Store an ID in it, and the data elsewhere.`,
    );
  };

  const middleware: Middleware<{ session: Partial<Data> }> = async (c, next) => {
    let opened: Opened | undefined;
    // Another app on this host or a parent domain may use the same name.
    for (const sent of cookieValues(c.header("cookie"), name).slice(0, MAX_NAMESAKES)) {
      opened ??= await (await cookieFor(c)).open(sent);
    }
    const visit = new Visit(c, opened);
    let prepared: Update | undefined;
    let hasSucceeded = false;
    const save = async ({ res, state, error }: Context): Promise<void> => {
      if (!visit.isUsed) return;
      // Middleware may have caught an error, and answered it with a status of its own.
      if (!error && res.status >= (hasSucceeded ? 400 : 500)) visit.undo();
      res.headers.append("vary", "Cookie");
      const json = visit.toJson(state);
      const update = json === prepared?.json ? prepared : await updateFor(json, visit);
      if (update === undefined) return;
      keepFromSharedCaches(res.headers);
      res.setCookie(name, update.value, { ...attributes, maxAge: update.maxAge });
    };
    // The hook queues again to be the last, because any other may still turn a success into an error.
    c.beforeSend((early) => early.beforeSend(save));
    try {
      await next();
      hasSucceeded = c.res.status < 400;
      // Done now and not only in the hook: a cache further out must see the Vary, and a transaction
      // must roll back if sealing fails.
      if (visit.isUsed || mayReadLater(c)) c.res.headers.append("vary", "Cookie");
      if (visit.isUsed) prepared = await updateFor(visit.toJson(c.state), visit);
    } catch (error) {
      visit.undo();
      throw error;
    }
  };
  return named("session", middleware);
}

/** The keys are derived again only when the secrets change. */
function cookieMaker(
  name: string,
  secret: SessionSecret,
): (c: Context) => Awaitable<SessionCookie> {
  let last: { id: string; cookie: SessionCookie } | undefined;
  const cookieOf = (given: string | readonly string[] | undefined): SessionCookie => {
    const secrets = [given ?? []].flat();
    if (secrets.length === 0 || !secrets.every((each) => each?.length >= MIN_SECRET_LENGTH)) {
      throw new TypeError(
        `session needs a secret of ${MIN_SECRET_LENGTH} characters or more. Make one with: openssl rand -base64 32`,
      );
    }
    const id = JSON.stringify(secrets);
    if (last?.id !== id) last = { id, cookie: new SessionCookie(name, secrets) };
    return last.cookie;
  };
  if (typeof secret === "function") return async (c) => cookieOf(await secret(c));
  const cookie = cookieOf(secret);
  return () => cookie;
}

/** A stream can read the session after the head has left. A file does not, and has a length. */
function mayReadLater({ res }: Context): boolean {
  if (res.headers.has("content-length") || !res.headers.has("content-type")) return false;
  const policy = res.headers.get("cache-control") ?? "";
  return !/\b(public|immutable|no-store)\b/i.test(policy) && res.bytes() === undefined;
}

/** The session during one request. It stands behind `c.state.session`. */
class Visit {
  readonly opened: Opened | undefined;
  /** The data as the cookie held it, in JSON. */
  readonly stored: string;
  #isUsed = false;
  readonly c: Context;
  #data: object | undefined;
  #isEnded = false;
  /** What the code that renders an error, or outlives a route, makes of it: by its `c.state`. */
  readonly #afresh = new Map<object, object | undefined>();

  constructor(c: Context, opened: Opened | undefined) {
    this.opened = opened;
    this.c = c;
    this.#data = opened?.data ?? {};
    this.stored = JSON.stringify(this.#data);
    const visit = this;
    Object.defineProperty(c.state, "session", {
      enumerable: true,
      configurable: true,
      get(this: object) {
        return visit.#read(this);
      },
      set(this: object, value: object | undefined) {
        visit.#write(this, value);
      },
    });
  }

  /** `delete c.state.session` counts as a use, and ends the session. */
  get isUsed(): boolean {
    return this.#isUsed || !Object.getOwnPropertyDescriptor(this.c.state, "session")?.get;
  }

  toJson(state: { session?: object }): string {
    return JSON.stringify(state.session ?? {});
  }

  #read(state: object): object | undefined {
    this.#isUsed = true;
    if (this.#isOrdinary(state)) return this.#data;
    if (!this.#afresh.has(state)) this.#afresh.set(state, this.#withoutChanges());
    return this.#afresh.get(state);
  }

  undo(): void {
    this.#data = this.#withoutChanges();
  }

  #write(state: object, value: object | undefined): void {
    this.#isUsed = true;
    if (!this.#isOrdinary(state)) return void this.#afresh.set(state, value);
    this.#data = value;
    this.#isEnded ||= isEmpty(value);
  }

  #isOrdinary(state: object): boolean {
    const { error, state: shared } = this.c;
    return error === undefined && (state === shared || Object.getPrototypeOf(state) === shared);
  }

  #withoutChanges(): object {
    return this.#isEnded || isEmpty(this.#data) ? {} : JSON.parse(this.stored);
  }
}

function isEmpty(data: object | undefined): boolean {
  return Object.values(data ?? {}).every((value) => value === undefined);
}

/** A shared cache that stored the cookie would hand one reader's session to the next. */
function keepFromSharedCaches(headers: Context["res"]["headers"]): void {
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
