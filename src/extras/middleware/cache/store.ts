import { LRUCache } from "lru-cache";
import type { Awaitable } from "../../../util/awaitable.js";
import { fromBase64, toBase64 } from "../base64.js";
import { hashOf, inTime } from "../stores.js";

/** Every later release must still open this format, and find it by the same keys. */
const VERSION = 1;
/** 64 MiB. */
const MAX_MEMORY = 67_108_864;
/** An allowance for the objects that hold one value. */
const OVERHEAD = 500;
const STORE_TIMEOUT_MS = 500;

/** The part of a Keyv that `cache` uses. */
export interface Keyv {
  get(key: string): PromiseLike<unknown>;
  set(key: string, value: string, ttl: number): PromiseLike<unknown>;
  delete(key: string): PromiseLike<unknown>;
}

/** A stored 200. */
export interface Entry {
  /** In milliseconds since 1970. */
  readonly createdAt: number;
  /** `null` stands for a header of outer middleware that the route has deleted. */
  readonly headers: Readonly<Record<string, string | null>>;
  readonly body: Uint8Array;
  /** Set if middleware further out chooses a coding for it. */
  readonly compressible?: boolean;
}

/** A record has one of these. `Entries` says how they lead to each other. */
export interface Value {
  readonly token?: string;
  readonly vary?: readonly string[];
  readonly type?: string;
  readonly entry?: Entry;
}

/** Each method rejects if the store is known to be down. */
export interface Store {
  get(key: string): Awaitable<Value | undefined>;
  set(key: string, value: Value, ttl: number): Promise<void>;
  delete(key: string): Promise<void>;
}

/** It ignores `ttl`: an entry's age is checked when it is read, and the least used ones go first. */
export function inMemory(): Store {
  const values = new LRUCache<string, Value>({
    maxSize: MAX_MEMORY,
    sizeCalculation: ({ entry, ...rest }, key) => {
      const text = key + JSON.stringify([rest, entry?.headers]);
      return OVERHEAD + 2 * text.length + (entry?.body.length ?? 0);
    },
  });
  return {
    get: (key) => values.get(key),
    set: async (key, value) => void values.set(key, value),
    delete: async (key) => void values.delete(key),
  };
}

export function inKeyv(keyv: Keyv): Store {
  // Hashed, because a key may hold a cookie.
  const ask = async (key: string, call: (name: string) => PromiseLike<unknown>) => {
    const name = `cache:${await hashOf(key)}`;
    return inTime(STORE_TIMEOUT_MS, () => call(name));
  };
  return {
    get: async (key) => parse(await ask(key, (name) => keyv.get(name))),
    async set(key, value, ttl) {
      // By default Keyv throws nothing, and gives `false`.
      if ((await ask(key, (name) => keyv.set(name, format(value), ttl))) === false)
        throw new Error("The cache's store has refused a write.");
    },
    delete: async (key) => void (await ask(key, (name) => keyv.delete(name))),
  };
}

function format({ entry, ...rest }: Value): string {
  const encoded = entry && { ...entry, body: toBase64(entry.body) };
  return JSON.stringify({ v: VERSION, ...rest, entry: encoded });
}

/** What is damaged, or from a later release, is a miss. */
function parse(text: unknown): Value | undefined {
  if (typeof text !== "string") return undefined;
  try {
    const { v, entry, ...rest } = JSON.parse(text);
    if (v !== VERSION) return undefined;
    return entry ? { entry: { ...entry, body: fromBase64(entry.body) } } : rest;
  } catch {
    return undefined;
  }
}
