import { type Context, HttpError, type Middleware, type Next } from "../../../index.js";
import { named } from "../../../util/named.js";
import { checkOptionNames, checkPositive } from "../../../util/options.js";
import { isSafe } from "../methods.js";
import { Unavailable } from "../stores.js";
import { transactions } from "../transaction/current.js";
import { BadKey, type IdempotencyErrors, Reused, Running, Spent } from "./errors.js";
import { type Operation, runInTransaction, runUnderLease } from "./once.js";
import type { PostgresStore } from "./postgres-store.js";
import { fingerprintOf, storeKeyOf } from "./record.js";
import { type IdempotencyStore, memoryStore } from "./stores.js";

/** The options of `idempotency`. Times are in milliseconds. */
export interface IdempotencyOptions<Needs extends object = object> {
  /** Default: a `memoryStore()` of its own. */
  readonly store?: IdempotencyStore;
  /** Who the caller is. Default: `c.state.user`, else the request's credentials, else its address. */
  readonly scope?: (c: Context<Needs>) => string | number | PromiseLike<string | number>;
  /** How long an answer is kept. Default: a day. */
  readonly ttl?: number;
  /** How long a key stays locked after the process that held it has died. Default 30,000. */
  readonly lease?: number;
  /** Whether a write without a key is a 400. Default `false`: it runs unprotected. */
  readonly required?: boolean;
}

/** The options of `idempotency` with a `postgresStore`, which needs no lease. */
export interface PostgresIdempotencyOptions<Tx, Needs extends object = object>
  extends Omit<IdempotencyOptions<Needs>, "store" | "lease"> {
  readonly store: PostgresStore<Tx>;
}

const OPTIONS = ["store", "scope", "ttl", "lease", "required"];
const CREDENTIAL = /^(?!idempotency-key$|.*[cx]srf).*(cookie|auth|token|secret|key|session)/;

/**
 * Makes a write safe to retry: a request with an `Idempotency-Key` runs once, and a retry gets the same
 * answer. Put it behind your guards. With a `postgresStore` it goes after `transaction`, else before it.
 *
 * @example
 * app.post("/payments", { use: [signedIn], around: [idempotency()], body: Payment }, pay);
 */
export function idempotency<Needs extends object = object, Tx = never>(
  options: PostgresIdempotencyOptions<Tx, Needs>,
): Middleware<object, Needs & { tx: Tx }> & { errors: IdempotencyErrors };
export function idempotency<Needs extends object = object>(
  options?: IdempotencyOptions<Needs>,
): Middleware<object, Needs> & { errors: IdempotencyErrors };
export function idempotency(
  options: IdempotencyOptions | PostgresIdempotencyOptions<unknown> = {},
): Middleware {
  checkOptionNames(options, OPTIONS, "idempotency");
  const { scope, required = false } = options;
  const { checkPlace, runOnce } = strategyOf(options);
  const running = new WeakSet<object>();

  const run = async (c: Context, next: Next, given: string): Promise<unknown> => {
    running.add(c);
    try {
      const caller = scope ? await scope(c) : callerOf(c);
      if (caller === undefined || caller === null)
        throw new TypeError("idempotency: scope gave no caller.");
      const key = await storeKeyOf(c, caller, given);
      return await runOnce({ c, next, key, fingerprint: await fingerprintOf(c) });
    } finally {
      running.delete(c);
    }
  };

  const guard: Middleware = (c, next) => {
    // It may stand on a group and on a route of that group.
    if (isSafe(c.method) || running.has(c)) return next();
    checkPlace(c);
    const header = c.header("idempotency-key");
    return header === undefined && !required ? next() : run(c, next, keyOf(header ?? ""));
  };
  guard.errors = [Running, Spent, Reused, BadKey, Unavailable];
  guard.headers = [
    {
      name: "Idempotency-Key",
      required,
      description: "Unique for each operation, and the same for its retries.",
    },
  ];
  guard.appliesTo = (_, method) => !isSafe(method);
  return named("idempotency", guard);
}

interface Strategy {
  checkPlace(c: Context): void;
  runOnce(operation: Operation): Promise<unknown>;
}

function strategyOf(options: IdempotencyOptions | PostgresIdempotencyOptions<unknown>): Strategy {
  const { store = memoryStore() } = options;
  const ttl = checkPositive(options.ttl ?? 86_400_000, "ttl", "idempotency");
  const lease = checkPositive(Object(options).lease ?? 30_000, "lease", "idempotency");
  if (typeof Object(store).claim === "function") {
    const terms = { store: store as IdempotencyStore, lease, ttl };
    return { checkPlace: checkOutside, runOnce: runUnderLease(terms) };
  }
  if (typeof Object(store).query === "function" && Object.keys(store).length === 1) {
    const runOnce = runInTransaction(store as PostgresStore<unknown>, ttl);
    return { checkPlace: checkInside, runOnce };
  }
  throw new TypeError(
    "idempotency: store must be a memoryStore(), a redisStore(client), a postgresStore(query), or have the methods of an IdempotencyStore.",
  );
}

function checkOutside(c: Context): void {
  if (!transactions.has(c)) return;
  throw new TypeError(
    "idempotency must stand before transaction, unless its store is a postgresStore. Swap the two.",
  );
}

function checkInside(c: Context<{ tx?: unknown }>): void {
  if (transactions.has(c) || c.state.tx !== undefined) return;
  throw new TypeError(
    "idempotency with a postgresStore must stand after transaction, because it needs c.state.tx.",
  );
}

/** The draft has a quoted string, and most clients send it bare. */
function keyOf(header: string): string {
  const quoted = /^"((?:[^"\\]|\\["\\])*)"$/.exec(header)?.[1];
  const key = quoted?.replace(/\\(.)/g, "$1") ?? (/[",]/.test(header) ? "" : header);
  if (/^[ -~]{1,255}$/.test(key)) return key;
  throw new HttpError(400, "error.needsHeader", { values: { name: "Idempotency-Key" } });
}

/** A user's ID outlasts a token that is renewed between two tries. */
function callerOf(c: Context): unknown {
  const { user } = c.state as { user?: unknown };
  const { iss, sub, id = sub } = typeof user === "object" ? Object(user) : { id: user };
  if (["string", "number", "bigint"].includes(typeof id)) return { iss, user: `${id}` };
  const credentials = Object.entries(c.headers).filter(([name]) => CREDENTIAL.test(name));
  return credentials.length > 0 ? { credentials: credentials.sort() } : { ip: c.ip };
}
