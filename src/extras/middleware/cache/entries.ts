import type { Context } from "../../../index.js";
import { acceptedCodings } from "../../../util/accept-encoding.js";
import { type Awaitable, andThen, isThenable } from "../../../util/awaitable.js";
import { boundedMemo } from "../../../util/memo.js";
import { waitAtMost } from "../../../util/timeout.js";
import type { Entry, Store } from "./store.js";

/** 30 days. */
const MIN_TOKEN_TTL = 2_592_000_000;
const TOKEN_WAIT_MS = 1000;

/** What a request asks for, apart from the headers that the answer varies by. */
export interface Resource {
  readonly id: string;
  readonly tags: readonly string[];
}

export interface Lookup {
  /** The resource with its tags' tokens, as they were before the route ran. */
  readonly base: string;
  /** The entry's key. Without an entry, it is the same for requests that are likely to share one. */
  readonly key: string;
  readonly entry: Entry | undefined;
}

/**
 * Finds and keeps entries in a store that has no atomic operations.
 *
 *     tag → token     resource and tokens → Vary     variant and Accept → type     variant and type → entry
 *
 * A purge gives a tag a new token. A fill that began before it then writes to keys that nobody reads.
 * A record that is lost can only cause a miss.
 */
export class Entries {
  readonly #store: Store;
  readonly #tokenTtl: number;
  readonly #making = new Map<string, Promise<unknown>>();

  constructor(store: Store, longestTtl: number) {
    this.#store = store;
    // A token's life cannot be extended, because writing it again could undo a purge.
    this.#tokenTtl = Math.max(MIN_TOKEN_TTL, 10 * longestTtl);
  }

  purge(tag: string): Promise<void> {
    return this.#store.set(tagKeyOf(tag), { token: crypto.randomUUID() }, this.#tokenTtl);
  }

  /** It makes no promise if the store makes none. */
  find(c: Context, { id, tags }: Resource): Awaitable<Lookup> {
    return andThen(all(tags.map((tag) => this.#tokenOf(tag))), (tokens) => {
      const base = tokens.length === 0 ? id : keyOf(id, "tokens", tokens.join());
      return andThen(this.#store.get(base), (found) => this.#findVariant(c, base, found?.vary));
    });
  }

  #findVariant(c: Context, base: string, vary: readonly string[] | undefined): Awaitable<Lookup> {
    const store = this.#store;
    const variant = variantOf(c, base, vary ?? []);
    const accept = acceptOf(c);
    // Middleware cannot ask for the route's encoders. But a first choice wins if the route has it,
    // and for any other Accept an earlier answer has shown the type.
    const first = firstChoice(accept);
    const guess = keyOf(variant, "type", first ?? accept);
    if (vary === undefined) return { base, key: guess, entry: undefined };
    const asked = [
      store.get(keyOf(variant, "accept", accept)),
      first ? store.get(guess) : undefined,
    ];
    return andThen(all(asked), ([learnt, chosen]): Awaitable<Lookup> => {
      if (learnt?.type === undefined) return { base, key: guess, entry: chosen?.entry };
      const key = keyOf(variant, "type", learnt.type);
      return andThen(store.get(key), (found) => ({ base, key, entry: found?.entry }));
    });
  }

  async save(
    c: Context,
    base: string,
    vary: readonly string[],
    entry: Entry,
    ttl: number,
  ): Promise<void> {
    const store = this.#store;
    const variant = variantOf(c, base, vary);
    const accept = acceptOf(c);
    const type =
      entry.headers["content-type"]?.toLowerCase().replace(/;\s*charset=[^;]*/, "") ?? "";
    // In this order, so that no record leads to one that is not there yet.
    await store.set(keyOf(variant, "type", type), { entry }, ttl);
    if (type !== firstChoice(accept))
      await store.set(keyOf(variant, "accept", accept), { type }, ttl);
    await store.set(base, { vary }, ttl);
  }

  delete({ key }: Lookup): Promise<void> {
    return this.#store.delete(key);
  }

  #tokenOf(tag: string): Awaitable<string> {
    return andThen(this.#store.get(tagKeyOf(tag)), (found) => found?.token ?? this.#makeToken(tag));
  }

  async #makeToken(tag: string): Promise<string> {
    const read = async () => (await this.#store.get(tagKeyOf(tag)))?.token;
    // One request makes it for all, because each further token would act as a purge.
    const making = this.#making.get(tag) ?? read().then(async (late) => late ?? this.purge(tag));
    this.#making.set(tag, making);
    // With a timer of its own, because a Worker may have stopped the request that makes it.
    await waitAtMost(TOKEN_WAIT_MS, making);
    if (this.#making.get(tag) === making) this.#making.delete(tag);
    const made = await read();
    if (made === undefined) throw new Error("The cache's store has not kept a write.");
    return made;
  }
}

function all<Value>(values: Awaitable<Value>[]): Awaitable<Value[]> {
  return values.some(isThenable) ? Promise.all(values) : (values as Value[]);
}

/** A path and a query that a URL parser would leave as they are. */
const PLAIN_TARGET = /^(?:\/(?!\.|%2e)[\w.~%@:,+=-]*)+(?:\?[\w.~%@:,+=&/[\]-]+)?$/i;

const isPlainOrigin = /* @__PURE__ */ boundedMemo(
  (origin) =>
    /^https?:\/\/[\w.:-]+$/.test(origin) &&
    URL.canParse(origin) &&
    new URL(origin).origin === origin,
);

/** `c.url.href`, for most requests without the cost of parsing it. */
export function hrefOf(c: Context): string {
  const { scheme, host } = c.connection;
  const origin = `${scheme}://${host || "localhost"}`;
  const target = c.originalUrl;
  return isPlainOrigin(origin) && PLAIN_TARGET.test(target) ? origin + target : c.url.href;
}

/** No part has a line break: each is JSON, a token or a header's value. */
function keyOf(start: string, kind: string, value: string): string {
  return `${start}\n${kind}\n${value}`;
}

function tagKeyOf(tag: string): string {
  return keyOf("", "tag", JSON.stringify(tag));
}

function variantOf(c: Context, base: string, vary: readonly string[]): string {
  if (vary.length === 0) return base;
  const read = (name: string): unknown =>
    name === "accept-encoding" ? acceptedCodings(c.header(name) ?? "") : c.header(name);
  return keyOf(base, "vary", JSON.stringify(vary.map((name) => [name, read(name)])));
}

export function acceptOf(c: Context): string {
  return spellingOf(c.header("accept") ?? "");
}

const spellingOf = /* @__PURE__ */ boundedMemo(
  (accept) => accept.toLowerCase().replace(/\s+/g, "") || "*/*",
);

/** A type that stands first, without a weight or a wildcard, outranks all others. */
const firstChoice = /* @__PURE__ */ boundedMemo(
  (accept) => /^[\w.+-]+\/[\w.+-]+(?=,|$)/.exec(accept)?.[0] ?? null,
);
