import { IncomingMessage, type Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { Exchange } from "../../core/lifecycle/exchange.js";
import type { Core } from "../../core/setup/core.js";
import { NodeChannel } from "./channel.js";
import type { Traffic } from "./traffic.js";

/** A client should send nothing before it has the 101. */
const MAX_EARLY_BYTES = 65_536;
const ASKS_TO_UPGRADE = Symbol("asks to upgrade");

/**
 * Once anybody listens for upgrades, Node stops parsing every request that offers one. But curl and
 * Java offer h2c with ordinary requests. Node asks this property, so it says yes only to a handshake.
 */
export class ServerRequest extends IncomingMessage {
  declare [ASKS_TO_UPGRADE]: boolean;

  get upgrade(): boolean {
    if (!this[ASKS_TO_UPGRADE]) return false;
    if (this.method === "CONNECT") return true;
    const { server, _httpMessage: earlier } = this.socket as Socket & {
      server?: Server;
      _httpMessage?: unknown;
    };
    // While an earlier response is under way, the socket cannot be handed over.
    if (earlier || /^h2c?$/i.test(this.headers.upgrade ?? "")) return false;
    return isHandshake(this) || hasOtherListeners(server);
  }

  set upgrade(asks: boolean) {
    this[ASKS_TO_UPGRADE] = asks;
  }
}

function isHandshake({ method, headers, httpVersion }: IncomingMessage): boolean {
  const hasBody = Number(headers["content-length"]) > 0 || "transfer-encoding" in headers;
  const isModern = httpVersion === "1.1" && headers.host !== undefined;
  return isModern && method === "GET" && headers.upgrade?.toLowerCase() === "websocket" && !hasBody;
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
    response.assignSocket(socket);
    // Node has let go of the socket, so its part in a response is played here.
    let early = head;
    const listeners = Object.entries({
      // Only a socket that is read tells when its client has left.
      data(chunk: Buffer): void {
        early = Buffer.concat([early, chunk]);
        if (early.length > MAX_EARLY_BYTES) destroy();
      },
      end: destroy,
      drain: () => response.emit("drain"),
      timeout: () => response.emit("timeout"),
    });
    for (const [event, listener] of listeners) socket.on(event, listener);
    response.shouldKeepAlive = false;
    response.on("finish", () => socket.destroySoon());
    channel.handshake = {
      request,
      socket,
      release(end) {
        for (const [event, listener] of listeners) socket.off(event, listener);
        traffic.trackSocket(socket, end);
        return early;
      },
    };
    accept(channel);
  });
}

/** A pattern that fits anything, such as that of a single-page app, must not take another listener's path. */
function hasOwnRoute(core: Core, channel: NodeChannel): boolean {
  const route = new Exchange(core, channel).match("GET")?.route;
  return (
    route !== undefined && (route.definition.status === 101 || !/\*|^[{/]+:/.test(route.pattern))
  );
}
