import { CamelCasePlugin, Kysely, PostgresDialect, type PostgresPool } from "kysely";
import type { Config } from "../config.ts";
import type { Database } from "./tables.ts";

/** Nothing connects before the first query. */
export function openDatabase({ DATABASE_URL, DATA_DIR }: Config): Database {
  const pool = () => (DATABASE_URL ? serverPool(DATABASE_URL) : pglitePool(DATA_DIR));
  return new Kysely({ dialect: new PostgresDialect({ pool }), plugins: [new CamelCasePlugin()] });
}

async function serverPool(connectionString: string): Promise<PostgresPool> {
  const { Pool } = await import("pg");
  const pool = new Pool({ connectionString, connectionTimeoutMillis: 5000 });
  // A connection that breaks also fails its query. Without these listeners it would end the process.
  const ignore = (): void => {};
  return pool.on("error", ignore).on("connect", (client) => client.on("error", ignore));
}

/** PGlite is one connection, so its users take turns. */
async function pglitePool(folder: string | undefined): Promise<PostgresPool> {
  const { PGlite } = await import("@electric-sql/pglite");
  const pglite = await PGlite.create(folder);
  const query = async (text: string, values: unknown[]) => {
    const { rows, affectedRows } = await pglite.query(text, values);
    return { rows, rowCount: affectedRows, command: /^\w*/.exec(text)?.[0].toUpperCase() };
  };
  let free = Promise.resolve();
  const connect = async () => {
    const previous = free;
    let release = (): void => {};
    free = new Promise((resolve) => {
      release = resolve;
    });
    await previous;
    return { query, release };
  };
  return { connect, end: () => pglite.close() } as unknown as PostgresPool;
}
