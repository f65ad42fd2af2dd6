import { HttpError } from "../../core/errors/http-error.js";
import { checkDuration } from "../../util/options.js";

/** What a server does about too much work, or too little. None is on by default. Times are in milliseconds. */
export interface LoadOptions {
  /** With this many requests waiting for their answer, the next is refused with a 503. */
  readonly maxInFlight?: number;
  /** So is a request while the event loop is further behind than this. */
  readonly maxLag?: number;
  /** Cuts a response of which the client has read nothing for this long. */
  readonly sendTimeout?: number;
  /** Stops the server once it has had nothing to do but probes for this long. */
  readonly idleTimeout?: number;
}

const TICK_MS = 10;

let refusal: HttpError | undefined;

/** One error serves all refused requests, because making one each would add to the load. */
export function overloaded(): HttpError {
  refusal ??= new HttpError(503, "error.tryLater", {
    code: "overloaded",
    headers: { "retry-after": "1" },
  });
  return refusal;
}

/** Knows how busy a server is. */
export class Load {
  readonly sendTimeout: number;
  readonly idleTimeout: number;
  readonly #maxInFlight: number;
  readonly #maxLag: number;
  readonly #timers: NodeJS.Timeout[] = [];
  #tickedAt = 0;
  #lag = 0;
  #busy = 0;
  #busyAt = 0;

  constructor({
    maxInFlight = Infinity,
    maxLag = 0,
    sendTimeout = 0,
    idleTimeout = 0,
  }: LoadOptions) {
    if (!(maxInFlight >= 1 && (Number.isInteger(maxInFlight) || maxInFlight === Infinity)))
      throw new TypeError(
        `maxInFlight must be a whole number of 1 or more, but is "${maxInFlight}".`,
      );
    this.#maxInFlight = maxInFlight;
    this.#maxLag = checkDuration("maxLag", maxLag);
    this.sendTimeout = checkDuration("sendTimeout", sendTimeout);
    this.idleTimeout = checkDuration("idleTimeout", idleTimeout);
  }

  get isLimited(): boolean {
    return this.#maxInFlight !== Infinity || this.#maxLag > 0;
  }

  /** A server without an `idleTimeout`, such as one for metrics, keeps no other from stopping. */
  get isIdle(): boolean {
    return this.#busy === 0 && performance.now() - this.#busyAt >= this.idleTimeout;
  }

  start(hasOtherWork: () => boolean, onIdle: () => void): void {
    this.#tickedAt = this.#busyAt = performance.now();
    const every = (milliseconds: number, run: (now: number) => void): unknown =>
      this.#timers.push(setInterval(() => run(performance.now()), milliseconds).unref());
    if (this.#maxLag > 0) {
      every(TICK_MS, (now) => {
        this.#lag = now - this.#tickedAt - TICK_MS;
        this.#tickedAt = now;
      });
    }
    if (this.idleTimeout === 0) return;
    every(Math.min(1000, this.idleTimeout / 4), (now) => {
      if (this.#busy > 0 || hasOtherWork()) this.#busyAt = now;
      else if (now - this.#busyAt >= this.idleTimeout) onIdle();
    });
  }

  stop(): void {
    for (const timer of this.#timers.splice(0)) clearInterval(timer);
  }

  /** A turn of the loop that has gone on too long counts at once, so the rest of its requests are refused. */
  isOverloaded(inFlight: number): boolean {
    if (inFlight >= this.#maxInFlight) return true;
    if (this.#maxLag === 0) return false;
    return Math.max(this.#lag, performance.now() - this.#tickedAt - TICK_MS) > this.#maxLag;
  }

  /** The server is not idle until the function that this gives is called. */
  hold(): () => void {
    this.#busy++;
    return () => {
      this.#busy--;
      this.#busyAt = performance.now();
    };
  }
}
