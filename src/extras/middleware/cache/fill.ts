import type { Context } from "../../../index.js";
import { waitAtMost } from "../../../util/timeout.js";

/** After this long, a fill is taken for lost. */
const MAX_WAIT_MS = 30_000;

/** After the route, only middleware further out and the store are left to run. */
const MAX_FINISH_MS = 2000;

/** `abandoned` says nothing of the route: the client left, or the fill was not needed. */
export type FillResult = "stored" | "unstorable" | "failed" | "abandoned";

/** One run of the route, for which other requests wait. It is in `running` until it ends. */
export class Fill {
  readonly #owner: Context;
  readonly #ended: Promise<FillResult>;
  /** Only the first call counts. */
  readonly end: (result: FillResult) => void;

  constructor(c: Context, running: Map<string, Fill>, key: string) {
    let resolve: (result: FillResult) => void;
    this.#owner = c;
    this.#ended = new Promise((given) => {
      resolve = given;
    });
    this.end = (result) => {
      if (running.get(key) === this) running.delete(key);
      resolve(result);
    };
    running.set(key, this);
    // A Worker would otherwise stop the request when its client leaves.
    c.waitUntil(this.result());
    // Nothing will be stored, and the route may never notice. A failure is reported when it is sent.
    c.signal.addEventListener("abort", () => {
      if (!c.error && c.signal.reason?.name !== "TimeoutError") this.end("abandoned");
    });
  }

  /** Another try in `around` drops the hook that would end it, and may never get as far as the cache. */
  endSoon(): void {
    this.#owner.waitUntil(this.result(MAX_FINISH_MS));
  }

  /** Each caller has its own timer, because a Worker ends a request that only waits for another's promise. */
  async result(milliseconds = MAX_WAIT_MS): Promise<FillResult> {
    await waitAtMost(milliseconds, this.#ended);
    this.end("abandoned");
    return this.#ended;
  }

  /** Whether this fill has made the request with `c.fetch`, so that each would wait for the other. */
  hasMade({ parent }: Context): boolean {
    return parent !== undefined && (parent === this.#owner || this.hasMade(parent));
  }
}
