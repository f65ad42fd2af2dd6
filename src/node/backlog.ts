import { AsyncResource } from "node:async_hooks";
import type { Server } from "node:http";
import type { Socket } from "node:net";
import timers from "node:timers";
import { Crowd } from "../lifecycle/crowd.js";
import type { NodeChannel } from "./channel.js";

/** Taken now, so that a test with fake timers still gets its answers. */
const { setImmediate } = timers;

/** What waits on a connection, with the async context in which it arrived. */
interface Place {
  waiting: { readonly channel: NodeChannel; readonly scope: AsyncResource } | undefined;
}

/**
 * Holds a `Crowd` of HTTP/1 requests back. Each starts in a callback of its own, so its promises
 * settle before the next begins. And it starts before anything else happens on its connection.
 */
export class Backlog {
  readonly #crowd = new Crowd();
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

  get size(): number {
    return this.#crowd.size;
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
    if (!this.#crowd.admits()) return this.#start(channel);
    place.waiting = { channel, scope: new AsyncResource("WhollyRequest") };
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
    this.#crowd.leave();
    scope.runInAsyncScope(this.#start, undefined, channel);
  };
}
