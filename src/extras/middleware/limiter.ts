import { MAX_DELAY } from "../../util/options.js";
import { waitAtMost } from "../../util/timeout.js";
import { inTime } from "./stores.js";

/** What `rateLimit` needs of a limiter from rate-limiter-flexible. */
export interface Limiter {
  readonly points?: number;
  /** Seconds. */
  readonly duration?: number;
  /** Gives `remainingPoints` and `msBeforeNext`, and rejects with the same when the limit is passed. */
  consume(key: string): PromiseLike<unknown>;
}

/** What is left after a request, which is below zero for one too many. */
export interface Count {
  left: number;
  readonly endsAt: number;
}

/** What its wrappers and unions have beside that. */
interface Flexible extends Limiter {
  readonly execEvenly?: boolean;
  readonly limiter?: Flexible;
  readonly _limiters?: readonly Flexible[];
  get?(key: string): PromiseLike<unknown>;
  isBlackListedSomewhere?(key: string): boolean;
  isWhiteListedSomewhere?(key: string): boolean;
}

interface Result {
  readonly remainingPoints: number;
  readonly msBeforeNext: number;
}

const STORE_TIMEOUT_MS = 500;

/** The limiter inside any wrappers, which has the limit. */
export function innermost(limiter: Flexible): Flexible {
  return limiter.points === undefined && limiter.limiter ? innermost(limiter.limiter) : limiter;
}

export function isListed(limiter: Flexible, key: string): boolean {
  return Boolean(limiter.isBlackListedSomewhere?.(key) || limiter.isWhiteListedSomewhere?.(key));
}

/** Rejects if the store is down. */
export async function consume(
  limiter: Flexible,
  key: string,
  { limit, window }: { readonly limit: number; readonly window: number },
): Promise<Count> {
  const countOf = (given: unknown, isRefused: boolean): Count => {
    // A union gives a result for each of its limiters. The nearest to its end counts.
    const [result] = [given, ...Object.values(Object(given))]
      .filter((each): each is Result => typeof Object(each).msBeforeNext === "number")
      .sort((a, b) => a.remainingPoints - b.remainingPoints || b.msBeforeNext - a.msBeforeNext);
    if (result === undefined) throw given;
    // A list answers with "for ever" and "without limit", which no header can say.
    const isEndless = result.msBeforeNext < 0 || result.msBeforeNext >= Number.MAX_SAFE_INTEGER;
    const left = result.remainingPoints >= Number.MAX_SAFE_INTEGER ? limit : result.remainingPoints;
    const endsAt = Date.now() + (isEndless ? window : result.msBeforeNext);
    return { left: isRefused ? -1 : left, endsAt };
  };
  const counting = Promise.resolve(limiter.consume(key)).then(
    (result) => countOf(result, false),
    (refusal) => countOf(refusal, true),
  );
  const delaying = delayingPartOf(limiter);
  if (delaying === undefined) return inTime(STORE_TIMEOUT_MS, () => counting);
  // With execEvenly a late answer is no outage, if the store answers another question in time.
  await waitAtMost(STORE_TIMEOUT_MS / 5, counting);
  const isDone = await Promise.race([counting, false]);
  if (!isDone) await inTime(STORE_TIMEOUT_MS, () => Promise.race([counting, delaying.get?.(key)]));
  return inTime(Math.min(window + STORE_TIMEOUT_MS, MAX_DELAY), () => counting);
}

function delayingPartOf(limiter: Flexible): Flexible | undefined {
  const inner = innermost(limiter);
  return inner.execEvenly ? inner : inner._limiters?.map(delayingPartOf).find(Boolean);
}
