import { IncomingMessage, type Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { Exchange } from "../lifecycle/exchange.js";
import type { Core } from "../setup/core.js";
import { NodeChannel } from "./channel.js";
import type { Traffic } from "./traffic.js";

const ASKS_TO_UPGRADE = Symbol("asks to upgrade");

/**
 * Once anybody listens for upgrades, Node stops parsing every request that offers one. But curl and
 * Java offer h2c with ordinary requests. Node asks this property, so it says yes only to a handshake.
 */
export class ServerRequest extends IncomingMessage {
  declare [ASKS_TO_UPGRADE]: boolean;

  get upgrade(): boolean {
    if (!this[ASKS_TO_UPGRADE]) return false;
    const { server } = this.socket as Socket & { server?: Server };
    return this.method === "CONNECT" || isHandshake(this) || hasOtherListeners(server);
  }

  set upgrade(asks: boolean) {
    this[ASKS_TO_UPGRADE] = asks;
  }
}

function isHandshake({ method, headers }: IncomingMessage): boolean {
  const hasBody = Number(headers["content-length"]) > 0 || "transfer-encoding" in headers;
  return method === "GET" && headers.upgrade?.toLowerCase() === "websocket" && !hasBody;
}

function hasOtherListeners(server: Server | undefined): boolean {
  return (server?.listenerCount("upgrade") ?? 0) > 1;
}

/** Gives each handshake a response like any other, on which it can be refused. */
export function listenForUpgrades(
  server: Server,
  core: Core,
  traffic: Traffic,
  accept: (channel: NodeChannel) => void,
): void {
  server.on("upgrade", (request: IncomingMessage, socket: Socket, head: Buffer) => {
    const response = new ServerResponse(request);
    const channel = new NodeChannel(core, request, response, traffic);
    if (hasOtherListeners(server) && !(isHandshake(request) && hasOwnRoute(core, channel)))
      return traffic.trackForeignSocket(socket, isHandshake(request));

    const destroy = (): void => void socket.destroy();
    socket.on("error", destroy);
    try {
      response.assignSocket(socket);
    } catch {
      // It was sent before the answer to an earlier request had left, which RFC 6455 forbids.
      return destroy();
    }
    // Node has let go of the socket, so its part in a response is played here.
    const drained = (): boolean => response.emit("drain");
    socket.on("end", destroy).on("drain", drained);
    response.shouldKeepAlive = false;
    response.on("finish", () => socket.destroySoon());
    channel.handshake = {
      request,
      socket,
      release(end) {
        socket.off("end", destroy).off("drain", drained);
        traffic.trackSocket(socket, end);
        return head;
      },
    };
    accept(channel);
  });
}

/** A wildcard, such as that of a single-page app, must not take socket.io's path. */
function hasOwnRoute(core: Core, channel: NodeChannel): boolean {
  return new Exchange(core, channel).match("GET")?.route.pattern.includes("*") === false;
}
