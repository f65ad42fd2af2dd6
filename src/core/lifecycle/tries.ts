import type { Pending } from "../../util/awaitable.js";
import { snapshot } from "../../util/snapshot.js";
import type { HeaderRecord } from "../response/headers.js";
import type { Endpoint } from "../setup/endpoint.js";
import type { Exchange } from "./exchange.js";

/** What a try can add to, at one moment. */
interface Mark {
  readonly headers: HeaderRecord;
  readonly hooks: number;
  readonly commitWork: number;
}

/** The calls of `next()` by one middleware in `around`. Each call undoes the one before. */
export class Tries {
  readonly #c: Exchange;
  readonly #depth: number;
  #restoreInput: (() => void) | undefined;
  #start: Mark | undefined;
  #end: Mark | undefined;

  constructor(c: Exchange, depth: number) {
    this.#c = c;
    this.#depth = depth;
  }

  get hasEnded(): boolean {
    return this.#end !== undefined;
  }

  begin(): void {
    const c = this.#c;
    if (this.#start && this.#end) {
      c.timeout?.undoExtension();
      if (!c.progress.isActive(this.#depth)) return;
      this.#undo(this.#start, this.#end);
      c.progress.reenter(this.#depth);
    }
    this.#restoreInput ??= snapshot((c.route as Endpoint).checks.map(([part]) => c[part]));
    this.#start = this.#mark();
    this.#end = undefined;
  }

  /**
   * Prolongs a try until all of it has ended, stragglers and a stopped stream too. Otherwise they
   * could use a transaction that is closed, or answer in place of the next try.
   */
  prolong(pending: Pending): Pending {
    const { progress, draft } = this.#c;
    const rest = (): Pending =>
      progress.untilSettled(this.#depth + 1)?.then(rest) ?? draft.untilStreamStopped();
    return pending ? pending.finally(rest) : rest();
  }

  end(): void {
    this.#end = this.#mark();
  }

  #mark(): Mark {
    const { draft, hooks, commitWork } = this.#c;
    return {
      headers: { ...draft.headers.record },
      hooks: hooks?.length ?? 0,
      commitWork: commitWork?.length ?? 0,
    };
  }

  /** What the middleware itself has added since the try's end stays. */
  #undo(start: Mark, end: Mark): void {
    const { draft, hooks, commitWork } = this.#c;
    const since = Object.entries(draft.headers.record).filter(
      ([name, value]) => end.headers[name] !== value,
    );
    draft.rollBack();
    draft.headers.record = { ...start.headers, ...Object.fromEntries(since) };
    hooks?.splice(start.hooks, end.hooks - start.hooks);
    if (!this.#c.committed) commitWork?.splice(start.commitWork, end.commitWork - start.commitWork);
    this.#restoreInput?.();
  }
}
