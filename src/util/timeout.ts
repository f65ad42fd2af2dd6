/** The timer behind the `timeout` option. With zero milliseconds it never fires. */
export class Timeout {
  readonly #onExpiry: () => void;
  #milliseconds: number;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isRunning = true;
  #deadline = 0;

  constructor(milliseconds: number, onExpiry: () => void) {
    this.#milliseconds = milliseconds;
    this.#onExpiry = onExpiry;
    this.#start();
  }

  /** Gives the whole time again. */
  extend(): void {
    this.#fireIn(this.#milliseconds);
  }

  /** Takes back what `extend` gave, and fires at once if the time is up. */
  undoExtension(): void {
    const left = this.#deadline - performance.now();
    if (left > 0) this.#fireIn(left);
    else if (this.#milliseconds > 0 && this.stop()) this.#onExpiry();
  }

  /** Puts a route's timeout in place of the app's, counting from now. */
  change(milliseconds: number): void {
    if (milliseconds === this.#milliseconds) return;
    this.#milliseconds = milliseconds;
    this.#start();
  }

  /** Gives `false` if it had fired or been stopped before. */
  stop(): boolean {
    const wasRunning = this.#isRunning;
    this.#isRunning = false;
    if (this.#timer !== undefined) clearTimeout(this.#timer);
    return wasRunning;
  }

  #start(): void {
    this.#deadline = performance.now() + this.#milliseconds;
    this.extend();
  }

  #fireIn(milliseconds: number): void {
    if (this.#timer !== undefined) clearTimeout(this.#timer);
    if (!this.#isRunning || this.#milliseconds === 0) return;
    this.#timer = setTimeout(() => this.stop() && this.#onExpiry(), milliseconds);
  }
}

/** Resolves when `work` has settled, or when the time is up. */
export function waitAtMost(milliseconds: number, work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timeout = new Timeout(milliseconds, resolve);
    const end = (): unknown => timeout.stop() && resolve();
    work.then(end, end);
  });
}
