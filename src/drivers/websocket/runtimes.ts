import type { Exchange } from "../../core/lifecycle/exchange.js";
import type { HeaderRecord } from "../../core/response/headers.js";
import type { TakeOver } from "../../core/response/upgrade.js";
import { utf8Length } from "../../util/bytes.js";
import { linesOf } from "./head.js";
import type { Session } from "./session.js";

interface BunServer {
  upgrade(request: Request, options: { headers: Headers; data: Session }): boolean;
}

interface BunSocket {
  readonly data: Session;
  send(data: string | Uint8Array): unknown;
  close(code: number, reason: string): void;
  getBufferedAmount(): number;
  terminate(): void;
  ping(): unknown;
  /** Older versions cannot. */
  pause?(): unknown;
  resume?(): unknown;
}

/** The web's WebSocket, which Deno and workerd give a server too. */
interface WebSocketLike {
  binaryType: string;
  readonly bufferedAmount?: number;
  send(data: string | Uint8Array): void;
  close(code?: number, reason?: string): void;
  addEventListener(
    type: string,
    listener: (event: { data: string | ArrayBuffer; code: number; reason: string }) => void,
  ): void;
}

interface Globals {
  readonly Deno?: {
    upgradeWebSocket(
      request: Request,
      options: object,
    ): { socket: WebSocketLike; response: Response };
  };
  readonly WebSocketPair?: new () => [client: unknown, server: WebSocketLike & { accept(): void }];
}

/**
 * Bun takes the functions for all sockets when it starts. These pass each on to its route.
 *
 * @example
 * Bun.serve({ fetch: app.fetch, websocket: bunWebSocket });
 */
export const bunWebSocket: { message(socket: unknown, data: unknown): void } = {
  open: (ws: BunSocket) =>
    ws.data.opened({
      send(data) {
        ws.send(data);
        ws.data.heartbeat?.sent(typeof data === "string" ? utf8Length(data) : data.length);
      },
      close: (code, reason) => ws.close(code, reason),
      unsent: () => ws.getBufferedAmount(),
      terminate: () => ws.terminate(),
      ping: () => void ws.ping(),
      setPaused: (isPaused) => void (isPaused ? ws.pause?.() : ws.resume?.()),
    }),
  message: (ws: BunSocket, data: string | Uint8Array) =>
    ws.data.received(typeof data === "string" ? data : new Uint8Array(data)),
  pong: (ws: BunSocket) => void ws.data.heartbeat?.answered(),
  close: (ws: BunSocket, code: number, reason: string) => ws.data.closed(code, reason),
  // Past its own limit, Bun would drop messages without a word.
  closeOnBackpressureLimit: true,
} as { message(socket: unknown, data: unknown): void };

/** The way to accept a socket under `app.fetch`, if the runtime has one. */
export function onRuntime(c: Exchange, request: Request, session: Session): TakeOver | undefined {
  const { Deno, WebSocketPair } = globalThis as Globals;
  const server: Partial<BunServer> = Object(c.channel.platform?.[0]);
  const { protocol } = session;
  const headersOf = (record: HeaderRecord): Headers => {
    const headers = new Headers(linesOf(record));
    if (protocol !== undefined) headers.set("sec-websocket-protocol", protocol);
    return headers;
  };

  if (WebSocketPair) {
    return (record) => {
      const { 0: webSocket, 1: socket } = new WebSocketPair();
      const response = new Response(null, {
        status: 101,
        headers: headersOf(record),
        webSocket,
      } as ResponseInit);
      listen(socket, session);
      // Under older compatibility dates, the answer to a close frame is left to the Worker.
      socket.addEventListener("close", () => closeQuietly(socket));
      socket.accept();
      open(socket, session);
      return response;
    };
  }
  if (typeof server.upgrade === "function") {
    return (record) => {
      try {
        if (!server.upgrade?.(request, { headers: headersOf(record), data: session }))
          throw new DOMException("The client disconnected.", "AbortError");
      } catch (cause) {
        if (cause instanceof DOMException) throw cause;
        throw new Error("On Bun, pass websocket: bunWebSocket to Bun.serve.", { cause });
      }
      c.core.lifetime.background.closers.add(session.goAway);
      return undefined;
    };
  }
  if (Deno === undefined) return undefined;
  return (record) => {
    const idleTimeout = Math.ceil((2 * session.rules.heartbeat) / 1000);
    const { socket, response } = Deno.upgradeWebSocket(request, { idleTimeout });
    // Its own option for the subprotocol fails for a list without spaces.
    for (const [name, value] of headersOf(record)) response.headers.append(name, value);
    listen(socket, session);
    socket.addEventListener("open", () => open(socket, session));
    c.core.lifetime.background.closers.add(session.goAway);
    return response;
  };
}

function listen(socket: WebSocketLike, session: Session): void {
  socket.binaryType = "arraybuffer";
  socket.addEventListener("message", ({ data }) =>
    session.received(typeof data === "string" ? data : new Uint8Array(data)),
  );
  socket.addEventListener("close", ({ code, reason }) => session.closed(code || 1006, reason));
  socket.addEventListener("error", () => session.closed(1006, ""));
}

function open(socket: WebSocketLike, session: Session): void {
  session.opened({
    send: (data) => socket.send(data),
    close: (code, reason) => socket.close(code, reason),
    unsent: () => socket.bufferedAmount ?? 0,
  });
}

function closeQuietly(socket: WebSocketLike): void {
  try {
    socket.close(1000);
  } catch {
    // It is closed already.
  }
}
