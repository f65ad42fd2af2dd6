import type { Context, Next } from "../../../index.js";
import { transactions } from "../transaction/current.js";
import { finishAnswer } from "../transaction/index.js";
import { answerOf, headersSoFar, replay, stillRunning, withLateCookies } from "./answer.js";
import { Lease, type LeaseTerms } from "./lease.js";
import { type PostgresStore, Row } from "./postgres-store.js";
import { type Answer, formatRecord, parseRecord } from "./record.js";

/** A request with a key. */
export interface Operation {
  readonly c: Context;
  readonly next: Next;
  readonly key: string;
  readonly fingerprint: string;
}

type RunOnce = (operation: Operation) => Promise<unknown>;

/** The record is part of the write, so the database decides whether the key is spent. */
export function runInTransaction<Tx>(store: PostgresStore<Tx>, ttl: number): RunOnce {
  return async ({ c, next, key, fingerprint }) => {
    const row = new Row(store, (c.state as { tx: Tx }).tx, key);
    if (!(await row.claim())) {
      const record = await row.read();
      if (record === undefined) throw stillRunning();
      return replay(c, parseRecord(record), fingerprint);
    }
    const current = transactions.get(c) ?? { lacksRecord: false };
    current.lacksRecord = true;
    const earlier = headersSoFar(c);
    await next();
    await finishAnswer(c);
    if (c.res.status >= 400) return undefined;
    await row.save(formatRecord({ fingerprint, answer: await answerOf(c, earlier) }), ttl);
    current.lacksRecord = false;
    return undefined;
  };
}

/**
 * The record is kept apart from the write. `c.committed` says whether the key is spent. If nobody has
 * set that, it is spent when `next()` resolves with a status below 500, and nothing fails further out.
 */
export function runUnderLease(terms: LeaseTerms): RunOnce {
  /** Middleware in `around` may try again, which drops the hook that would have settled the lease. */
  const leases = new WeakMap<object, Lease>();

  return async ({ c, next, key, fingerprint }) => {
    let lease = leases.get(c);
    if (!lease?.isHeld) {
      lease = new Lease(c, terms, key, fingerprint);
      const found = await lease.take();
      if (found) return replay(c, found, fingerprint);
      leases.set(c, lease);
    }
    lease.onNeglect(undefined);
    const settle = (isSpent: boolean, answer?: Answer): unknown => {
      // Middleware that has stopped waiting may have left a commit under way.
      const committing = transactions.get(c)?.ended;
      if (committing) return c.waitUntil(committing.then(() => settle(isSpent, answer)));
      return lease.settle((c.committed ?? isSpent) ? { fingerprint, answer } : undefined);
    };

    const earlier = headersSoFar(c);
    let answer: Answer | undefined;
    let isSent = false;
    let awaitsCommit = false;
    const conclude = (final: Context): unknown => {
      isSent = true;
      if (answer === undefined) return awaitsCommit ? settle(true) : undefined;
      const hasFailed = failed(final, answer.status);
      return settle(!hasFailed, hasFailed ? answer : withLateCookies(answer, earlier, final));
    };
    // Other middleware may yet fail, as a transaction does that cannot commit. So this hook queues
    // again, to come after all others and after those that queue again themselves, as `session` does.
    c.beforeSend((first) => first.beforeSend((second) => second.beforeSend(conclude)));

    let hasAnswered = false;
    try {
      // After a timeout this rejects only when the route has ended, and until then the key is held.
      await next();
      hasAnswered = c.res.status < 500;
      answer = await answerOf(c, earlier);
    } finally {
      // A user's own transaction may stand further out, and has then not committed yet.
      awaitsCommit = hasAnswered && c.committed === false;
      // A stream has answered with its first chunk, whatever becomes of the rest.
      const isFinal = isSent || !hasAnswered || (answer === undefined && !awaitsCommit);
      if (isFinal) await settle(hasAnswered, answer);
      else lease.onNeglect(() => settle(true, answer));
    }
    return undefined;
  };
}

/** Whether the response is an error, apart from a refusal that the route has answered itself. */
function failed({ error, res }: Context, answered: number): boolean {
  return error !== undefined || res.status >= 500 || (res.status >= 400 && res.status !== answered);
}
