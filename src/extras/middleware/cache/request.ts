import type { Context, Next } from "../../../index.js";
import { acceptedCodings } from "../../../util/accept-encoding.js";
import { type Awaitable, andThen, isThenable, type Pending } from "../../../util/awaitable.js";
import { isFresh } from "../../../util/fresh.js";
import { waitAtMost } from "../../../util/timeout.js";
import { tagOf } from "../etag.js";
import {
  bodyOf,
  changedHeaders,
  replaceError,
  replayHead,
  runUnconditionally,
  type Validators,
  validatorsOf,
} from "./answer.js";
import { acceptOf, type Entries, type Lookup, type Resource } from "./entries.js";
import { Fill, type FillResult } from "./fill.js";
import {
  ageOf,
  cacheControlOf,
  credentialsOf,
  type Lifetime,
  lifetimeOf,
  mayStore,
  ttlOf,
  userOf,
  varyOf,
} from "./policy.js";
import type { Entry } from "./store.js";

/** After so many fills that were of no use to it, a request runs the route itself. */
const MAX_WAITS = 3;
/** A slower write goes on in the background. */
const WRITE_WAIT_MS = 200;

/** What all requests to one cache share. */
export interface Shared {
  readonly entries: Entries;
  readonly lifetime: Lifetime;
  readonly fills: Map<string, Fill>;
  isDown: boolean;
}

/** One request on its way through the cache: `answer` on the way in, `conclude` just before it is sent. */
export class CacheRequest {
  readonly #c: Context;
  readonly #shared: Shared;
  readonly #resource: Resource;
  readonly #isScoped: boolean;
  readonly #validators: Validators;
  #lookup: Lookup | undefined;
  #fill: Fill | undefined;
  /** The stored answer that it was given. */
  #served: Entry | undefined;
  /** The route's answer, if nothing is known yet against storing it. */
  #captured: Entry | undefined;
  /** Whether the captured answer itself depends on `Accept-Encoding`. */
  #variesByCoding = false;
  /** Why it has waited for another request, in the words of `Cache-Status`. */
  #waitedFor: "miss" | "stale" | undefined;
  #isOver = false;

  constructor(c: Context, shared: Shared, resource: Resource, isScoped: boolean) {
    this.#c = c;
    this.#shared = shared;
    this.#resource = resource;
    this.#isScoped = isScoped;
    this.#validators = validatorsOf(c);
  }

  /** A fresh entry in memory is given without a promise. */
  answer(next: Next): unknown {
    return andThen(this.#find(), (lookup) => {
      const fresh = this.#usable(lookup?.entry);
      return fresh && !this.#isOver ? this.#serve(fresh) : this.#answerMiss(next);
    });
  }

  /** Leaves the request to a cache further in, or to the next try of middleware in `around`. */
  withdraw(): void {
    this.#isOver = true;
    this.#fill?.end("abandoned");
  }

  /** Only the final response shows whether it is personal, and what has become of an error or a timeout. */
  conclude(final: Context): Pending {
    if (this.#isOver) return;
    this.#isOver = true;
    if (final.res.status >= 500) return this.#concludeFailure(final);
    if (!this.#served) return this.#concludeRun(final);
    if (isSuccess(final)) this.#label(final, this.#served);
    this.#report(final, this.#waitedFor ? `fwd=${this.#waitedFor}; collapsed` : "hit");
  }

  async #concludeFailure(final: Context): Promise<void> {
    this.#fill?.end("failed");
    if (this.#served) return this.#report(final, "hit");
    if (!this.#lookup?.entry) return this.#report(final, "fwd=miss");
    const { status } = final.res;
    // Asked again, because it may have been purged while the route ran.
    const stale = this.#usable((await this.#find())?.entry, "staleIfError");
    this.#served = stale;
    if (stale) {
      await replaceError(final, stale, this.#validators);
      this.#label(final, stale);
    }
    this.#report(final, `fwd=stale; fwd-status=${status}`);
  }

  async #concludeRun(final: Context): Promise<void> {
    let report = `fwd=${this.#lookup?.entry ? "stale" : "miss"}`;
    const entry = isSuccess(final) ? this.#captured : undefined;
    const isShareable = mayStore(final, this.#isScoped);
    const writing = this.#update(final, isShareable ? entry : undefined).then((result) => {
      if (result === "stored") report += "; stored";
      this.#fill?.end(result);
    });
    this.#c.waitUntil(writing);
    await waitAtMost(WRITE_WAIT_MS, writing);
    if (entry) this.#label(final, entry);
    this.#report(final, report);
  }

  #report({ res }: Context, report: string): void {
    const entry = res.status === 200 || res.status === 304 ? this.#served : undefined;
    if (entry === undefined) return res.headers.append("cache-status", `wholly; ${report}`);
    const age = ageOf(entry);
    const ttl = lifetimeOf(entry, this.#shared.lifetime).maxAge - age;
    res.headers.set("age", age);
    res.headers.append("cache-status", `wholly; ${report}; ttl=${ttl}`);
  }

  #serve(entry: Entry): unknown {
    this.#served = entry;
    this.#fill?.end("abandoned");
    return this.#c.reply(replayHead(this.#c, entry, this.#validators), entry.body);
  }

  async #answerMiss(next: Next): Promise<unknown> {
    const entry = await this.#findOrWait();
    if (this.#isOver) return next();
    if (entry) return this.#serve(entry);
    try {
      return await this.#runRoute(next);
    } finally {
      this.#fill?.endSoon();
    }
  }

  /** Gives the entry to answer with, or nothing if this request is to run the route. */
  async #findOrWait(): Promise<Entry | undefined> {
    const c = this.#c;
    const { fills } = this.#shared;
    let last: FillResult | undefined;
    let key = "";
    for (let waits = 0; ; waits++) {
      const lookup = waits === 0 ? this.#lookup : await this.#find();
      if (lookup === undefined || this.#isOver) return undefined;
      const { entry } = lookup;
      // With a maxAge of 0, even the answer that it has waited for is stale.
      const isAwaited = last === "stored" && entry !== undefined && ageOf(entry) === 0;
      if (isAwaited || this.#usable(entry, last === "failed" ? "staleIfError" : undefined))
        return entry;
      if (last !== undefined) c.signal.throwIfAborted();
      if (last === "unstorable" || waits === MAX_WAITS) return undefined;

      // If the fill for this key has stored under another, the first choice in Accept was not what counted.
      const isElsewhere = last === "stored" && !entry && lookup.key === key;
      key = isElsewhere ? lookup.key + acceptOf(c) : lookup.key;
      const running = fills.get(key);
      if (running === undefined) {
        if (c.method === "HEAD") return undefined;
        this.#fill = new Fill(c, fills, key);
        // Another fill may have ended while the store was being read.
        return this.#usable((await this.#find())?.entry);
      }
      if (this.#usable(entry, "staleWhileRevalidate")) return entry;
      if (running.hasMade(c)) return undefined;
      this.#waitedFor = entry ? "stale" : "miss";
      last = await running.result();
    }
  }

  async #runRoute(next: Next): Promise<void> {
    const c = this.#c;
    const { locale } = c;
    const user = userOf(c);
    const before = new Map(c.res.headers);
    await runUnconditionally(c, next);
    const { res } = c;
    if (res.status !== 200) return;
    this.#variesByCoding = varyOf(res.headers).includes("accept-encoding");
    // A guard behind the cache has chosen who may see this, and would not run for the next request.
    const isGuarded = userOf(c) !== user;
    if (!this.#isOver && !isGuarded && mayStore(c, this.#isScoped) && hasKnownCoding(c)) {
      const body = await bodyOf(c);
      const tag = body && (res.headers.get("etag") ?? (await tagOf(body)));
      if (c.error) return;
      if (tag) res.headers.set("etag", tag);
      if (c.locale !== locale) {
        // The route has chosen another locale than the one in the key.
        if (!res.headers.has("content-language")) res.headers.set("content-language", c.locale);
        res.headers.append("vary", "Accept-Language");
      }
      const createdAt =
        Date.now() - 1000 * Math.max(0, parseInt(`${res.headers.get("age")}`, 10) || 0);
      this.#captured = body && { createdAt, headers: changedHeaders(res, before), body };
    }
    // The route could not, because it saw no validators.
    if (isFresh(c) && !/\bno-store\b/i.test(res.headers.get("cache-control") ?? ""))
      res.status = 304;
  }

  /** Stores the answer, or drops the stale entry that it has made obsolete. It never rejects. */
  async #update({ res }: Context, answer: Entry | undefined): Promise<FillResult> {
    const c = this.#c;
    const lookup = this.#lookup;
    const { entries, lifetime } = this.#shared;
    // The route may have cut its work short, and still have answered.
    if (c.signal.aborted) return "abandoned";
    if (lookup === undefined || c.method === "HEAD") return "unstorable";
    const ttl = answer ? ttlOf(lifetimeOf(answer, lifetime)) : 0;
    try {
      if (answer === undefined || ttl === 0) {
        // A refusal, such as a 429, is about the client, and a 304 about its copy.
        const isObsolete = res.status < 400 ? res.status !== 304 : [404, 410].includes(res.status);
        if (lookup.entry && isObsolete) await entries.delete(lookup);
        return "unstorable";
      }
      const names = res.headers.get("vary")?.match(/[^\s,]+/g) ?? [];
      // A coding that is chosen further out says nothing of the captured body.
      const own = names.filter((name) => this.#variesByCoding || !/^accept-encoding$/i.test(name));
      const coding = own.length < names.length ? { compressible: true } : undefined;
      const vary = own.map((name) => name.toLowerCase()).sort();
      const headers = own.length > 0 ? { ...answer.headers, vary: own.join(", ") } : answer.headers;
      await entries.save(c, lookup.base, vary, { ...answer, headers, ...coding }, ttl);
      this.#shared.isDown = false;
      return "stored";
    } catch (cause) {
      this.#logOutage(cause);
      return "unstorable";
    }
  }

  /** Tells the caches downstream what this one goes by. */
  #label(final: Context, entry: Entry): void {
    const { headers } = final.res;
    const isShareable = mayStore(final, this.#isScoped);
    headers.append("vary", "Accept");
    if (!isShareable) return;
    let policy =
      headers.get("cache-control") ?? cacheControlOf(lifetimeOf(entry, this.#shared.lifetime));
    if (this.#isScoped) {
      // They know no scopes.
      const kept = policy.split(/\s*,\s*/).filter((each) => !/^(public|s-maxage)\b/i.test(each));
      policy = ["private", ...kept].join(", ");
      for (const name of credentialsOf(this.#c)) headers.append("vary", name);
    }
    headers.set("cache-control", policy);
  }

  /** Gives the entry if it is fresh, or stale for no longer than `grace` allows. */
  #usable(entry: Entry | undefined, grace?: "staleWhileRevalidate" | "staleIfError") {
    if (entry === undefined) return undefined;
    const lifetime = lifetimeOf(entry, this.#shared.lifetime);
    return ageOf(entry) < lifetime.maxAge + (grace ? lifetime[grace] : 0) ? entry : undefined;
  }

  /** Gives nothing if the store is down. */
  #find(): Awaitable<Lookup | undefined> {
    const keep = (lookup: Lookup | undefined) => {
      this.#lookup = lookup;
      return lookup;
    };
    const found = this.#shared.entries.find(this.#c, this.#resource);
    if (!isThenable(found)) return keep(found);
    return found.then(keep, (cause) => {
      this.#logOutage(cause);
      return keep(undefined);
    });
  }

  #logOutage(err: unknown): void {
    if (!this.#shared.isDown)
      this.#c.log.error({ err }, "The cache's store is down, so every request runs its route");
    this.#shared.isDown = true;
  }
}

function isSuccess({ res: { status }, error }: Context): boolean {
  return !error && (status === 200 || status === 304);
}

/** The key tells only Brotli and gzip apart, so a body in another coding could reach a client without it. */
function hasKnownCoding(c: Context): boolean {
  const coding = c.res.headers.get("content-encoding");
  const accepted: readonly string[] = acceptedCodings(c.header("accept-encoding") ?? "");
  if (coding === undefined) return true;
  return accepted.includes(coding) && varyOf(c.res.headers).includes("accept-encoding");
}
