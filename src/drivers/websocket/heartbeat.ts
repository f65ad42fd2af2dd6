/** The bytes from one ping to the next within a backlog. */
export const PING_SPACING: number = 256 * 1024;

/** A client that uses ws hangs up once 60 of its pongs wait behind its own messages. */
const MAX_UNANSWERED = 50;

export interface Peer {
  isOpen(): boolean;
  ping(): void;
  terminate(): void;
}

/**
 * Drops a peer that is silent from one beat to the next. A ping waits behind all that was sent
 * before it, also in the kernel and in proxies, so more go between the data, for a reader to answer.
 */
export class Heartbeat {
  readonly #peer: Peer;
  readonly #timer: ReturnType<typeof setInterval>;
  #isHeard = true;
  #isPaused = false;
  #unanswered = 0;
  #sinceLastPing = 0;

  constructor(peer: Peer, interval: number) {
    this.#peer = peer;
    this.#timer = setInterval(() => this.#beat(), interval);
  }

  heard(): void {
    this.#isHeard = true;
  }

  /** Takes a pong, and says whether a ping had asked for it. */
  answered(): boolean {
    this.heard();
    if (this.#unanswered === 0) return false;
    this.#unanswered--;
    return true;
  }

  sent(bytes: number): void {
    this.#sinceLastPing += bytes;
    if (this.#sinceLastPing >= PING_SPACING && this.#unanswered < MAX_UNANSWERED) this.#ping();
  }

  /** A peer that is not being read cannot be heard. */
  setPaused(isPaused: boolean): void {
    this.#isPaused = isPaused;
    this.heard();
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #beat(): void {
    if (this.#isPaused) return;
    if (!this.#isHeard) return this.#peer.terminate();
    this.#isHeard = false;
    if (this.#peer.isOpen()) this.#ping();
  }

  #ping(): void {
    this.#sinceLastPing = 0;
    this.#unanswered++;
    this.#peer.ping();
  }
}
