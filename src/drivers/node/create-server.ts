import { createServer, type IncomingMessage, type Server } from "node:http";
import type { Socket } from "node:net";
import type { TlsOptions } from "node:tls";
import { Exchange } from "../../core/lifecycle/exchange.js";
import { handle, refuse, whenStarted } from "../../core/lifecycle/lifecycle.js";
import type { Core } from "../../core/setup/core.js";
import { checkDuration } from "../../util/options.js";
import { Backlog } from "./backlog.js";
import { NodeChannel } from "./channel.js";
import { overloaded } from "./load.js";
import type { Traffic } from "./traffic.js";
import { listenForUpgrades, ServerRequest } from "./upgrade.js";

/** The protocol that a server speaks, and its timeouts. Times are in milliseconds. */
export interface ProtocolOptions {
  /** Serves HTTPS: at least `key` and `cert`. */
  readonly tls?: TlsOptions;
  /** With `tls`, HTTP/2 beside HTTP/1.1. Without, cleartext HTTP/2 alone. */
  readonly http2?: boolean;
  /** For a request's headers to arrive. Default 65,000: a balancer may open a connection ahead of need. */
  readonly headersTimeout?: number;
  /** For a whole request to arrive. Default 300,000. */
  readonly requestTimeout?: number;
  /** For an idle connection to stay open. Default 75,000, above a load balancer's usual 60 s. */
  readonly keepAliveTimeout?: number;
}

/** With this many refusals waiting in middleware, the next passes none. */
const MAX_REFUSING = 100;

/** Makes the Node server for an app. It does not listen yet. */
export async function createNodeServer(
  core: Core,
  options: ProtocolOptions,
  traffic: Traffic,
): Promise<Server> {
  const requestTimeout = checkDuration("requestTimeout", options.requestTimeout ?? 300_000);
  const headersTimeout = checkDuration(
    "headersTimeout",
    options.headersTimeout ?? Math.min(65_000, requestTimeout || Infinity),
  );
  const keepAliveTimeout = checkDuration("keepAliveTimeout", options.keepAliveTimeout ?? 75_000);
  // Node looks for late requests only this often; its default of 30 s would stretch the timeout.
  const connectionsCheckingInterval = Math.ceil(Math.min(5000, (headersTimeout || Infinity) / 4));
  const timeouts = {
    requestTimeout,
    headersTimeout,
    keepAliveTimeout,
    connectionsCheckingInterval,
  };
  const server = Object.assign(await serverFor(options, headersTimeout), timeouts);

  const { load } = traffic;
  const { isLimited } = load;
  const start = (channel: NodeChannel): void => {
    const c = new Exchange(core, channel);
    if (channel.isOverloaded && !isProbe(c))
      refuse(c, overloaded(), traffic.refusing <= MAX_REFUSING);
    else handle(c, whenStarted(c));
    if (load.idleTimeout > 0 && !isProbe(c)) channel.onGone(load.hold());
  };
  const backlog = new Backlog(server, start);
  const accept = (channel: NodeChannel): void => {
    if (traffic.isClosing(channel.request.socket)) return void channel.request.resume();
    channel.isOverloaded =
      isLimited &&
      load.isOverloaded(traffic.unanswered - traffic.refusing + core.lifetime.stragglers.size);
    if (channel.isOverloaded) traffic.refusing++;
    traffic.received(channel.request, channel.response);
    // Those that wait would count as load, and could be overtaken.
    if (isLimited) start(channel);
    else backlog.add(channel);
  };
  // Node remembers the address once it is asked, and cannot learn it after a reset.
  server.on("connection", (socket) => void socket.remoteAddress);
  let expecting: IncomingMessage | undefined;
  server.on("request", (request, response) => {
    const channel = new NodeChannel(core, request, response, traffic);
    // "100 Continue" waits until the body is read, so a refused upload is never sent.
    channel.awaitsContinue = request === expecting;
    expecting = undefined;
    if (response.socket === null && channel.scheme === "https") readAsStream(request.socket);
    accept(channel);
  });
  // Tracers and other listeners know only the event "request".
  server.on("checkContinue", (request, response) => {
    expecting = request;
    server.emit("request", request, response);
    if (expecting !== undefined && !response.headersSent) response.writeContinue();
    expecting = undefined;
  });
  listenForUpgrades(server, core, traffic, accept);

  const connectionEvent = options.tls ? "secureConnection" : "connection";
  if (options.http2) {
    const { manageHttp2 } = await import("./http2-connections.js");
    manageHttp2(server, connectionEvent, timeouts, traffic);
  }
  traffic.watch(server, options.http2 && !options.tls ? undefined : connectionEvent);
  for (const event of keepAliveTimeout > 0 ? new Set(["connection", connectionEvent]) : [])
    server.on(event, (socket: Socket) => closeIfUnused(socket, keepAliveTimeout));
  return server;
}

const streamed = new WeakSet<Socket>();

/**
 * Node pauses its parser while pipelined answers pile up. TLS goes on feeding it, which ends the
 * connection with HPE_PAUSED. A listener for data puts the socket's own buffer between the two.
 */
function readAsStream(socket: Socket): void {
  if (streamed.has(socket)) return;
  streamed.add(socket);
  // The parser may have stopped the reading, unknown to the stream.
  socket.on("data", () => {}).on("resume", () => socket._read(0));
}

/** Node counts a connection as idle only after its first response. */
function closeIfUnused(socket: Socket, timeout: number): void {
  const close = (): unknown => socket.bytesRead + socket.bytesWritten === 0 && socket.destroy();
  const timer = setTimeout(close, timeout).unref();
  socket.once("close", () => clearTimeout(timer));
}

function isProbe(c: Exchange): boolean {
  return (c.route ?? c.match(c.method)?.route)?.definition.probe === true;
}

/** TLS and HTTP/2 are loaded only when asked for. Their servers have the same events. */
async function serverFor(options: ProtocolOptions, handshakeTimeout: number): Promise<Server> {
  const { http2 } = options;
  const tls = options.tls && { handshakeTimeout, ...options.tls };
  const http1 = { IncomingMessage: ServerRequest };
  if (!http2)
    return tls
      ? (await import("node:https")).createServer({ ...tls, ...http1 })
      : createServer(http1);
  const module = await import("node:http2");
  // In megabytes: room for the slices and the headers of all streams at once.
  const limits = { settings: { maxConcurrentStreams: 256 }, maxSessionMemory: 128 };
  const server = tls
    ? module.createSecureServer({
        ...tls,
        ...limits,
        allowHTTP1: true,
        Http1IncomingMessage: ServerRequest,
      })
    : module.createServer(limits);
  return server as unknown as Server;
}
