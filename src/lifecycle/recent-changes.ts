import { guard } from "../errors/log.js";

/** A change to the status or a header. */
export interface Change {
  readonly apply: () => void;
  /** Set while the change has been refused. It is called if nobody claims it. */
  onLost?: (() => void) | undefined;
}

const NOW = Promise.resolve();

/**
 * The changes of the code that ran last. They are kept for two steps of the microtask queue, which
 * is just long enough for the `return` of an async function to be heard.
 */
export class RecentChanges {
  #running: Change[] | undefined;
  #ended: Change[] | undefined;

  add(change: Change): void {
    if (this.#running !== undefined) return void this.#running.push(change);
    const changes = [change];
    this.#running = changes;
    NOW.then(() => {
      if (this.#running !== changes) return;
      this.#ended = changes;
      this.#running = undefined;
    }).then(() => {
      if (this.#ended === changes) this.#ended = undefined;
      for (const { onLost } of changes) onLost?.();
    });
  }

  /** Makes those that were refused, and after a rollback the others again too. */
  claim(wasRolledBack: boolean): void {
    for (const change of this.#running ?? this.#ended ?? []) {
      const { apply, onLost } = change;
      change.onLost = undefined;
      if (onLost || wasRolledBack) guard(apply, () => onLost?.());
    }
    this.forget();
  }

  forget(): void {
    this.#running = undefined;
    this.#ended = undefined;
  }
}
