import { HttpError } from "../../core/errors/http-error.js";
import type { Exchange } from "../../core/lifecycle/exchange.js";
import {
  type TakeOver,
  UPGRADE,
  type Upgrade,
  type Upgrader,
} from "../../core/response/upgrade.js";
import type { Origins } from "../../core/setup/middleware.js";
import { checkOptionNames, checkPositive } from "../../util/options.js";
import { isOwnOrigin, originTest } from "../../util/origins.js";
import type { Handshake } from "../node/channel.js";
import { onNode } from "./node.js";
import { onRuntime } from "./runtimes.js";
import { type Rules, Session, type WebSocketHandlers } from "./session.js";

export { bunWebSocket } from "./runtimes.js";
export type { Socket, WebSocketHandlers } from "./session.js";
export type { Upgrade };

/** The options of `websocket`. */
export interface WebSocketOptions {
  /** Other origins whose pages may connect, as for `csrf`. Default: none. */
  readonly origin?: Origins;
  /** The subprotocols that the route speaks, the best first. */
  readonly protocols?: readonly string[];
  /** The bytes of one message. A larger one closes the socket with 1009. Default 1 MiB. */
  readonly maxMessage?: number;
  /** The bytes that may wait for a slow client before it is dropped. Default 4 MiB. */
  readonly maxUnsent?: number;
  /** Milliseconds between pings. A peer that is silent until the next is dropped. Default 30,000. */
  readonly heartbeat?: number | false;
}

const OPTIONS = ["origin", "protocols", "maxMessage", "maxUnsent", "heartbeat"];
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

/**
 * What a route returns to accept a WebSocket. Its guards and schemas have run by then.
 *
 * @example
 * app.get("/echo", () => websocket({ message: (socket, data) => socket.send(data) }));
 */
export function websocket(handlers: WebSocketHandlers, options: WebSocketOptions = {}): Upgrade {
  if (handlers.constructor === Object)
    checkOptionNames(handlers, ["open", "message", "close"], "websocket's first argument");
  checkOptionNames(options, OPTIONS, "websocket");
  return new WebSocketAnswer(handlers, options);
}

class WebSocketAnswer implements Upgrader {
  readonly #handlers: WebSocketHandlers;
  readonly #options: WebSocketOptions;
  readonly #rules: Rules;

  constructor(handlers: WebSocketHandlers, options: WebSocketOptions) {
    const { maxMessage = 2 ** 20, maxUnsent = 2 ** 22, heartbeat = 30_000 } = options;
    this.#handlers = handlers;
    this.#options = options;
    this.#rules = {
      maxMessage: checkPositive(maxMessage, "maxMessage", "websocket"),
      maxUnsent: checkPositive(maxUnsent, "maxUnsent", "websocket"),
      heartbeat: heartbeat === false ? 0 : checkPositive(heartbeat, "heartbeat", "websocket"),
    };
  }

  async [UPGRADE](context: object): Promise<TakeOver> {
    const c = context as Exchange;
    const offered = checkHandshake(c);
    // Browsers send their user's cookies with a handshake from any site, and ask for no CORS.
    const origin = c.header("origin");
    const isTrusted = originTest(this.#options.origin ?? [], "websocket");
    if (
      origin !== undefined &&
      !isOwnOrigin(origin, c.url) &&
      (await isTrusted(origin, c)) !== true
    )
      throw new HttpError(403, "error.crossSite");

    const protocol = this.#options.protocols?.find((each) => offered.includes(each));
    const session = new Session(c, this.#handlers, this.#rules, protocol);
    const connection = c.channel.upgradable?.();
    const takeOver = c.channel.platform
      ? onRuntime(c, connection as Request, session)
      : connection && (await onNode(connection as Handshake, session));
    if (takeOver) return takeOver as TakeOver;
    throw new Error(
      "This server cannot accept a WebSocket. Use serve() on Node, and on Bun, Deno or workerd give app.fetch all of its arguments.",
    );
  }
}

/** Refuses what RFC 6455, 4.2.1 does, before a runtime would with a bare error. Gives the offered subprotocols. */
function checkHandshake(c: Exchange): string[] {
  const refuse = (status: number, name: string, headers?: Record<string, string>): never => {
    throw new HttpError(status, "error.needsHeader", { values: { name }, headers });
  };
  const asks =
    c.header("upgrade")?.toLowerCase() === "websocket" &&
    /\bupgrade\b/i.test(c.header("connection") ?? "");
  if (!asks || c.method !== "GET" || c.channel.httpVersion === "1.0")
    refuse(426, "Upgrade: websocket", { upgrade: "websocket" });
  if (Number(c.header("content-length")) > 0 || c.header("transfer-encoding"))
    refuse(400, "Content-Length");
  if (c.header("sec-websocket-version") !== "13")
    refuse(426, "Sec-WebSocket-Version", { upgrade: "websocket", "sec-websocket-version": "13" });
  if (!/^[+/\dA-Za-z]{22}==$/.test(c.header("sec-websocket-key") ?? ""))
    refuse(400, "Sec-WebSocket-Key");
  const offered =
    c
      .header("sec-websocket-protocol")
      ?.split(",")
      .map((each) => each.trim()) ?? [];
  if (!offered.every((each) => TOKEN.test(each)) || new Set(offered).size < offered.length)
    refuse(400, "Sec-WebSocket-Protocol");
  return offered;
}
