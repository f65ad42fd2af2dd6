import { isThenable, type Pending } from "../../util/awaitable.js";
import { waitAtMost } from "../../util/timeout.js";
import { Background } from "./background.js";

/** Prepares an app, such as by opening a database. The signal fires when the app begins to shut down. */
export type StartHook = (signal: AbortSignal) => unknown;

/** How long `close` waits for routes that have timed out, which may never end. */
const STRAGGLER_GRACE_MS = 5000;

/** An app from start to close: its `onStart` hooks, its background work and its clean-up. */
export class Lifetime {
  readonly background: Background = new Background();
  /** Requests that have their answer, but whose route or middleware still runs. */
  readonly stragglers: Background = new Background();
  /** Whether no `onStart` hook is left to run. */
  isStarted = true;
  /** Set by a server that is shutting down. */
  draining = false;
  readonly #hooks: StartHook[] = [];
  /** One for each hook, because Node warns of more than ten listeners on one signal. */
  readonly #controllers: AbortController[] = [];
  readonly #cleanups: (() => unknown)[] = [];
  #starting: Pending;
  #closing: Promise<void> | undefined;
  #isShuttingDown = false;

  onStart(hook: StartHook): void {
    this.#hooks.push(hook);
    this.isStarted = false;
  }

  onClose(cleanup: () => unknown): void {
    this.#cleanups.push(cleanup);
  }

  /** Runs the hooks in order. After a failure, the next call goes on with the hook that failed. */
  start(): Pending {
    if (this.#starting) return this.#starting;
    // A hook may itself make a request, which must not run that hook again.
    let follow: (running: Pending) => void = () => {};
    this.#starting = new Promise((resolve) => {
      follow = resolve;
    });
    let running: Pending;
    try {
      running = this.#runHooks();
    } catch (error) {
      running = Promise.reject(error);
    }
    follow(running);
    const finish = (): void => {
      this.#starting = undefined;
    };
    if (running === undefined) finish();
    else this.background.add(this.#starting.then(finish, finish));
    return this.#starting;
  }

  /** Fires the signals of the `onStart` hooks. Those that have not run never will. */
  shutDown(): void {
    this.#isShuttingDown = true;
    for (const controller of this.#controllers.splice(0)) {
      controller.abort(new DOMException("The app is shutting down.", "AbortError"));
    }
  }

  close(): Promise<void> {
    this.#closing ??= this.#cleanUp();
    return this.#closing;
  }

  #runHooks(): Pending {
    for (let hook = this.#hooks[0]; hook && !this.#isShuttingDown; hook = this.#hooks[0]) {
      const controller = new AbortController();
      this.#controllers.push(controller);
      const result = hook(controller.signal);
      if (isThenable(result)) {
        return Promise.resolve(result).then(() => {
          this.#hooks.shift();
          return this.#runHooks();
        });
      }
      this.#hooks.shift();
    }
    this.isStarted = true;
    return undefined;
  }

  /** One failure does not keep the others from running. */
  async #cleanUp(): Promise<void> {
    this.shutDown();
    const straggling = this.stragglers.finish();
    if (straggling) await waitAtMost(STRAGGLER_GRACE_MS, straggling);
    const working = this.background.finish();
    if (working) await working;
    const failures: unknown[] = [];
    for (const cleanup of this.#cleanups.toReversed()) {
      try {
        await cleanup();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length === 1) throw failures[0];
    if (failures.length > 1) {
      throw new AggregateError(failures, `Clean-up failed: ${failures.map(String).join("; ")}`);
    }
  }
}
