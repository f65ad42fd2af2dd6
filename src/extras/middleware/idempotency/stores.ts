import { checkOptionNames, checkPositive } from "../../../util/options.js";

/** Where `idempotency` keeps its records. Each method must be atomic. Times are in milliseconds. */
export interface IdempotencyStore {
  /** Gives the key's record if it has one. Otherwise it stores this one, and gives nothing. */
  claim(key: string, record: string, ttl: number): Promise<string | undefined>;
  /** Stores a record, or removes it for `undefined`, unless the key holds another than `claimed`. */
  replace(key: string, claimed: string, record: string | undefined, ttl: number): Promise<void>;
}

interface Entry {
  readonly record: string;
  readonly expires: number;
}

/** What a key, an entry and their place in a map take. */
const OVERHEAD = 200;

/** Keeps records in this process. Past `maxBytes`, 64 MiB by default, the oldest answers are forgotten. */
export function memoryStore(options: { readonly maxBytes?: number } = {}): IdempotencyStore {
  checkOptionNames(options, ["maxBytes"], "memoryStore");
  const maxBytes = checkPositive(options.maxBytes ?? 2 ** 26, "maxBytes", "memoryStore");
  /** A running request is never forgotten. There are only as many as the server has in flight. */
  const running = new Map<string, Entry>();
  const answered = new Map<string, Entry>();
  let bytes = 0;
  const forget = (key: string): void => {
    const entry = answered.get(key);
    if (entry && answered.delete(key)) bytes -= entry.record.length + OVERHEAD;
  };
  const recordOf = (key: string): string | undefined => {
    const entry = running.get(key) ?? answered.get(key);
    return entry && entry.expires > Date.now() ? entry.record : undefined;
  };
  return {
    async claim(key, record, ttl) {
      const found = recordOf(key);
      if (found === undefined) running.set(key, { record, expires: Date.now() + ttl });
      return found;
    },
    async replace(key, claimed, record, ttl) {
      if ((recordOf(key) ?? claimed) !== claimed) return;
      running.delete(key);
      forget(key);
      if (record === undefined) return;
      (record === claimed ? running : answered).set(key, { record, expires: Date.now() + ttl });
      if (record !== claimed) bytes += record.length + OVERHEAD;
      if (bytes <= maxBytes) return;
      // A tenth at a time, because a map is slow to start on after deletions.
      for (const oldest of answered.keys()) {
        if (bytes <= maxBytes * 0.9 || oldest === key) break;
        forget(oldest);
      }
    },
  };
}

/** A connected client from `redis` or `ioredis`. */
export type RedisClient =
  | { call(command: string, ...values: string[]): Promise<unknown> }
  | { sendCommand(command: string[]): Promise<unknown> };

/** A Cluster or Sentinel client from `redis`, whose `sendCommand` takes other arguments. */
export interface RedisClusterClient {
  eval(script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
}

const CLAIM = `local found = redis.call("GET", KEYS[1])
if not found then redis.call("SET", KEYS[1], ARGV[1], "PX", ARGV[2]) end
return found`;

const REPLACE = `local found = redis.call("GET", KEYS[1])
if found and found ~= ARGV[1] then return end
if ARGV[2] == "" then redis.call("DEL", KEYS[1]) else redis.call("SET", KEYS[1], ARGV[2], "PX", ARGV[3]) end`;

/**
 * Keeps records in Redis or Valkey, for all replicas. Keys start with `prefix`, by default `idempotency:`.
 *
 * @example
 * idempotency({ store: redisStore(await createClient().connect()) });
 */
export function redisStore(
  client: RedisClient | RedisClusterClient,
  options: { readonly prefix?: string } = {},
): IdempotencyStore {
  checkOptionNames(options, ["prefix"], "redisStore");
  if (!("call" in Object(client) || "sendCommand" in Object(client)))
    throw new TypeError("redisStore takes a client from redis or ioredis. Await connect() first.");
  const { prefix = "idempotency:" } = options;
  const run = (script: string, key: string, ...values: string[]): Promise<unknown> => {
    const all = [script, "1", prefix + key, ...values];
    if ("call" in client) return client.call("EVAL", ...all);
    if (takesCommandFirst(client)) return client.sendCommand(["EVAL", ...all]);
    return client.eval(script, { keys: [prefix + key], arguments: values });
  };
  return {
    claim: async (key, record, ttl) => (await run(CLAIM, key, record, `${ttl}`))?.toString(),
    replace: async (key, claimed, record, ttl) =>
      void (await run(REPLACE, key, claimed, record ?? "", `${ttl}`)),
  };
}

/** A Cluster or Sentinel client has the command as its second or third parameter, and options after it. */
function takesCommandFirst(
  client: object,
): client is Extract<RedisClient, { sendCommand: unknown }> {
  return Object(client).sendCommand.length <= 2;
}
