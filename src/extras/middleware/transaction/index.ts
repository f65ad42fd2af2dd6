import type { Context, Middleware, Next } from "../../../index.js";
import { checkOptionNames } from "../../../util/options.js";
import { checkCanCommit } from "./can-commit.js";

/** The options of `transaction`. */
export interface TransactionOptions {
  /**
   * Whether to run the route again in a new transaction. Say yes only to errors that prove a rollback,
   * such as a serialization failure. `attempt` counts from 1, and the function may wait.
   */
  readonly retry?: (error: unknown, attempt: number) => boolean | PromiseLike<boolean>;
}

/** Opens a transaction, calls `work` with it, and commits unless that rejects. */
export type RunTransaction<Tx, Needs extends object = object> = (
  work: (tx: Tx) => Promise<void>,
  c: Context<Needs>,
) => PromiseLike<unknown>;

/** Makes the database's library roll back, although the route's answer stands. */
const REFUSED = /* @__PURE__ */ new Error("The answer has a status of 400 or more.");

/** The requests that are inside a transaction now. */
const inside = /* @__PURE__ */ new WeakSet<object>();

export function isInTransaction(c: object): boolean {
  return inside.has(c);
}

/**
 * Runs the route in a database transaction, which it finds in `c.state.tx`. An error or a status of
 * 400 or more rolls it back. Put it in `around`.
 *
 * @example
 * const inTransaction = transaction<Transaction<Database>>((work) => db.transaction().execute(work));
 * app.post("/orders", { around: [inTransaction], body: Order }, (c) => insert(c.state.tx, c.body));
 */
export function transaction<Tx, Needs extends object = object>(
  run: RunTransaction<Tx, Needs>,
  options: TransactionOptions = {},
): Middleware<{ tx: Tx }, Needs> {
  if (typeof run !== "function")
    throw new TypeError("transaction takes a function, such as (work) => db.transaction(work).");
  checkOptionNames(options, ["retry"], "transaction");
  const { retry } = options;
  if (retry !== undefined && typeof retry !== "function")
    throw new TypeError("transaction: retry must be a function (error, attempt).");
  const running = new WeakSet<object>();

  return async (c, next) => {
    // It may stand on a group and on a route of that group.
    if (running.has(c)) return next();
    running.add(c);
    c.committed ??= false;
    try {
      await c.receive();
      for (let attempt = 1; ; attempt++) {
        try {
          return await runOnce(c, next, (work) => run(work, c as Context<Needs>));
        } catch (error) {
          const mayRepeat = retry && c.error === undefined && (await c.receive());
          if (!mayRepeat || !(await retry(error, attempt)) || c.error) throw error;
        }
      }
    } finally {
      running.delete(c);
    }
  };
}

async function runOnce<Tx>(
  c: Context<{ tx?: Tx }>,
  next: Next,
  run: (work: (tx: Tx) => Promise<void>) => PromiseLike<unknown>,
): Promise<void> {
  let working: Promise<void> | undefined;
  try {
    await run((tx) => {
      working = work(c, next, tx);
      return working;
    });
    if (working === undefined)
      throw new TypeError("transaction: the function must call work(tx), and return its promise.");
    // In case `run` has swallowed its error.
    await working;
    c.committed = true;
  } catch (error) {
    // A library may give up on a transaction while the route still runs, as Prisma does after 5 s.
    await working?.catch(() => {});
    c.committed = false;
    if (error !== REFUSED) throw error;
  }
}

async function work<Tx>(c: Context<{ tx?: Tx }>, next: Next, tx: Tx): Promise<void> {
  const { tx: outer } = c.state;
  const isNested = inside.has(c);
  inside.add(c);
  c.state.tx = tx;
  try {
    await next();
    await finishAnswer(c);
    if (c.res.status >= 400) throw REFUSED;
    await checkCanCommit(tx);
    // The client has had a 503 meanwhile.
    if (c.error) throw c.signal.reason ?? c.error;
  } finally {
    // Its connection goes back to the pool, where a late query would join another request's transaction.
    c.state.tx = outer;
    if (!isNested) inside.delete(c);
  }
}

/** Reads a streamed answer to its end, because it may still use the transaction. */
export function finishAnswer({ res }: Context): Promise<void> {
  if (res.status === 101 || res.headers.get("content-type")?.startsWith("text/event-stream")) {
    throw new TypeError(
      "A route in a transaction cannot answer with events or a WebSocket, which would outlive it. Move the route out of the transaction's group.",
    );
  }
  return res.buffer();
}
