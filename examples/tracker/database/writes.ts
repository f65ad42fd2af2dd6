import { CompiledQuery } from "kysely";
import { idempotency, postgresStore, transaction } from "wholly/middleware";
import type { Database, Tx } from "./tables.ts";

/** A serialization failure and a deadlock: the database has rolled back, so another try is safe. */
const CONFLICTS = ["40001", "40P01"];

export function inTransaction(db: Database) {
  return transaction<Tx>((work) => db.transaction().execute(work), {
    retry: (error, attempt) => attempt < 5 && CONFLICTS.includes(Object(error).code),
  });
}

/** Goes after `inTransaction`, so that the key's record commits with the write. */
export const once = idempotency({
  store: postgresStore<Tx>((tx, text, values) => tx.executeQuery(CompiledQuery.raw(text, values))),
});
