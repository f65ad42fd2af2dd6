import { nanoid } from "nanoid";
import type { Context } from "../../../index.js";
import { waitAtMost } from "../../../util/timeout.js";
import { inTime, unavailable } from "../stores.js";
import { formatRecord, parseRecord, type Stored } from "./record.js";
import type { IdempotencyStore } from "./stores.js";

/** Times are in milliseconds. */
export interface LeaseTerms {
  readonly store: IdempotencyStore;
  readonly lease: number;
  readonly ttl: number;
}

const STORE_TIMEOUT_MS = 2000;
const MAX_TIMER_MS = 2 ** 31 - 1;
const FIRST_PAUSE_MS = 50;

/** How long a response waits for its record. It is less than any `beforeSend` hook may take. */
const RECORD_WAIT_MS = 200;

const LOST =
  "The lease on an idempotency key ran out before its record was stored. A retry may run again.";

/** A request's hold on a key in a store. It is renewed until the request settles it. */
export class Lease {
  readonly #c: Context;
  readonly #terms: LeaseTerms;
  readonly #key: string;
  readonly #claim: string;
  #expires = 0;
  #hasLapsed = false;
  #neglect: { readonly at: number; readonly settle: () => unknown } | undefined;
  #renewal: ReturnType<typeof setInterval> | undefined;

  constructor(c: Context, terms: LeaseTerms, key: string, fingerprint: string) {
    this.#c = c;
    this.#terms = terms;
    this.#key = key;
    this.#claim = formatRecord({ fingerprint, owner: nanoid() });
  }

  get isHeld(): boolean {
    return this.#renewal !== undefined;
  }

  /** Gives the key's record if it has one, and otherwise holds the key. */
  async take(): Promise<Stored | undefined> {
    const { store, lease } = this.#terms;
    this.#expires = Date.now() + lease;
    try {
      const text = await inTime(STORE_TIMEOUT_MS, () => store.claim(this.#key, this.#claim, lease));
      // A client that has lost the reply sends the claim again, and then finds its own.
      if (text !== undefined && text !== this.#claim) return parseRecord(text);
    } catch (cause) {
      // The store's client may have queued the claim, which would later lock the key with no request behind it.
      this.#put(undefined, lease).catch(() => {});
      throw unavailable(cause);
    }
    const renew = (): void => {
      if (this.#neglect && Date.now() >= this.#neglect.at) this.#neglect.settle();
      else this.#c.waitUntil(this.#put(this.#claim, lease));
    };
    this.#renewal = setInterval(renew, Math.min(lease / 3, MAX_TIMER_MS));
    return undefined;
  }

  /** Says how to settle it if nobody else has within one more lease, so that it is not renewed for ever. */
  onNeglect(settle: (() => unknown) | undefined): void {
    this.#neglect = settle && { at: Date.now() + this.#terms.lease, settle };
  }

  /** Stores the record, or frees the key for `undefined`. The answer is good whatever the store does. */
  settle(stored: Stored | undefined): Promise<void> | undefined {
    if (!this.isHeld) return undefined;
    clearInterval(this.#renewal);
    this.#renewal = undefined;
    const record = stored && formatRecord(stored);
    const first = this.#put(record, this.#terms.ttl);
    this.#c.waitUntil(first);
    this.#c.waitUntil(
      first
        .catch(() => this.#putAgain(record))
        .then(() => record && this.#hasLapsed && this.#c.log.error(LOST)),
    );
    return waitAtMost(RECORD_WAIT_MS, first);
  }

  /** Keeps trying for as long as the lease protects the key, but does not hold up a shutdown. */
  async #putAgain(record: string | undefined): Promise<void> {
    for (let pause = FIRST_PAUSE_MS; Date.now() < this.#expires; pause *= 2) {
      const wait = Math.min(pause, 1000, (this.#expires - Date.now()) / 2 + FIRST_PAUSE_MS / 5);
      await new Promise((resolve) => setTimeout(resolve, wait));
      try {
        return await this.#put(record, this.#terms.ttl);
      } catch {
        // The first failure is in the log already.
        if (this.#c.draining) break;
      }
    }
    this.#hasLapsed = true;
  }

  async #put(record: string | undefined, time: number): Promise<void> {
    const { store } = this.#terms;
    const sentAt = Date.now();
    await inTime(STORE_TIMEOUT_MS, () => store.replace(this.#key, this.#claim, record, time));
    if (Date.now() > this.#expires) this.#hasLapsed = true;
    this.#expires = sentAt + time;
  }
}
