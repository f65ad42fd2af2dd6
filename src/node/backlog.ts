import { AsyncResource } from "node:async_hooks";
import type { Server } from "node:http";
import type { Socket } from "node:net";
import timers from "node:timers";
import type { NodeChannel } from "./channel.js";

/** Taken now, so that a test with fake timers still gets its answers. */
const { setImmediate } = timers;

/** Waiting costs more than it saves unless this many do it together. */
const CROWD = 3;

/** When there was no crowd, this many requests start at once before the next one tries again. */
const PAUSE = 32;

/** What waits on a connection, with the async context in which it arrived. */
interface Place {
  waiting: { readonly channel: NodeChannel; readonly scope: AsyncResource } | undefined;
}

/**
 * Holds requests back until the event loop has read every socket that is ready. A busy server then
 * parses many in a row and answers many in a row, which takes far less time than doing each by turns.
 *
 * Each starts in a callback of its own, so its promises settle before the next begins. And it starts
 * before anything else happens on its connection, as if it had not waited.
 */
export class Backlog {
  size = 0;
  #wasCrowded = false;
  #pause = 0;
  readonly #server: Server;
  readonly #start: (channel: NodeChannel) => void;
  readonly #places = new WeakMap<Socket, Place>();

  constructor(server: Server, start: (channel: NodeChannel) => void) {
    this.#server = server;
    this.#start = start;
    // Bytes after a request may be no HTTP. A listener for that would switch off Node's own answer.
    server.emit = (event: string, ...values: unknown[]): boolean => {
      if (event === "clientError") this.#release(this.#places.get(values[1] as Socket));
      return Object.getPrototypeOf(server).emit.call(server, event, ...values);
    };
  }

  add(channel: NodeChannel): void {
    const { socket, httpVersionMajor, readableFlowing } = channel.request;
    // HTTP/2 reads many requests at once anyway.
    if (httpVersionMajor === 2) return this.#start(channel);
    const place = this.#places.get(socket) ?? this.#newPlace(socket);
    this.#release(place);
    // Somebody else who hears of the request could let its body flow away meanwhile.
    if (readableFlowing !== null || this.#server.listenerCount("request") > 1)
      return this.#start(channel);
    if (this.#pause > 0) {
      this.#pause--;
      return this.#start(channel);
    }
    place.waiting = { channel, scope: new AsyncResource("WhollyRequest") };
    if (++this.size >= CROWD) this.#wasCrowded = true;
    setImmediate(this.#release, place);
  }

  #newPlace(socket: Socket): Place {
    const place: Place = { waiting: undefined };
    this.#places.set(socket, place);
    // Node closes a connection as soon as its client has no more to send.
    socket.prependListener("end", () => this.#release(place));
    return place;
  }

  readonly #release = (place: Place | undefined): void => {
    if (place?.waiting === undefined) return;
    const { channel, scope } = place.waiting;
    place.waiting = undefined;
    if (--this.size === 0) {
      this.#pause = this.#wasCrowded ? 0 : PAUSE;
      this.#wasCrowded = false;
    }
    scope.runInAsyncScope(this.#start, undefined, channel);
  };
}
