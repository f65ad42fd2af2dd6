import type { Context, Middleware, Next } from "../../../index.js";
import { type Awaitable, andThen, isThenable } from "../../../util/awaitable.js";
import { named } from "../../../util/named.js";
import { checkOptionNames } from "../../../util/options.js";
import { Entries, hrefOf } from "./entries.js";
import { credentialsOf, mayStore, ttlOf } from "./policy.js";
import { CacheRequest, type Shared } from "./request.js";
import { inKeyv, inMemory } from "./store.js";

/** The options of `cache`. Times are whole seconds, as in `Cache-Control`. */
export interface CacheOptions<Needs extends object = object> {
  /** How long an answer is fresh. */
  readonly maxAge: number;
  /** How long after that the others get the stale answer while one request refreshes it. Default 0. */
  readonly staleWhileRevalidate?: number;
  /** How long after `maxAge` the stale answer replaces a 5xx or a timeout. Default 0. */
  readonly staleIfError?: number;
  /** The names by which `purge` finds the answer. It is called before the route. */
  readonly tags?: (c: Context<Needs>) => Awaitable<readonly string[]>;
  /** Whose answer it is. Without a scope, a request with credentials passes by the cache. */
  readonly scope?: (c: Context<Needs>) => Awaitable<string | number | null | undefined>;
  /** A Keyv, to share entries between replicas. Default: 64 MiB of this cache's own memory. */
  readonly store?: {
    get(key: string): PromiseLike<unknown>;
    set(key: string, value: string, ttl: number): PromiseLike<unknown>;
    delete(key: string): PromiseLike<unknown>;
  };
}

/** What `cache` gives. */
export interface CacheMiddleware<Needs extends object = object> extends Middleware<object, Needs> {
  /** Drops the answers with a tag, also those that are being made. Rejects if the store is down. */
  purge(tag: string): Promise<void>;
}

const OPTIONS = ["maxAge", "staleWhileRevalidate", "staleIfError", "tags", "scope", "store"];

/** The route has to judge a request with one of these itself. */
const FOR_THE_ROUTE = ["range", "if-match", "if-unmodified-since", "upgrade"];

/** Those that may run the route, for a second cache or a second try to find. */
const requests = /* @__PURE__ */ new WeakMap<object, CacheRequest>();

/**
 * Keeps the 200s of GET routes, and runs the route once for requests that miss together. What is
 * personal is not kept. Put it behind your guards.
 *
 * @example
 * const cached = cache({ maxAge: 60, tags: () => ["notes"] });
 * app.get("/notes", { use: [cached] }, () => notes.all());
 * await cached.purge("notes");
 */
export function cache<Needs extends object = object>(
  options: CacheOptions<Needs>,
): CacheMiddleware<Needs> {
  const shared = sharedOf(options);

  const middleware: Middleware<object, Needs> = (c, next) => {
    // An export has no client.
    if ((c.method !== "GET" && c.method !== "HEAD") || c.sequence === 0) return next();
    requests.get(c)?.withdraw();
    return andThen(options.scope?.(c), (given) => {
      const scope = checkScope(given);
      if (mustPassBy(c, scope !== undefined)) {
        c.beforeSend(({ res }) => res.headers.append("cache-status", "wholly; fwd=bypass"));
        return next();
      }
      if (options.tags === undefined) return answer(c, next, scope, []);
      return andThen(options.tags(c), (tags) => answer(c, next, scope, checkTags(tags)));
    });
  };

  const answer = (c: Context, next: Next, scope: string | undefined, tags: string[]): unknown => {
    const id = JSON.stringify([hrefOf(c), c.path, c.locale, c.timeZone, scope]);
    const request = new CacheRequest(c, shared, { id, tags }, scope !== undefined);
    // The hook queues again, to come after those that queue again themselves, as `session` does.
    c.beforeSend((first) =>
      first.beforeSend((second) => second.beforeSend((final) => request.conclude(final))),
    );
    const answered = request.answer(next);
    if (isThenable(answered)) requests.set(c, request);
    return answered;
  };

  const purge = async (tag: string): Promise<void> => {
    if (typeof tag !== "string")
      throw new TypeError(`cache: purge takes one tag, as a string, but got ${typeof tag}.`);
    await shared.entries.purge(tag);
  };
  return Object.assign(named("cache", middleware), { purge });
}

function mustPassBy(c: Context, isScoped: boolean): boolean {
  const isPersonal = !mayStore(c, isScoped) || (!isScoped && credentialsOf(c).length > 0);
  return isPersonal || FOR_THE_ROUTE.some((name) => c.header(name));
}

function sharedOf<Needs extends object>(options: CacheOptions<Needs>): Shared {
  if (typeof options !== "object" || options === null)
    throw new TypeError("cache takes options, such as { maxAge: 60 }.");
  checkOptionNames(options, OPTIONS, "cache");
  const { maxAge, staleWhileRevalidate = 0, staleIfError = 0, tags, scope, store } = options;
  const lifetime = { maxAge, staleWhileRevalidate, staleIfError };
  for (const [name, value] of Object.entries(lifetime)) {
    if (!Number.isInteger(value) || value < 0 || value > 2 ** 31)
      throw new TypeError(`cache: ${name} must be whole seconds, 0 or more, but is "${value}".`);
  }
  for (const [name, value] of Object.entries({ tags, scope })) {
    if (value !== undefined && typeof value !== "function")
      throw new TypeError(`cache: ${name} must be a function of the context.`);
  }
  if (store !== undefined && !isKeyv(store))
    throw new TypeError("cache: store must be a Keyv, such as new Keyv(new KeyvRedis(url)).");
  const entries = new Entries(store ? inKeyv(store) : inMemory(), ttlOf(lifetime));
  return { entries, lifetime, fills: new Map(), isDown: false };
}

/** A `Map` and a Redis client have most of these methods too, but would never expire an entry. */
function isKeyv(store: unknown): boolean {
  const has = (name: string): boolean => typeof Object(store)[name] === "function";
  return !(store instanceof Map) && !has("sendCommand") && ["get", "set", "delete"].every(has);
}

/** Objects are refused, because two users could have the same text. */
function checkScope(scope: unknown): string | undefined {
  if (scope === undefined || scope === null || scope === "") return undefined;
  if (typeof scope === "string" || Number.isFinite(scope)) return `${scope}`;
  throw new TypeError("cache: scope must give a string or a number, such as the user's ID.");
}

function checkTags(tags: unknown): string[] {
  if (Array.isArray(tags) && tags.every((tag) => typeof tag === "string"))
    return tags.length < 2 ? [...tags] : [...new Set(tags)].sort();
  throw new TypeError("cache: tags must give a list of strings.");
}
