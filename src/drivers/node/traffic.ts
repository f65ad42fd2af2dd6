import { subscribe, unsubscribe } from "node:diagnostics_channel";
import type { EventEmitter } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Server, Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { BodyStream } from "../../core/response/stream.js";
import type { Load } from "./load.js";
import { cut } from "./wire.js";

/** A WebSocket's close frame with the code 1001, "going away". */
const GOING_AWAY = Uint8Array.of(0x88, 2, 0x03, 0xe9);

/** How long a drain waits for what may never end by itself: a closing handshake, a long poll, or events that nobody reads. */
export const CLOSE_GRACE_MS = 1000;

/**
 * What a server has under way, so that it can stop without cutting any of it. Node's own
 * `closeIdleConnections` will not do: it also cuts a finished response that is still being read.
 */
export class Traffic {
  readonly load: Load;
  draining = false;
  /** Those of the unanswered requests that came under overload. */
  refusing = 0;
  /** Requests that have no reply yet, also those whose client has left. */
  #unanswered = 0;
  #closingSince: number | undefined;
  /** Every TCP connection, whatever runs over it. */
  readonly #sockets = new Set<Socket>();
  /** HTTP/1 connections, each with its latest response. */
  readonly #responses = new Map<Socket, ServerResponse | undefined>();
  readonly #http2Responses = new Set<ServerResponse>();
  /** HTTP/2 connections, each with the way to close it gracefully. */
  readonly #sessions = new Map<Socket, () => void>();
  /** HTTP/1 connections that end with their latest response. */
  readonly #closing = new Set<Socket>();
  readonly #eventStreams = new Map<BodyStream, ServerResponse>();
  /** Connections that speak another protocol now, each with the way to end it, until that is used. */
  readonly #upgraded = new Map<Socket, (() => void) | undefined>();
  /** Responses of other request listeners. Tracked once `server.node` has been read. */
  #foreign: Set<ServerResponse> | undefined;

  constructor(load: Load) {
    this.load = load;
  }

  get unanswered(): number {
    return this.#unanswered;
  }

  get hasLongWork(): boolean {
    return this.#unanswered + this.#upgraded.size + (this.#foreign?.size ?? 0) > 0;
  }

  /** `http1Event` is the server's event for a connection that is ready for HTTP/1, if it has one. */
  watch(server: Server, http1Event: "connection" | "secureConnection" | undefined): void {
    server.on("connection", (socket) => keepUntilClose(this.#sockets, socket));
    if (http1Event === undefined) return;
    server.on(http1Event, (socket: Socket & { alpnProtocol?: unknown }) => {
      if (socket.alpnProtocol === "h2") return;
      this.#responses.set(socket, undefined);
      socket.once("close", () => this.#responses.delete(socket));
    });
  }

  trackSession(socket: Socket, close: () => void): void {
    this.#sessions.set(socket, close);
    socket.once("close", () => this.#sessions.delete(socket));
  }

  /** A request that comes after the last response was chosen must not run (RFC 9112, 9.6). */
  isClosing(socket: Socket): boolean {
    return this.#closing.size > 0 && this.#closing.has(socket);
  }

  /** Closes a connection once the requests that it has brought are answered. Says whether this one is the last. */
  closeAfter({ socket }: IncomingMessage, response: ServerResponse): boolean {
    const last = this.#responses.get(socket) ?? response;
    if (!this.#closing.has(socket)) {
      keepUntilClose(this.#closing, socket);
      // Its head may be written already, and promise to keep the connection.
      if (last !== response) last.once("finish", () => socket.destroySoon());
    }
    return last === response;
  }

  received(request: IncomingMessage, response: ServerResponse): void {
    this.#unanswered++;
    this.#foreign?.delete(response);
    if (request.httpVersionMajor === 2) keepUntilClose(this.#http2Responses, response);
    else this.#responses.set(request.socket, response);
  }

  answered(wasOverloaded: boolean): void {
    this.#unanswered--;
    if (wasOverloaded) this.refusing--;
  }

  /** Gives the function that forgets the stream again. */
  trackEventStream(stream: BodyStream, response: ServerResponse): () => void {
    this.#eventStreams.set(stream, response);
    return () => this.#eventStreams.delete(stream);
  }

  trackSocket(socket: Socket, end: () => void): void {
    if (socket.destroyed) return;
    this.#responses.delete(socket);
    this.#upgraded.set(socket, end);
    socket.once("close", () => this.#upgraded.delete(socket));
  }

  trackForeignSocket(socket: Socket, isWebSocket: boolean): void {
    this.trackSocket(socket, () =>
      isWebSocket && socket.bytesWritten > 0 ? socket.end(GOING_AWAY) : socket.end(),
    );
  }

  /** socket.io takes its requests before any listener of ours is called. */
  watchForeignRequests(server: Server): void {
    if (this.#foreign) return;
    const foreign = new Set<ServerResponse>();
    this.#foreign = foreign;
    const onStart = (message: unknown): void => {
      const started = message as { server: Server; socket: Socket; response: ServerResponse };
      if (started.server !== server || this.isClosing(started.socket)) return;
      this.#responses.set(started.socket, started.response);
      keepUntilClose(foreign, started.response);
    };
    subscribe("http.server.request.start", onStart);
    server.once("close", () => unsubscribe("http.server.request.start", onStart));
  }

  /** A stream whose head left before the drain could not say `Connection: close`. */
  streamEnded({ socket }: IncomingMessage): void {
    if (this.draining && this.#responses.get(socket)?.writableFinished) socket.destroySoon();
  }

  get isQuiet(): boolean {
    return this.#sockets.size === 0 && this.#unanswered === 0;
  }

  /** Ends event streams and sockets, and closes the connections that are idle by now. */
  windDown(): void {
    this.#closingSince ??= performance.now();
    for (const close of this.#sessions.values()) close();
    for (const [socket, end] of this.#upgraded) {
      if (end === undefined) continue;
      end();
      this.#upgraded.set(socket, undefined);
      setTimeout(() => socket.destroy(), CLOSE_GRACE_MS).unref();
    }
    const isLate = performance.now() - this.#closingSince > CLOSE_GRACE_MS;
    if (isLate) this.#foreign?.forEach(cut);
    for (const [stream, response] of this.#eventStreams) {
      stream.cancel();
      this.#eventStreams.delete(stream);
      const cutIfStalled = (): unknown =>
        response.socket && !response.writableFinished && cut(response);
      setTimeout(cutIfStalled, CLOSE_GRACE_MS).unref();
    }
    for (const [socket, response] of this.#responses) {
      if (response ? response.writableFinished : socket.bytesRead === 0) socket.destroySoon();
    }
    // What speaks no protocol by now is stuck in its TLS handshake.
    const speaking = this.#responses.size + this.#sessions.size + this.#upgraded.size;
    const isAllStuck = isLate && speaking === 0;
    for (const socket of this.#sockets) {
      if (isAllStuck || socket.bytesRead + socket.bytesWritten === 0) socket.destroy();
    }
  }

  /** Cuts every response, then closes every connection, and says what was still under way. */
  async cutAll(): Promise<{ connections: number; requests: number }> {
    const left = { connections: this.#sockets.size, requests: this.#unanswered };
    for (const response of [...this.#responses.values(), ...this.#http2Responses]) {
      if (response) cut(response);
    }
    // One turn for the cuts, and one for HTTP/2 to write them.
    await nextTurn();
    await nextTurn();
    for (const socket of this.#sockets) socket.destroy();
    return left;
  }
}

function keepUntilClose<Item extends EventEmitter>(items: Set<Item>, item: Item): void {
  items.add(item);
  item.once("close", () => items.delete(item));
}
