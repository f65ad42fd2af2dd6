import type { EventEmitter } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2Session } from "node:http2";
import type { Server, Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { BodyStream } from "../response/stream.js";
import { cut } from "./wire.js";

/**
 * What a server has under way, so that it can stop without cutting any of it. Node's own
 * `closeIdleConnections` will not do: it also cuts a finished response that is still being read.
 */
export class Traffic {
  draining = false;
  /** Requests that have no reply yet, also those whose client has left. */
  #unanswered = 0;
  #closing = false;
  /** Every TCP connection, whatever runs over it. */
  readonly #sockets = new Set<Socket>();
  /** HTTP/1 connections, each with its latest response. */
  readonly #responses = new Map<Socket, ServerResponse | undefined>();
  readonly #http2Responses = new Set<ServerResponse>();
  readonly #sessions = new Set<Http2Session>();
  readonly #eventStreams = new Set<BodyStream>();

  /** `http1Event` is the server's event for a connection that is ready for HTTP/1, if it has one. */
  watch(server: Server, http1Event: "connection" | "secureConnection" | undefined): void {
    server.on("connection", (socket) => keepUntilClose(this.#sockets, socket));
    server.on("session", (session: Http2Session) => {
      keepUntilClose(this.#sessions, session);
      if (this.#closing) session.close();
    });
    if (http1Event === undefined) return;
    server.on(http1Event, (socket: Socket & { alpnProtocol?: unknown }) => {
      if (socket.alpnProtocol === "h2") return;
      this.#responses.set(socket, undefined);
      socket.once("close", () => this.#responses.delete(socket));
    });
  }

  received(request: IncomingMessage, response: ServerResponse): void {
    this.#unanswered++;
    if (request.httpVersionMajor === 2) keepUntilClose(this.#http2Responses, response);
    else this.#responses.set(request.socket, response);
  }

  answered(): void {
    this.#unanswered--;
  }

  /** Gives the function that forgets the stream again. */
  trackEventStream(stream: BodyStream): () => void {
    this.#eventStreams.add(stream);
    return () => this.#eventStreams.delete(stream);
  }

  /** A stream whose head left before the drain could not say `Connection: close`. */
  streamEnded({ socket }: IncomingMessage): void {
    if (this.draining && this.#responses.get(socket)?.writableFinished) socket.destroySoon();
  }

  get isQuiet(): boolean {
    return this.#sockets.size === 0 && this.#unanswered === 0;
  }

  /** Ends event streams and closes the connections that are idle by now. */
  windDown(): void {
    if (!this.#closing) for (const session of this.#sessions) session.close();
    this.#closing = true;
    for (const stream of this.#eventStreams) stream.cancel();
    for (const [socket, response] of this.#responses) {
      if (response ? response.writableFinished : socket.bytesRead === 0) socket.destroySoon();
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
