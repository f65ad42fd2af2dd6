const PROBE = "select 1";

/** What the libraries' transactions have, by which a statement can be sent. */
interface Connection {
  /** pg, PGlite and TypeORM. */
  query?: (sql: string, values: []) => unknown;
  /** pg. */
  getTransactionStatus?: () => string | null;
  readyForQuery?: boolean;
  /** Kysely. */
  selectNoFrom?: (select: (build: KyselyBuilder) => unknown) => { execute(): unknown };
  /** Knex. */
  raw?: (sql: string) => unknown;
  client?: { dialect?: string };
  /** Prisma. */
  $queryRawUnsafe?: (sql: string) => unknown;
  /** postgres.js, which notices by itself. */
  savepoint?: unknown;
  unsafe?: unknown;
  /** Drizzle. */
  execute?: (sql: string) => unknown;
}

interface KyselyBuilder {
  lit(value: number): { as(name: string): unknown };
}

/**
 * After a failed statement PostgreSQL answers COMMIT with a rollback, and most libraries report that
 * as a success. Any other statement fails then, so one is sent first. This gives the way to send it.
 */
export function probeOf(transaction: unknown): (() => unknown) | undefined {
  const tx: Connection = Object(transaction);
  // The server says after each statement whether the transaction is sound, which spares a round trip.
  if (tx.readyForQuery === true && tx.getTransactionStatus?.() === "T") return () => {};
  if (typeof tx.query === "function") return () => tx.query?.(PROBE, []);
  if (tx.selectNoFrom) return () => tx.selectNoFrom?.((build) => build.lit(1).as("one")).execute();
  if (tx.client?.dialect) return () => tx.client?.dialect === "postgresql" && tx.raw?.(PROBE);
  if (tx.$queryRawUnsafe) return () => tx.$queryRawUnsafe?.(PROBE);
  if (tx.execute) return () => tx.execute?.(PROBE);
  return tx.savepoint && tx.unsafe ? () => {} : undefined;
}

/** Any other error stays as it is, because `retry` may know it. */
export function explained(error: unknown): unknown {
  const { code, cause } = Object(error);
  if (code !== "25P02" && cause?.code !== "25P02") return error;
  return new Error(
    "The transaction cannot commit, because a query has failed and its error was caught. Let the error through, answer with 400 or more, or use a savepoint.",
    { cause: error },
  );
}
