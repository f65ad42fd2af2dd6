import { transaction } from "wholly/middleware";
import { sleep } from "./async.ts";
import { post } from "./drivers.ts";

export const keyed = (key = "k", body = "{}", headers = {}) =>
  post(body, "application/json", { "idempotency-key": key, ...headers });

/** Rows in memory with transactions, for tests in which only their timing matters. */
export function ledger({ beforeCommit = () => sleep(10) } = {}) {
  const db = { rows: [], open: 0, begun: 0, lateWrites: 0 };
  const begin = () => {
    let pending = [];
    const end = (isKept) => {
      if (pending === undefined) return;
      if (isKept) db.rows.push(...pending);
      pending = undefined;
      db.open--;
    };
    db.open++;
    db.begun++;
    return {
      insert: (row) => (pending ? pending.push(row) : db.lateWrites++),
      commit: async () => {
        await beforeCommit(db.begun);
        end(true);
      },
      rollback: () => end(false),
    };
  };
  const run = async (work) => {
    const tx = begin();
    try {
      await work(tx);
      await tx.commit();
    } finally {
      tx.rollback();
    }
  };
  /** As programs wrote it before there was `transaction`. It does not set `c.committed`. */
  const handwritten = async (c, next) => {
    const tx = begin();
    c.state.tx = tx;
    try {
      await next();
      if (c.res.status < 400) await tx.commit();
    } finally {
      tx.rollback();
    }
  };
  return { db, handwritten, inTransaction: (options) => transaction(run, options) };
}
