import type { IncomingMessage, ServerResponse } from "node:http";
import type { ServerHttp2Session, ServerHttp2Stream } from "node:http2";
import type { Server, Socket } from "node:net";
import { CLOSE_GRACE_MS, type Traffic } from "./traffic.js";
import { cut, http2StreamOf } from "./wire.js";

/** This much fits a client's receive buffer, where it is safe from a reset. */
const RECEIVE_BUFFER = 65_535;

/** A peer that was sent more than that has finished reading once it is silent for this long. */
const SILENCE_MS = 3000;
const LINGER_STEP_MS = 100;

/** In milliseconds. Zero is none. */
interface Timeouts {
  readonly requestTimeout: number;
  readonly keepAliveTimeout: number;
}

/** Gives HTTP/2 the timeouts and the drain of HTTP/1. Node's server has neither. */
export function manageHttp2(
  server: Server,
  connectionEvent: "connection" | "secureConnection",
  { requestTimeout, keepAliveTimeout }: Timeouts,
  traffic: Traffic,
): void {
  // A session hides its socket, but Node makes it while it announces that socket.
  let latest: Socket | undefined;
  server.prependListener(connectionEvent, (socket: Socket) => {
    latest = socket;
  });
  server.on("session", (session: ServerHttp2Session) => {
    const socket = latest as Socket;
    traffic.trackSession(socket, closeWhenIdle(session, socket, keepAliveTimeout));
  });
  if (requestTimeout === 0) return;
  server.on("request", (_: IncomingMessage, response: ServerResponse) => {
    const stream = http2StreamOf(response);
    if (stream === undefined || stream.endAfterHeaders) return;
    const timer = setTimeout(() => stream.state.remoteClose || cut(response), requestTimeout);
    stream.once("close", () => clearTimeout(timer));
  });
}

/**
 * Closes a connection that has had no stream for `timeout`, and gives the function that closes it
 * sooner. Open streams may finish.
 */
function closeWhenIdle(session: ServerHttp2Session, socket: Socket, timeout: number): () => void {
  let streams = 0;
  let timer: NodeJS.Timeout | undefined;
  let isClosing = false;
  /** When the latest stream ended, and how much the peer had sent by then. */
  let last = { at: -Infinity, bytesRead: 0 };

  const after = (milliseconds: number, run: () => void): void => {
    clearTimeout(timer);
    timer = setTimeout(run, milliseconds).unref();
  };
  // Node would wait for ever for the peer to hang up. But one that is still reading sends window
  // updates, and a closed socket answers those with a reset, which destroys what is on its way.
  const linger = (): void =>
    after(LINGER_STEP_MS, () => {
      const isLarge = socket.bytesWritten > RECEIVE_BUFFER;
      const [now, { bytesRead }] = [performance.now(), socket];
      if (isLarge && bytesRead > last.bytesRead) last = { at: now, bytesRead };
      if (now - last.at < (isLarge ? SILENCE_MS : CLOSE_GRACE_MS)) linger();
      else socket.destroy();
    });
  const onIdle = (): void => {
    if (streams > 0 || socket.destroyed) return;
    if (isClosing || session.closed) linger();
    else if (timeout > 0) after(timeout, close);
  };
  const close = (): void => {
    if (isClosing) return;
    isClosing = true;
    delayEnd(socket);
    session.close();
    onIdle();
  };
  const onStreamClosed = (): void => {
    if (--streams > 0) return;
    last = { at: performance.now(), bytesRead: socket.bytesRead };
    onIdle();
  };

  session.on("stream", (stream: ServerHttp2Stream) => {
    streams++;
    clearTimeout(timer);
    stream.on("close", onStreamClosed);
  });
  socket.once("close", () => clearTimeout(timer));
  onIdle();
  return close;
}

/** Node's client throws away what its program has yet to read, if the end of TLS comes with the last data. */
function delayEnd(socket: Socket): void {
  const end = socket.end.bind(socket);
  socket.end = (...values: unknown[]): Socket => {
    setTimeout(() => Reflect.apply(end, socket, values), LINGER_STEP_MS / 2).unref();
    return socket;
  };
}
