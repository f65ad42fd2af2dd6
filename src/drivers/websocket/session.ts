import { guard } from "../../core/errors/log.js";
import type { Exchange } from "../../core/lifecycle/exchange.js";
import { isThenable } from "../../util/awaitable.js";
import { utf8Length } from "../../util/bytes.js";
import { Backpressure } from "./backpressure.js";
import { Heartbeat } from "./heartbeat.js";

/** One open WebSocket. */
export interface Socket {
  /** Sends text or bytes. Once the socket is closing, it does nothing. */
  send(data: string | ArrayBuffer | ArrayBufferView): void;
  /** The code is 1000 by default. Yours may be from 3000 to 4999. */
  close(code?: number, reason?: string): void;
  /** The subprotocol that was agreed, if any. */
  readonly protocol: string | undefined;
  /** The bytes that have been sent and have not left yet. */
  readonly unsent: number;
}

/** What a socket does. One that throws or rejects is logged, and closes its socket with 1011. */
export interface WebSocketHandlers {
  open?(socket: Socket): unknown;
  message?(socket: Socket, data: string | Uint8Array): unknown;
  /** Once for each socket that was opened, whatever ended it. */
  close?(socket: Socket, code: number, reason: string): unknown;
}

export interface Rules {
  readonly maxMessage: number;
  readonly maxUnsent: number;
  /** Zero is none. */
  readonly heartbeat: number;
}

/** A runtime's own socket, as far as all have the same. */
export interface Line {
  send(data: string | Uint8Array): void;
  close(code: number, reason: string): void;
  unsent(): number;
  /** Ends it without the closing handshake. */
  terminate?(): void;
  ping?(): void;
  /** Stops reading from the network, or goes on. */
  setPaused?(isPaused: boolean): void;
}

const MAX_REASON_BYTES = 123;

/** The life of one socket, the same on every runtime. An adapter tells it what happens. */
export class Session {
  readonly rules: Rules;
  readonly protocol: string | undefined;
  /** Absent if it is turned off, or the runtime has no pings. */
  heartbeat: Heartbeat | undefined;
  readonly #c: Exchange;
  readonly #handlers: WebSocketHandlers;
  readonly #socket: Socket;
  #line: Line | undefined;
  #backpressure: Backpressure | undefined;
  #state: "new" | "open" | "closing" | "closed" = "new";
  /** Why this side ended it. A peer that is gone cannot echo that. */
  #ending: [code: number, reason: string] | undefined;

  constructor(
    c: Exchange,
    handlers: WebSocketHandlers,
    rules: Rules,
    protocol: string | undefined,
  ) {
    this.rules = rules;
    this.protocol = protocol;
    this.#c = c;
    this.#handlers = handlers;
    const unsent = (): number => this.#line?.unsent() ?? 0;
    this.#socket = {
      protocol,
      send: (data) => this.#send(data),
      close: (code = 1000, reason = "") => this.#close(checkedCode(code), reason),
      get unsent() {
        return unsent();
      },
    };
  }

  readonly goAway = (): void => this.#close(1001, "");

  opened(line: Line): void {
    this.#line = line;
    this.#state = "open";
    const { ping, terminate, setPaused } = line;
    const isOpen = (): boolean => this.#state === "open";
    if (this.rules.heartbeat > 0 && ping && terminate)
      this.heartbeat = new Heartbeat({ isOpen, ping, terminate }, this.rules.heartbeat);
    if (setPaused) {
      this.#backpressure = new Backpressure(this.rules.maxMessage, (isPaused) => {
        this.heartbeat?.setPaused(isPaused);
        setPaused(isPaused);
      });
    }
    // Not waited for at shutdown: it may well run for as long as the socket is open.
    guard(() => this.#handlers.open?.(this.#socket), this.#fail);
  }

  received(data: string | Uint8Array): void {
    this.heartbeat?.heard();
    if (this.#state !== "open") return;
    const size = typeof data === "string" ? utf8Length(data) : data.length;
    if (size > this.rules.maxMessage) return this.#close(1009, "");
    const call = this.#run(() => this.#handlers.message?.(this.#socket, data));
    if (call && this.#state === "open") this.#backpressure?.hold(size, call);
  }

  closed(code: number, reason: string): void {
    const wasOpened = this.#state === "open" || this.#state === "closing";
    this.#state = "closed";
    this.heartbeat?.stop();
    this.#backpressure?.release();
    this.#c.core.lifetime.background.closers.delete(this.goAway);
    if (!wasOpened) return;
    this.#c.abort("The socket was closed.");
    this.#run(() => this.#handlers.close?.(this.#socket, ...(this.#ending ?? [code, reason])));
  }

  #send(data: string | ArrayBuffer | ArrayBufferView): void {
    const payload = typeof data === "string" ? data : bytesOf(data);
    const line = this.#line;
    if (this.#state !== "open" || line === undefined) return;
    if (line.unsent() <= this.rules.maxUnsent) return line.send(payload);
    // A close frame would only queue up behind what it does not read.
    this.#close(1008, "The client reads too slowly.");
    line.terminate?.();
  }

  #close(code: number, given: string): void {
    if (this.#state !== "open") return;
    const { read } = new TextEncoder().encodeInto(given, new Uint8Array(MAX_REASON_BYTES));
    this.#state = "closing";
    this.#ending = [code, given.slice(0, read)];
    // The peer's answer has to be read.
    this.#backpressure?.release();
    this.#line?.close(...this.#ending);
  }

  /** Shutdown waits for a handler that is still at work. */
  #run(handler: () => unknown): Promise<unknown> | undefined {
    let call: Promise<unknown> | undefined;
    guard(() => {
      const result = handler();
      if (isThenable(result)) call = Promise.resolve(result).catch(this.#fail);
    }, this.#fail);
    if (call) this.#c.waitUntil(call);
    return call;
  }

  readonly #fail = (error: unknown): void => {
    // What was given c.signal ends so when the socket closes.
    if (this.#state === "closed" && Object(error).name === "AbortError") return;
    this.#c.logError(error, "A WebSocket handler failed");
    this.#close(1011, "");
  };
}

function bytesOf(data: unknown): Uint8Array {
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  if (ArrayBuffer.isView(data))
    return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  throw new TypeError("A socket sends a string or bytes. Use JSON.stringify for anything else.");
}

/** RFC 6455, 7.4. The gaps are codes that only a runtime may report. */
function checkedCode(code: number): number {
  if (/^(100[0-37-9]|101[0-4]|[34]\d{3})$/.test(`${code}`)) return code;
  throw new RangeError(`A socket cannot be closed with ${code}. Use 1000, or 3000 to 4999.`);
}
