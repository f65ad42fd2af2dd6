import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerResponse, ServerHttp2Stream } from "node:http2";
import type { BodyStream } from "../../core/response/stream.js";

/** How long the rest of a refused body is discarded before the response is cut. */
const LINGER_MS = 10_000;

/** A large body leaves in pieces of this size, where Node must not get it at once. */
const SLICE = 65_536;

/** RFC 9113, 7. Importing the name would load HTTP/2 for every server. */
const HTTP2_CANCEL = 0x8;

/**
 * Ends a response so that it cannot pass for complete, on any protocol. Nothing else in the driver
 * gives up on a response.
 */
export function cut(response: ServerResponse): void {
  const { httpVersion, socket } = response.req;
  // What was written in this turn of the event loop is still corked, and should leave first.
  setImmediate(() => {
    try {
      // HTTP/1.0 has no chunks: there, a plain close is how a complete body ends.
      if (httpVersion === "1.0") socket.resetAndDestroy();
    } catch {
      // Only TCP can be reset. Over TLS, the missing close_notify tells the client.
    }
    const stream = http2StreamOf(response);
    if (stream?.headersSent === false) return stream.close(HTTP2_CANCEL);
    // Without an error, HTTP/2 would reset the stream with NO_ERROR.
    response.destroy(stream && new Error("The response was cut."));
  });
}

export function http2StreamOf(response: ServerResponse): ServerHttp2Stream | undefined {
  if (response.req.httpVersionMajor !== 2) return undefined;
  return (response as unknown as Http2ServerResponse).stream;
}

/**
 * The Node response of one request, over HTTP/1 or 2. It is gone once no more of it can leave,
 * whatever the reason: it was delivered, it was cut, or the client left.
 */
export class Wire {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  /** Called before what is left of the request is discarded, for whoever is reading it. */
  protected onDiscard: (() => void) | undefined;
  /** `ended`: Node has the whole response. `delivered`: it has passed all of it on. */
  #state: "open" | "ended" | "delivered" = "open";
  /** Created for the first listener, and emptied once they have been called. */
  #listeners: ((delivered: boolean) => void)[] | undefined;
  #isClosed = false;
  /** Set under a send timeout, and called when a write has left. */
  #onProgress: (() => void) | undefined;
  /** Goes on with a write that waits for the client. */
  #wake: (() => void) | undefined;

  constructor(request: IncomingMessage, response: ServerResponse) {
    this.request = request;
    this.response = response;
  }

  get isGone(): boolean {
    return this.#isClosed || (http2StreamOf(this.response) ?? this.request.socket).destroyed;
  }

  get isOpen(): boolean {
    return this.#state === "open";
  }

  /** Calls back when the response is gone and Node no longer refers to its bytes. */
  onGone(listener: (delivered: boolean) => void): void {
    if (this.#listeners === undefined ? this.isGone : this.#isClosed) {
      return listener(this.#state === "delivered");
    }
    this.#listeners ??= this.#watch();
    this.#listeners.push(listener);
  }

  /**
   * Sends the last of the response. Closing on data that nobody read resets the connection or the
   * stream, which can destroy the answer, so the rest of the request is discarded first.
   */
  end(body?: string | Uint8Array): void {
    const { request, response } = this;
    const stream = http2StreamOf(response);
    this.#state = "ended";
    this.onDiscard?.();
    if (stream !== undefined) {
      // Node resets a stream that was never read, even one without a body.
      request.resume();
      stream.resume();
      if (!stream.state.remoteClose) this.#linger();
    }
    if (body !== undefined && body.length > SLICE && this.#needsSlices)
      return void this.#write(body).then(() => this.isGone || response.end());
    if (stream !== undefined || typeof body !== "string") return void response.end(body);
    // end(text) adds an empty chunk, which turns one plain write into a slower vectored one.
    response.cork();
    response.write(body);
    response.uncork();
    response.end();
  }

  /** The same for a client that is still sending, and could not go on once the response had ended. */
  endAfterRequest(body: string | Uint8Array | undefined): void {
    const { request, response } = this;
    this.#state = "ended";
    this.onDiscard?.();
    if (request.httpVersionMajor === 2) {
      // Once curl has all of a success it reads no more, not even the leave to send the rest.
      const end = (): void => {
        clearTimeout(timer);
        request.off("end", end);
        if (!this.isGone) this.end(body);
      };
      const timer = setTimeout(end, LINGER_MS);
      this.onGone(() => clearTimeout(timer));
      return void request.once("end", end).resume();
    }
    response.flushHeaders();
    this.#linger();
    request.resume();
    if (body !== undefined && body.length > SLICE && this.#needsSlices) {
      const written = this.#write(body);
      return void request.once("end", () => written.then(() => response.end()));
    }
    if (body !== undefined) {
      response.write(body, (error) => {
        this.#onProgress?.();
        if (!error) this.#state = "delivered";
      });
    }
    request.once("end", () => response.end());
  }

  /** Writes a stream as fast as the client reads, and reports each chunk's size. */
  async pump(
    stream: BodyStream,
    count: (chunk: Uint8Array) => void,
    farewell: () => string | undefined,
  ): Promise<void> {
    for (let chunk = await stream.next(); chunk && !this.isGone; chunk = await stream.next()) {
      count(chunk);
      if (chunk.length > SLICE && this.#needsSlices) await this.#write(chunk);
      else if (!this.response.write(chunk, this.#onProgress)) await this.#drained();
    }
    if (this.isGone) return;
    const last = farewell();
    if (last !== undefined) this.response.write(last);
    this.end();
  }

  /** A stream that is merely quiet has no bytes waiting, and a pipelined response has no socket yet. */
  cutIfStalled(milliseconds: number): void {
    const { response } = this;
    let isStalled = false;
    this.#onProgress = () => {
      isStalled = false;
    };
    const timer = setInterval(() => {
      if (isStalled) cut(response);
      isStalled =
        response.socket !== null && (response.writableEnded || response.writableLength > 0);
    }, milliseconds);
    this.onGone(() => clearInterval(timer));
  }

  /**
   * HTTP/2 resets new streams while Node holds too much for their connection. And of one large
   * write, nobody can tell how far it has come.
   */
  get #needsSlices(): boolean {
    return this.#onProgress !== undefined || this.request.httpVersionMajor === 2;
  }

  async #write(body: string | Uint8Array): Promise<void> {
    const bytes = typeof body === "string" ? Buffer.from(body) : body;
    for (let at = 0; at < bytes.length && !this.isGone; at += SLICE) {
      if (!this.response.write(bytes.subarray(at, at + SLICE), this.#onProgress))
        await this.#drained();
    }
  }

  #drained(): Promise<void> {
    const isFirst = this.#wake === undefined;
    return new Promise((resolve) => {
      this.#wake = resolve;
      if (!isFirst) return;
      // setImmediate lets other requests in, even when the client reads as fast as we can write.
      this.response.on("drain", () => setImmediate(() => this.#wake?.()));
      this.onGone(() => this.#wake?.());
    });
  }

  #linger(): void {
    if (this.request.readableEnded) return;
    const timer = setTimeout(() => cut(this.response), LINGER_MS);
    this.onGone(() => clearTimeout(timer));
    this.request.once("end", () => clearTimeout(timer));
  }

  #watch(): ((delivered: boolean) => void)[] {
    const { socket } = this.request;
    const listeners: ((delivered: boolean) => void)[] = [];
    // A pipelined response that is still waiting for its turn gets no events from the socket.
    const isQueued = this.response.socket === null;
    const close = (): void => {
      if (this.#isClosed) return;
      this.#isClosed = true;
      if (isQueued) queuedOn.get(socket)?.delete(close);
      // Emptied, because an idle connection keeps this response, and so all that they refer to.
      for (const listener of listeners.splice(0)) listener(this.#state === "delivered");
    };
    this.response.on("finish", () => {
      const stream = http2StreamOf(this.response);
      const isIntact = stream ? !stream.rstCode : !socket.destroyed && !socket.errored;
      if (this.#state === "ended" && isIntact && this.response.writableEnded)
        this.#state = "delivered";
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
