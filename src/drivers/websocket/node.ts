import type { Socket } from "node:net";
import type * as Ws from "ws";
import type { TakeOver } from "../../core/response/upgrade.js";
import { lazyImport } from "../../util/lazy-import.js";
import { importPeer } from "../../util/peer.js";
import type { Handshake } from "../node/channel.js";
import { linesOf } from "./head.js";
import { Outbox } from "./outbox.js";
import type { Session } from "./session.js";

const loadWs = /* @__PURE__ */ lazyImport(() => importPeer<typeof Ws>("ws"));

/** How long a closing socket waits for a peer that is not seen to read. */
const CLOSE_TIMEOUT_MS = 30_000;

export async function onNode(
  { request, socket, release }: Handshake,
  session: Session,
): Promise<TakeOver> {
  const { WebSocketServer } = await loadWs().catch((cause) => {
    throw new Error("WebSockets on Node need the package ws. Run: npm install ws", { cause });
  });
  return (headers) => {
    const server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      maxPayload: session.rules.maxMessage,
      handleProtocols: () => session.protocol ?? false,
      // Its own timer would also cut a peer that is still reading.
      closeTimeout: 2 ** 31 - 1,
    } as Ws.ServerOptions);
    server.on("headers", (lines) => lines.push(...linesOf(headers).map((pair) => pair.join(": "))));
    server.handleUpgrade(request, socket, release(session.goAway), (ws) =>
      open(ws, socket, session),
    );
    return undefined;
  };
}

function open(ws: Ws.WebSocket, socket: Socket, session: Session): void {
  // Destroyed without an error, Node makes one for each write that waits, which can take seconds.
  const destroy = socket.destroy.bind(socket);
  socket.destroy = (error) =>
    destroy(error ?? (socket.writableLength > 0 ? new Error("The peer was dropped.") : undefined));

  const outbox = new Outbox(ws, (bytes) => session.heartbeat?.sent(bytes));
  socket.on("drain", () => outbox.flush());
  // ws calls this too, to answer the peer's close frame, which must not overtake the outbox either.
  const close = ws.close.bind(ws);
  let closing: NodeJS.Timeout | undefined;
  ws.close = (code, reason) => {
    closing ??= setTimeout(() => ws.terminate(), CLOSE_TIMEOUT_MS).unref();
    outbox.end(() => close(code, reason));
  };

  // A long message that is still arriving holds its sender's pong back.
  socket.on("data", () => session.heartbeat?.heard());
  ws.on("pong", () => session.heartbeat?.answered() && closing?.refresh());
  ws.on("message", (data: Buffer, isBinary) =>
    session.received(isBinary ? new Uint8Array(data) : data.toString()),
  );
  let fault: number | undefined;
  // These are the peer's faults, and ws has told it so.
  ws.on("error", (error) => {
    if (Object(error).code === "WS_ERR_UNSUPPORTED_MESSAGE_LENGTH") fault = 1009;
  });
  ws.on("close", (code, reason) => {
    clearTimeout(closing);
    session.closed(fault ?? code, reason.toString());
  });
  // ws answers every ping, also to a peer that reads nothing.
  ws.on("ping", () => outbox.unsent > session.rules.maxUnsent && ws.terminate());
  session.opened({
    send: (data) => outbox.send(data),
    close: (code, reason) => ws.close(code, reason),
    unsent: () => outbox.unsent,
    terminate: () => ws.terminate(),
    ping: () => ws.ping(),
    // ws has these since 8.4.
    setPaused: (isPaused) => (isPaused ? ws.pause?.() : ws.resume?.()),
  });
}
