/** The timer behind the `timeout` option. With zero milliseconds it never fires. */
export class Timeout {
  readonly #onExpiry: () => void;
  #milliseconds: number;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isRunning = true;

  constructor(milliseconds: number, onExpiry: () => void) {
    this.#milliseconds = milliseconds;
    this.#onExpiry = onExpiry;
    this.restart();
  }

  restart(): void {
    if (this.#timer !== undefined) clearTimeout(this.#timer);
    if (!this.#isRunning || this.#milliseconds === 0) return;
    this.#timer = setTimeout(() => this.stop() && this.#onExpiry(), this.#milliseconds);
  }

  /** Puts a route's timeout in place of the app's, counting from now. */
  change(milliseconds: number): void {
    if (milliseconds === this.#milliseconds) return;
    this.#milliseconds = milliseconds;
    this.restart();
  }

  /** Gives `false` if it had fired or been stopped before. */
  stop(): boolean {
    const wasRunning = this.#isRunning;
    this.#isRunning = false;
    if (this.#timer !== undefined) clearTimeout(this.#timer);
    return wasRunning;
  }
}
