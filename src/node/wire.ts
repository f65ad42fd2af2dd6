import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerResponse, ServerHttp2Stream } from "node:http2";
import type { BodyStream } from "../response/stream.js";

/** How long the rest of a refused body is discarded before the connection is cut. */
const LINGER_MS = 10_000;

/** The Node response of one request, over HTTP/1 or 2: writing to it, and noticing that it is gone. */
export class Wire {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  /** Whether the whole response has been handed to Node. */
  ended = false;
  #listeners: ((flushed: boolean) => void)[] | undefined;
  #closed = false;
  #flushed = false;

  constructor(request: IncomingMessage, response: ServerResponse) {
    this.request = request;
    this.response = response;
  }

  get isGone(): boolean {
    return this.#closed || (this.#http2Stream ?? this.request.socket).destroyed;
  }

  get #http2Stream(): ServerHttp2Stream | undefined {
    if (this.request.httpVersionMajor !== 2) return undefined;
    return (this.response as unknown as Http2ServerResponse).stream;
  }

  /** Calls back when Node no longer refers to the response's bytes, and says if they all left. */
  onClose(listener: (flushed: boolean) => void): void {
    if (this.#listeners === undefined ? this.isGone : this.#closed) return listener(this.#flushed);
    this.#listeners ??= this.#watch();
    this.#listeners.push(listener);
  }

  end(body?: string | Uint8Array): void {
    const { response } = this;
    this.ended = true;
    if (typeof body !== "string" || this.request.httpVersionMajor === 2)
      return void response.end(body);
    // end(text) adds an empty chunk, which turns one plain write into a slower vectored one.
    response.cork();
    response.write(body);
    response.uncork();
    response.end();
  }

  /**
   * Answers a client that is still sending. Closing on unread data resets the connection and can
   * destroy the answer, so the response stays open while the rest of the body is discarded.
   */
  endAfterRequest(body: string | Uint8Array | undefined): void {
    const { request, response } = this;
    this.ended = true;
    response.flushHeaders();
    if (body !== undefined) {
      response.write(body, (error) => {
        this.#flushed ||= !error;
      });
    }
    const timer = setTimeout(() => request.socket.destroy(), LINGER_MS);
    this.onClose(() => clearTimeout(timer));
    request.once("end", () => {
      clearTimeout(timer);
      response.end();
    });
    request.resume();
  }

  /** Writes a stream as fast as the client reads, and reports each chunk's size. */
  async pump(stream: BodyStream, count: (bytes: number) => void): Promise<void> {
    let wake: (() => void) | undefined;
    // setImmediate lets other requests in, even when the client reads as fast as we can write.
    this.response.on("drain", () => setImmediate(() => wake?.()));
    this.onClose(() => wake?.());
    for (let chunk = await stream.next(); chunk && !this.isGone; chunk = await stream.next()) {
      count(chunk.length);
      if (this.response.write(chunk)) continue;
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
    if (!this.isGone) this.end();
  }

  /** Ends a response so that it cannot pass for complete. */
  cut(): void {
    const { request, response } = this;
    // What was written in this turn of the event loop is still corked, and should leave first.
    setImmediate(() => {
      try {
        // HTTP/1.0 has no chunks: there, a plain close is how a complete body ends.
        if (request.httpVersion === "1.0") request.socket.resetAndDestroy();
      } catch {
        // Only TCP can be reset. Over TLS, the missing close_notify tells the client.
      }
      response.destroy(this.#http2Stream && new Error("The response failed."));
    });
  }

  #watch(): ((flushed: boolean) => void)[] {
    const { socket } = this.request;
    const listeners: ((flushed: boolean) => void)[] = [];
    // A pipelined response that is still waiting for its turn hears nothing of the socket.
    const isQueued = this.response.socket === null;
    const close = (): void => {
      if (this.#closed) return;
      this.#closed = true;
      if (isQueued) queuedOn.get(socket)?.delete(close);
      // Emptied, because an idle connection keeps this response, and so all that they refer to.
      for (const listener of listeners.splice(0)) listener(this.#flushed);
    };
    this.response.on("finish", () => {
      const stream = this.#http2Stream;
      this.#flushed ||= stream
        ? this.ended && !stream.rstCode
        : !socket.destroyed && !socket.errored;
    });
    this.response.on("close", close);
    if (isQueued) queueOf(socket).add(close);
    return listeners;
  }
}

const queuedOn = new WeakMap<object, Set<() => void>>();

/** One listener for each socket, however many responses wait on it. */
function queueOf(socket: IncomingMessage["socket"]): Set<() => void> {
  const known = queuedOn.get(socket);
  if (known) return known;
  const queue = new Set<() => void>();
  queuedOn.set(socket, queue);
  socket.once("close", () => {
    for (const close of queue) close();
  });
  return queue;
}
