/** An app's work that outlives its requests. */
export class Background {
  /** Each ends a connection that would otherwise stay open for ever, such as a WebSocket. */
  readonly closers = new Set<() => void>();
  readonly #pending = new Set<Promise<unknown>>();

  get size(): number {
    return this.#pending.size;
  }

  /** Takes a promise that never rejects. */
  add(work: Promise<unknown>): void {
    this.#pending.add(work);
    work.then(() => this.#pending.delete(work));
  }

  /** Gives a promise only if there is something to wait for. Work may add more work. */
  finish(): Promise<unknown> | undefined {
    for (const end of this.closers) end();
    return this.size === 0 ? undefined : Promise.all(this.#pending).then(() => this.finish());
  }

  /** Nobody will wait for what is under way now. */
  abandon(): void {
    this.#pending.clear();
  }
}
