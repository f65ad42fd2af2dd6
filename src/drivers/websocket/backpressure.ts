const MIN_LIMIT = 2 ** 20;

/** A call holds memory of its own, however short its message is. */
const MIN_WEIGHT = 1024;

const PATIENCE_MS = 1000;

/**
 * Pauses reading while unfinished calls of `message` hold too much. If none finishes for a second,
 * they may be waiting for a later message or for the socket's end, and so they no longer count.
 */
export class Backpressure {
  readonly #limit: number;
  readonly #setPaused: (isPaused: boolean) => void;
  #counted = { bytes: 0 };
  /** Set while reading is paused. */
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(maxMessage: number, setPaused: (isPaused: boolean) => void) {
    this.#limit = Math.max(maxMessage, MIN_LIMIT);
    this.#setPaused = setPaused;
  }

  hold(size: number, call: Promise<unknown>): void {
    const counted = this.#counted;
    const weight = Math.max(size, MIN_WEIGHT);
    counted.bytes += weight;
    if (this.#timer === undefined) this.#update();
    call.then(() => {
      counted.bytes -= weight;
      this.#update();
    });
  }

  /** Stops counting the calls so far, and reads on. */
  release(): void {
    this.#counted = { bytes: 0 };
    this.#update();
  }

  #update(): void {
    const wasPaused = this.#timer !== undefined;
    const isFull = this.#counted.bytes > this.#limit;
    clearTimeout(this.#timer);
    this.#timer = isFull ? setTimeout(() => this.release(), PATIENCE_MS) : undefined;
    if (isFull !== wasPaused) this.#setPaused(isFull);
  }
}
