import type { Context, Middleware, Next } from "../../../index.js";
import { named } from "../../../util/named.js";
import { checkOptionNames } from "../../../util/options.js";
import { explained, probeOf } from "./can-commit.js";
import { type CurrentTransaction, transactions } from "./current.js";

/** The options of `transaction`. */
export interface TransactionOptions<Tx = never> {
  /**
   * Whether to run the route again in a new transaction. Say yes only to errors that prove a rollback,
   * such as a serialization failure. `attempt` counts from 1, and the function may wait.
   */
  readonly retry?: (error: unknown, attempt: number) => boolean | PromiseLike<boolean>;
  /** Runs before each commit, and rejects if that would fail. Default: `select 1`, for the known libraries. */
  readonly probe?: (tx: Tx) => unknown;
}

/** Opens a transaction, calls `work` with it, and commits unless that rejects. */
export type RunTransaction<Tx, Needs extends object = object> = (
  work: (tx: Tx) => Promise<void>,
  c: Context<Needs>,
) => PromiseLike<unknown>;

/** Makes the database's library roll back, although the route's answer stands. */
const REFUSED = /* @__PURE__ */ new Error("The answer has a status of 400 or more.");

const NO_PROBE =
  "transaction does not know this library, and so cannot notice a commit that PostgreSQL turns into a rollback. Give it a probe that runs select 1, or for another database an empty one.";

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
  options: TransactionOptions<NoInfer<Tx>> = {},
): Middleware<{ tx: Tx }, Needs> {
  if (typeof run !== "function")
    throw new TypeError("transaction takes a function, such as (work) => db.transaction(work).");
  checkOptionNames(options, ["retry", "probe"], "transaction");
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && typeof value !== "function")
      throw new TypeError(`transaction: ${name} must be a function.`);
  }
  const { retry } = options;
  let hasWarned = false;

  const checkCanCommit = async (c: Context, tx: Tx): Promise<void> => {
    const probe = options.probe ?? probeOf(tx);
    if (probe === undefined && !hasWarned) c.log.warn(NO_PROBE);
    hasWarned ||= probe === undefined;
    try {
      await probe?.(tx);
    } catch (error) {
      throw explained(error);
    }
  };

  const middleware: Middleware<{ tx: Tx }, Needs> = async (c, next) => {
    const outer = transactions.get(c);
    // It may stand on a group and on a route of that group.
    if (outer?.owner === middleware) return next();
    if (outer)
      throw new TypeError("A request has one transaction, but two stand before this route.");
    if (c.committed)
      throw new TypeError(
        "This request's transaction has committed, so middleware before it cannot try again. Ask c.committed first.",
      );
    let end = (): void => {};
    const ended = new Promise<void>((resolve) => {
      end = resolve;
    });
    const current = { owner: middleware, ended, lacksRecord: false };
    transactions.set(c, current);
    c.committed = false;
    const work = (tx: Tx): Promise<void> => runRoute(c, next, tx, current, checkCanCommit);
    try {
      await c.receive();
      for (let attempt = 1; ; attempt++) {
        try {
          return await runOnce(c, run, work);
        } catch (error) {
          const mayRepeat = retry && c.error === undefined && (await c.receive());
          if (!mayRepeat || !(await retry(error, attempt)) || c.error) throw error;
        }
      }
    } finally {
      transactions.delete(c);
      end();
    }
  };
  return named("transaction", middleware);
}

async function runOnce<Tx, Needs extends object>(
  c: Context<Needs>,
  run: RunTransaction<Tx, Needs>,
  work: (tx: Tx) => Promise<void>,
): Promise<void> {
  let working: Promise<void> | undefined;
  try {
    await run((tx) => {
      working = work(tx);
      return working;
    }, c);
    if (working === undefined)
      throw new TypeError("transaction: the function must call work(tx), and return its promise.");
    // In case `run` has swallowed its error.
    await working;
    c.committed = true;
  } catch (error) {
    // A library may give up on a transaction while the route still runs, as Prisma does after 5 s.
    await working?.catch(() => {});
    if (error !== REFUSED) throw error;
  }
}

/** Rejects unless the transaction should commit. */
async function runRoute<Tx>(
  c: Context<{ tx?: Tx }>,
  next: Next,
  tx: Tx,
  current: CurrentTransaction,
  checkCanCommit: (c: Context, tx: Tx) => Promise<void>,
): Promise<void> {
  c.state.tx = tx;
  current.lacksRecord = false;
  try {
    await next();
    await finishAnswer(c);
    if (c.res.status >= 400) throw REFUSED;
    if (current.lacksRecord)
      throw new Error(
        "Middleware between transaction and idempotency has made a success of a failure, which cannot commit. Put it before the one or after the other.",
      );
    await checkCanCommit(c, tx);
    // The client has had a 503 meanwhile.
    if (c.error) throw c.signal.reason ?? c.error;
  } finally {
    // Its connection goes back to the pool, where a late query would join another request's transaction.
    c.state.tx = undefined;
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
