/** Waiting costs more than it saves unless this many do it together. */
const ENOUGH = 3;

/** When there were too few, this many requests start at once before the next one tries again. */
const PAUSE = 32;

/**
 * The requests that wait until the event loop has read every socket that is ready. A busy server
 * then parses many in a row and answers many in a row, which takes far less time than doing each by
 * turns. This tells a driver when that pays.
 */
export class Crowd {
  size = 0;
  #wasEnough = false;
  #pause = 0;

  /** Says whether a new request should wait. If so, it must `leave` when it starts. */
  admits(): boolean {
    if (this.#pause > 0) {
      this.#pause--;
      return false;
    }
    if (++this.size >= ENOUGH) this.#wasEnough = true;
    return true;
  }

  leave(): void {
    if (--this.size > 0) return;
    this.#pause = this.#wasEnough ? 0 : PAUSE;
    this.#wasEnough = false;
  }
}
