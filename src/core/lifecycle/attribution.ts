import { guard } from "../errors/log.js";

// Frozen: do not extend or tune this file. It guesses who changed the response by counting microtasks,
// which is unsound, and stays because released programs rely on it. `c.reply` needs no guess.

/** A change to the status or a header. */
export interface Change {
  readonly apply: () => void;
  /** Whether it sets an error status. */
  readonly isRefusal?: boolean | undefined;
  /** Set while the change has been refused. It is called if nobody claims it. */
  onLost?: (() => void) | undefined;
}

const NOW = Promise.resolve();

/** Just long enough for the `return` of an async function to reach the lifecycle. */
const STEPS = 2;

/**
 * A refusal must not go out as a success, so it is also kept through a `Promise.race` and through
 * wrapping functions. Waiting so long for every change would let a straggler's pass for the answer's.
 */
const STEPS_FOR_REFUSAL = 16;

/**
 * The changes of the code that ran last, without an `await` between them. They are kept for some
 * steps of the microtask queue, and so never while a timer or the network has its turn.
 */
export class RecentChanges {
  #last: Change[] | undefined;
  #isRunning = false;
  #added = 0;

  /** Whether there were changes that it is too late to claim. */
  get hasExpired(): boolean {
    return this.#added > (this.#last?.length ?? 0);
  }

  add(change: Change): void {
    this.#added++;
    if (this.#isRunning && this.#last) return void this.#last.push(change);
    const changes = [change];
    this.#last = changes;
    this.#isRunning = true;
    let steps = 0;
    const age = (): void => {
      const isLast = this.#last === changes;
      if (isLast) this.#isRunning = false;
      const limit = changes.some((each) => each.isRefusal) ? STEPS_FOR_REFUSAL : STEPS;
      if (isLast && ++steps < limit) return void NOW.then(age);
      if (isLast) this.#last = undefined;
      for (const { onLost } of changes) onLost?.();
    };
    NOW.then(age);
  }

  /** Makes those that were refused, and after a rollback the others again too. */
  claim(wasRolledBack: boolean): void {
    for (const change of this.#last ?? []) {
      const { apply, onLost } = change;
      change.onLost = undefined;
      if (onLost || wasRolledBack) guard(apply, () => onLost?.());
    }
    this.forget();
  }

  forget(): void {
    this.#added = 0;
    this.#last = undefined;
  }
}
