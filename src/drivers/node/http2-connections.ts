import type { IncomingMessage, ServerResponse } from "node:http";
import type { ServerHttp2Session, ServerHttp2Stream } from "node:http2";
import type { Server, Socket } from "node:net";
import { CLOSE_GRACE_MS, type Traffic } from "./traffic.js";
import { cut, http2StreamOf } from "./wire.js";

/** The slowest reader, in bytes for each millisecond, that is sure to get the end of its last response. */
const SLOWEST_READER = 250;

/** Such a reader empties the system's send buffer, which is 4 MB on Linux, in this time. */
const MAX_READING_MS = 16_000;

/** Lets GOAWAY overtake a request that is on its way, whose client may then send it again. */
const MIN_LINGER_MS = 100;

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
  let written = 0;
  /** When the peer must have read all that was written. */
  let readAt = -Infinity;

  const after = (milliseconds: number, run: () => void): void => {
    clearTimeout(timer);
    timer = setTimeout(run, milliseconds).unref();
  };
  // Node would wait for ever for the peer to hang up. But one that is still reading sends window
  // updates, and a closed socket answers those with a reset, which destroys what is on its way.
  const linger = (): void =>
    after(Math.max(readAt + CLOSE_GRACE_MS - performance.now(), MIN_LINGER_MS), () =>
      socket.destroy(),
    );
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
  function onStreamClosed(this: ServerHttp2Stream): void {
    const now = performance.now();
    const { bytesWritten } = socket;
    const reading = this.rstCode ? 0 : (bytesWritten - written) / SLOWEST_READER;
    readAt = Math.min(Math.max(readAt, now) + reading, now + MAX_READING_MS);
    // With other streams open, the bytes may be theirs.
    if (--streams === 0 || !this.rstCode) written = bytesWritten;
    onIdle();
  }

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
    setTimeout(() => Reflect.apply(end, socket, values), MIN_LINGER_MS / 2).unref();
    return socket;
  };
}
