import { fromBase64 } from "../base64.js";
import { explained } from "../transaction/can-commit.js";

/** Runs a statement in a transaction. Each `$n` stands once, in order, and every value is text. */
export type PostgresQuery<Tx> = (
  tx: Tx,
  sql: string,
  values: string[],
) => PromiseLike<{ readonly rows: readonly unknown[] } | readonly unknown[]>;

/** Records that commit with the write. Make one with `postgresStore`. */
export interface PostgresStore<Tx> {
  readonly query: PostgresQuery<Tx>;
}

/** Every later release must still use this table as it is. Each record has its own version. */
const SCHEMA = `create table if not exists wholly_idempotency (
  key text primary key,
  record text,
  expires timestamptz not null
)`;

const SWEEP = "delete from wholly_idempotency where expires <= now()";

// Both writes are inserts: a read would take predicate locks, and under SERIALIZABLE those make
// unrelated keys conflict. The lock makes a concurrent retry fail at once, where it would wait.
const CLAIM = `insert into wholly_idempotency as t (key, expires)
select $1::text, now() where pg_try_advisory_xact_lock($2::text::bigint)
on conflict (key) do update set record = null where t.expires <= now() returning key`;

const SAVE = `insert into wholly_idempotency (key, record, expires)
values ($1::text, $2::text, clock_timestamp() + $3::text::interval)
on conflict (key) do update set record = excluded.record, expires = excluded.expires returning key`;

const READ = "select record from wholly_idempotency where key = $1::text and expires > now()";

/**
 * Keeps idempotency records in the request's own transaction, so that a key is spent exactly if its
 * write was committed. `schema` is the SQL that makes the table, and `sweep` deletes expired records.
 *
 * @example
 * const store = postgresStore<PoolClient>((tx, sql, values) => tx.query(sql, values));
 * app.group("/orders", { around: [inTransaction, idempotency({ store })] });
 */
export const postgresStore: {
  <Tx>(query: PostgresQuery<Tx>): PostgresStore<Tx>;
  readonly schema: string;
  readonly sweep: string;
} = /* @__PURE__ */ Object.assign(
  <Tx>(query: PostgresQuery<Tx>): PostgresStore<Tx> => {
    if (typeof query === "function") return { query };
    throw new TypeError("postgresStore takes a function (tx, sql, values) that runs a statement.");
  },
  { schema: SCHEMA, sweep: SWEEP },
);

/** One key's row, inside one transaction. */
export class Row<Tx> {
  readonly #store: PostgresStore<Tx>;
  readonly #tx: Tx;
  readonly #key: string;

  constructor(store: PostgresStore<Tx>, tx: Tx, key: string) {
    this.#store = store;
    this.#tx = tx;
    this.#key = key;
  }

  /** Says whether the key was free. It is then held until the transaction ends. */
  async claim(): Promise<boolean> {
    const start = this.#key.slice(0, 12).replaceAll("-", "+").replaceAll("_", "/");
    const lock = new DataView(fromBase64(start).buffer).getBigInt64(0);
    return (await this.#run(CLAIM, `${lock}`)).length > 0;
  }

  /** Gives nothing while another transaction holds the key. */
  async read(): Promise<string | undefined> {
    const [row] = await this.#run(READ);
    return Object(row).record ?? undefined;
  }

  async save(record: string, ttl: number): Promise<void> {
    await this.#run(SAVE, record, `${ttl} milliseconds`);
  }

  async #run(sql: string, ...values: string[]): Promise<readonly unknown[]> {
    let result: unknown;
    try {
      result = await this.#store.query(this.#tx, sql, [this.#key, ...values]);
    } catch (error) {
      const { code, cause } = Object(error);
      if (code !== "42P01" && cause?.code !== "42P01") throw explained(error);
      throw new Error("postgresStore has no table. Run postgresStore.schema in a migration.", {
        cause: error,
      });
    }
    const rows: unknown = Array.isArray(result) ? result : Object(result).rows;
    if (Array.isArray(rows)) return rows;
    throw new TypeError("postgresStore: the function must give { rows } or the rows.");
  }
}
