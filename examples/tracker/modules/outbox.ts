import { setTimeout as sleep } from "node:timers/promises";
import { sql } from "kysely";
import type { AnyContext, Group } from "wholly";
import type { Database, Tx } from "../database/tables.ts";

export interface Outbox {
  /** Stores an event with the request's write. It is sent at least once if that commits, and never if not. */
  add(c: AnyContext<{ tx: Tx }>, type: string, data: object): Promise<void>;
}

/** Rejects unless the event has arrived. Its `id` is the same for each try. */
export type Deliver = (id: string, event: string) => Promise<void>;

const POLL_MS = 5000;

/** Sends the stored events from the app's start to its shutdown. */
export const outbox =
  (db: Database, deliver: Deliver) =>
  (app: Group): Outbox => {
    let alarm = new AbortController();

    /** An event is put off before it is sent. So no transaction waits for the network, and a crash loses nothing. */
    const takeNext = () => {
      const due = db.selectFrom("outbox").select("id").where("dueAt", "<=", sql<Date>`now()`);
      return db
        .updateTable("outbox")
        .set({
          tries: sql`tries + 1`,
          dueAt: sql`now() + interval '15 seconds' * 2 ^ least(tries, 8)`,
        })
        .where("id", "=", due.orderBy("dueAt").limit(1).forUpdate().skipLocked())
        .returningAll()
        .executeTakeFirst();
    };

    const sendDue = async (signal: AbortSignal): Promise<void> => {
      while (!signal.aborted) {
        const row = await takeNext();
        if (!row) return;
        await deliver(row.id, row.event).then(
          () => db.deleteFrom("outbox").where("id", "=", row.id).execute(),
          (err) =>
            app.log.warn({ err, event: row.id, tries: row.tries }, "An event was not delivered"),
        );
      }
    };

    const work = async (signal: AbortSignal): Promise<void> => {
      signal.addEventListener("abort", () => alarm.abort());
      while (!signal.aborted) {
        alarm = new AbortController();
        await sendDue(signal).catch((err) => app.log.error({ err }, "The outbox failed"));
        await sleep(POLL_MS, undefined, { signal: alarm.signal }).catch(() => {});
      }
    };

    app.onStart((signal) => {
      const working = work(signal);
      // Clean-up runs last to first, so this ends before the database closes.
      app.onClose(() => working);
    });

    return {
      async add(c, type, data) {
        const event = JSON.stringify({ type, timestamp: new Date(), data });
        await c.state.tx.insertInto("outbox").values({ event }).execute();
        c.afterCommit(() => alarm.abort());
      },
    };
  };
