import type { WebSocket } from "ws";
import { PING_SPACING } from "./heartbeat.js";

/** What Node is given at a time. With the kernel's buffers, that is what the pings have to span. */
const MAX_BUFFERED = 2 ** 22;

/** The least that a frame adds to its data. */
const FRAME_HEAD = 2;

interface Frame {
  readonly data: string | Uint8Array;
  readonly size: number;
  readonly binary: boolean;
  readonly fin: boolean;
}

/** Hands a backlog to ws bit by bit, and long messages in fragments, so that pings fit in between. */
export class Outbox {
  readonly #ws: WebSocket;
  readonly #onSent: (bytes: number) => void;
  readonly #frames: Frame[] = [];
  #bytes = 0;
  #onEmpty: (() => void) | undefined;

  constructor(ws: WebSocket, onSent: (bytes: number) => void) {
    this.#ws = ws;
    this.#onSent = onSent;
  }

  get unsent(): number {
    return this.#bytes + this.#ws.bufferedAmount;
  }

  send(message: string | Uint8Array): void {
    if (this.#onEmpty) return;
    const binary = typeof message !== "string";
    const size = Buffer.byteLength(message);
    if (size <= PING_SPACING) this.#add(message, size, binary, true);
    else {
      const bytes = binary ? message : Buffer.from(message);
      for (let at = 0; at < size; at += PING_SPACING) {
        const data = bytes.subarray(at, at + PING_SPACING);
        this.#add(data, data.length, binary, at + data.length === size);
      }
    }
    this.flush();
  }

  /** Takes no more messages, and calls back once ws has all the earlier ones. */
  end(onEmpty: () => void): void {
    this.#onEmpty = onEmpty;
    this.flush();
  }

  flush(): void {
    let count = 0;
    for (const { data, size, binary, fin } of this.#frames) {
      if (this.#ws.bufferedAmount > MAX_BUFFERED) break;
      count++;
      this.#bytes -= size;
      this.#ws.send(data, { binary, fin });
      this.#onSent(size);
    }
    if (count > 0) this.#frames.splice(0, count);
    if (this.#frames.length === 0) this.#onEmpty?.();
  }

  #add(data: string | Uint8Array, length: number, binary: boolean, fin: boolean): void {
    const size = length + FRAME_HEAD;
    this.#frames.push({ data, size, binary, fin });
    this.#bytes += size;
  }
}
