import type * as Ws from "ws";
import type { TakeOver } from "../../core/response/upgrade.js";
import { lazyImport } from "../../util/lazy-import.js";
import type { Handshake } from "../node/channel.js";
import { linesOf } from "./head.js";
import type { Session } from "./session.js";

/** Not a literal, so that a bundle for another runtime does not look for it. */
const PACKAGE = "ws";
const loadWs = /* @__PURE__ */ lazyImport(() => import(PACKAGE));

export async function onNode(
  { request, socket, release }: Handshake,
  session: Session,
): Promise<TakeOver> {
  const { WebSocketServer }: typeof Ws = await loadWs().catch((cause) => {
    throw new Error("WebSockets on Node need the package ws. Run: npm install ws", { cause });
  });
  return (headers) => {
    const server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      maxPayload: session.rules.maxMessage,
      handleProtocols: () => session.protocol ?? false,
    });
    server.on("headers", (lines) => lines.push(...linesOf(headers).map((pair) => pair.join(": "))));
    server.handleUpgrade(request, socket, release(session.goAway), (ws) => {
      // A long message that is still arriving holds its sender's pong back.
      socket.on("data", () => session.heard());
      ws.on("message", (data: Buffer, isBinary) =>
        session.received(isBinary ? new Uint8Array(data) : data.toString()),
      );
      let fault: number | undefined;
      // These are the peer's faults, and ws has told it so.
      ws.on("error", (error) => {
        if (Object(error).code === "WS_ERR_UNSUPPORTED_MESSAGE_LENGTH") fault = 1009;
      });
      ws.on("close", (code, reason) => session.closed(fault ?? code, reason.toString()));
      // ws answers every ping, also to a peer that reads nothing.
      ws.on("ping", () => ws.bufferedAmount > session.rules.maxUnsent && ws.terminate());
      session.opened({
        send: (data) => ws.send(data),
        close: (code, reason) => ws.close(code, reason),
        unsent: () => ws.bufferedAmount,
        terminate: () => ws.terminate(),
        ping: () => ws.ping(),
      });
    });
    return undefined;
  };
}
