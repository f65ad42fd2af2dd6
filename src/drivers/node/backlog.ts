import { AsyncResource } from "node:async_hooks";
import type { Server } from "node:http";
import type { Socket } from "node:net";
import { scheduler } from "node:timers/promises";
import type { NodeChannel } from "./channel.js";

/** Waiting costs more than it saves unless this many do it together. */
const MIN_BATCH = 3;

/** After a batch that was too small, this many requests start at once before the next one tries again. */
const PAUSE = 32;

/** At 16 kB of unread body, Node 20 stops reading the socket. */
const MAX_BODY = 16_000;

/** Node slows a pipelining client down only when answers pile up. */
const MAX_IN_LINE = 16;

interface Waiting {
  readonly channel: NodeChannel;
  /** The async context in which it arrived. */
  readonly scope: AsyncResource;
  /** Those that wait on its connection, in order. */
  readonly line: Waiting[];
}

/**
 * Holds requests back until the event loop has read every socket that is ready. A busy server then
 * parses many in a row and answers many in a row, which takes far less time than doing each by turns.
 *
 * Each starts in a callback of its own, so its promises settle before the next begins. It starts
 * sooner if its connection is about to end, or if somebody else reads its body.
 */
export class Backlog {
  #size = 0;
  #wasCrowded = false;
  #pause = 0;
  readonly #server: Server;
  readonly #start: (channel: NodeChannel) => void;
  readonly #lines = new WeakMap<Socket, Waiting[]>();

  constructor(server: Server, start: (channel: NodeChannel) => void) {
    this.#server = server;
    this.#start = start;
    // Listeners would switch off Node's own answers. Tracers patch `emit` too, here or on the prototype.
    const patched = Object.hasOwn(server, "emit") ? server.emit : undefined;
    server.emit = (event: string, ...values: unknown[]): boolean => {
      if (event === "clientError" || event === "connect")
        this.#release(this.#lines.get(values[1] as Socket)?.at(-1));
      return (patched ?? Object.getPrototypeOf(server).emit).call(server, event, ...values);
    };
  }

  /**
   * The first request on a connection starts at once, since a client that sends only one may end the
   * connection with it. Over TLS, any request can come with the end.
   */
  add(channel: NodeChannel): void {
    const { socket, httpVersionMajor } = channel.request;
    if (httpVersionMajor === 2 || channel.scheme === "https") return this.#start(channel);
    const line = this.#lines.get(socket);
    if (line === undefined) this.#openLine(socket);
    else if (line.length > 0 || this.#shouldWait(channel)) return this.#hold(channel, line);
    this.#start(channel);
  }

  #shouldWait({ request: { headers }, awaitsContinue, handshake }: NodeChannel): boolean {
    if (this.#pause > 0) {
      this.#pause--;
      return false;
    }
    const mayBeLarge =
      headers["transfer-encoding"] !== undefined ||
      Number(headers["content-length"] ?? 0) > MAX_BODY;
    // Another listener may count on running after ours.
    const isShared = this.#server.listenerCount("request") > 1;
    return !(mayBeLarge || awaitsContinue || handshake || isShared);
  }

  #openLine(socket: Socket): void {
    const line: Waiting[] = [];
    this.#lines.set(socket, line);
    // Node closes a connection as soon as its client has no more to send.
    socket.prependListener("end", () => this.#release(line.at(-1)));
  }

  #hold(channel: NodeChannel, line: Waiting[]): void {
    const waiting = { channel, scope: new AsyncResource("WhollyRequest"), line };
    if (++this.#size >= MIN_BATCH) this.#wasCrowded = true;
    if (line.push(waiting) > MAX_IN_LINE) return this.#release(waiting);
    const release = (): void => this.#release(waiting);
    if (channel.hasBody) channel.request.on("resume", release);
    // As setImmediate, which a test's fake timers would stop.
    scheduler.yield().then(release);
  }

  /** Starts a request after those before it, unless it has started already. */
  #release(last: Waiting | undefined): void {
    while (last?.line.includes(last)) {
      const { channel, scope } = last.line.shift() as Waiting;
      if (--this.#size === 0) {
        this.#pause = this.#wasCrowded ? 0 : PAUSE;
        this.#wasCrowded = false;
      }
      scope.runInAsyncScope(this.#start, undefined, channel);
    }
  }
}
