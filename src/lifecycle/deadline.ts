/** A request's timeout. The timer starts only if the request turns out to be asynchronous. */
export class Deadline {
  #milliseconds: number;
  #expire: (() => void) | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** Zero means none. */
  constructor(milliseconds: number) {
    this.#milliseconds = milliseconds;
  }

  arm(expire: () => void): void {
    this.#expire = expire;
    if (this.#milliseconds > 0) this.#timer = setTimeout(expire, this.#milliseconds);
  }

  /** Puts a route's timeout in place of the app's, counting from now. */
  change(milliseconds: number): void {
    if (milliseconds === this.#milliseconds) return;
    this.#milliseconds = milliseconds;
    this.clear();
    if (this.#expire) this.arm(this.#expire);
  }

  clear(): void {
    if (this.#timer !== undefined) clearTimeout(this.#timer);
  }
}
