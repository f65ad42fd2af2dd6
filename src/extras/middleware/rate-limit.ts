import ipaddr from "ipaddr.js";
import { type Context, defineError, type Middleware, type Next } from "../../index.js";
import { named } from "../../util/named.js";
import { checkOptionNames, checkPositive } from "../../util/options.js";
import { type Count, consume, innermost, isListed, type Limiter } from "./limiter.js";
import { hashOf, Unavailable, unavailable } from "./stores.js";

type Key = string | number | undefined;

/** The options of `rateLimit`. */
export interface RateLimitOptions<Needs extends object = object> {
  /** Requests in each window. A `limiter` brings its own. */
  readonly limit?: number;
  /** Milliseconds, from a client's first request. A `limiter` brings its own. */
  readonly window?: number;
  /** Whom to count a request for. By default, and for `undefined`, it is the client's address. */
  readonly key?: (c: Context<Needs>) => Key | PromiseLike<Key>;
  /** Shares the count between replicas. Without it, each counts in its own memory. */
  readonly limiter?: Limiter;
  /** What happens to requests while the limiter's store is down. Default `"allow"`. */
  readonly whenDown?: "allow" | "refuse";
  /** How many leading bits of an IPv6 address are one client. Default 64. */
  readonly ipv6Prefix?: number;
  /** Tells this limit from others, in the headers and in a store. Default `default`. */
  readonly name?: string;
}

const OPTIONS = ["limit", "window", "key", "limiter", "whenDown", "ipv6Prefix", "name"];
const MAX_CLIENTS = 100_000;
const MAX_KEY_LENGTH = 64;

const NO_ADDRESS =
  "rateLimit knows no address for a request, so all such clients share one count. Set trustProxy, or give it a key.";

const TooMany = defineError({ status: 429, detail: "error.tryLater" });

/**
 * Answers 429 to a client that sends more than `limit` requests in a `window`.
 *
 * @example
 * app.post("/login", { use: [rateLimit({ limit: 5, window: 60_000 })] }, logIn);
 */
export function rateLimit<Needs extends object = object>(
  options: RateLimitOptions<Needs>,
): Middleware<object, Needs> {
  checkOptionNames(options, OPTIONS, "rateLimit");
  const { key, limiter, whenDown = "allow", ipv6Prefix = 64, name = "default" } = options;
  const { points, duration } = limiter ? innermost(limiter) : ({} as Partial<Limiter>);
  const limit = checkPositive(points ?? options.limit, "limit", "rateLimit");
  const window = checkPositive(
    duration ? Math.round(duration * 1000) : options.window,
    "window",
    "rateLimit",
  );
  if (whenDown !== "allow" && whenDown !== "refuse")
    throw new TypeError(`rateLimit: whenDown is "allow" or "refuse", but not "${whenDown}".`);
  if (!/^[\w.-]+$/.test(name))
    throw new TypeError(`rateLimit: name must be one word, but is "${name}".`);
  if (checkPositive(ipv6Prefix, "ipv6Prefix", "rateLimit") > 128)
    throw new TypeError("rateLimit: ipv6Prefix is at most 128.");
  const policy = `"${name}";q=${limit};w=${Math.ceil(window / 1000)}`;
  const counts = new Counts(limit, window);
  let isDown = false;
  let hasWarned = false;

  const judge = (c: Context, { left, endsAt }: Count, next: Next): unknown => {
    const seconds = Math.max(1, Math.ceil((endsAt - Date.now()) / 1000));
    c.res.headers.append("ratelimit-policy", policy);
    c.res.headers.append("ratelimit", `"${name}";r=${Math.max(0, left)};t=${seconds}`);
    if (left < 0) throw new TooMany(undefined, { headers: { "retry-after": `${seconds}` } });
    return next();
  };
  const countLater = async (
    c: Context<Needs>,
    chosen: Key | PromiseLike<Key>,
    next: Next,
  ): Promise<unknown> => {
    const given = await chosen;
    const whole = clientOf(c, given);
    const client = whole.length > MAX_KEY_LENGTH ? await hashOf(whole) : whole;
    if (limiter === undefined) return judge(c, counts.take(client), next);
    // A black or white list has the key as the app knows it. Any other is counted under the limit's name.
    const bare = `${given ?? c.ip}`;
    const stored = name === "default" ? client : `${name}/${client}`;
    let count: Count;
    try {
      count = await consume(limiter, isListed(limiter, bare) ? bare : stored, { limit, window });
    } catch (cause) {
      if (whenDown === "refuse") throw unavailable(cause);
      // Logged once for each outage.
      if (!isDown)
        c.waitUntil(
          Promise.reject(
            new Error("rateLimit's store is down, so requests pass uncounted.", { cause }),
          ),
        );
      isDown = true;
      return next();
    }
    isDown = false;
    return judge(c, count, next);
  };
  // A key that a client can choose must not be able to name somebody's address.
  const clientOf = (c: Context, chosen: Key): string => {
    if (chosen !== undefined && chosen !== null) return `key:${chosen}`;
    if (c.ip === undefined && !hasWarned) {
      hasWarned = true;
      c.log.warn(NO_ADDRESS);
    }
    return c.ip?.includes(":")
      ? `${ipaddr.IPv6.networkAddressFromCIDR(`${c.ip}/${ipv6Prefix}`)}`
      : `${c.ip}`;
  };

  const guard: Middleware<object, Needs> = (c, next) => {
    // An export has no client.
    if (c.sequence === 0) return next();
    const chosen = key?.(c as Context<Needs>);
    const client = typeof chosen === "object" || limiter ? undefined : clientOf(c, chosen);
    if (client === undefined || client.length > MAX_KEY_LENGTH)
      return countLater(c as Context<Needs>, chosen, next);
    return judge(c, counts.take(client), next);
  };
  // A refused preflight would hide the 429 from the page.
  guard.preflight = (_, next) => next();
  guard.errors = limiter && whenDown === "refuse" ? [TooMany, Unavailable] : [TooMany];
  return named("rateLimit", guard);
}

/** Counts in two generations. Dropping the older as a whole bounds the memory without a timer. */
class Counts {
  readonly #limit: number;
  readonly #window: number;
  #recent = new Map<string, Count>();
  #older = new Map<string, Count>();
  #turnsAt = 0;

  constructor(limit: number, window: number) {
    this.#limit = limit;
    this.#window = window;
  }

  take(client: string): Count {
    const now = Date.now();
    if (now >= this.#turnsAt || this.#recent.size >= MAX_CLIENTS / 2) {
      this.#older = this.#recent;
      this.#recent = new Map();
      this.#turnsAt = now + this.#window;
    }
    let count = this.#recent.get(client);
    if (count === undefined || count.endsAt <= now) {
      const older = this.#older.get(client);
      count =
        older && older.endsAt > now ? older : { left: this.#limit, endsAt: now + this.#window };
      // A copy, because a slice of a header would keep all of that header alive.
      this.#recent.set(` ${client}`.slice(1), count);
    }
    count.left--;
    return count;
  }
}
