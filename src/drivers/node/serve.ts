import { channel } from "node:diagnostics_channel";
import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { type Application, type Core, coreOf } from "../../core/setup/core.js";
import { loadLazyImports } from "../../util/lazy-import.js";
import { checkDuration, checkOptionNames } from "../../util/options.js";
import { surviveStdioErrors } from "../../util/stdio.js";
import { createNodeServer, type ProtocolOptions } from "./create-server.js";
import { type DrainOptions, drain } from "./drain.js";
import { Load, type LoadOptions } from "./load.js";
import { exitIfIdle, stopOnSignal } from "./signals.js";
import { Traffic } from "./traffic.js";

/** The options of `serve`. */
export interface ServeOptions extends ProtocolOptions, DrainOptions, LoadOptions {
  /** Default: the `PORT` variable, else 3000. Zero takes any free port. */
  readonly port?: number;
  /** The address to listen on. Default: all of them. */
  readonly host?: string;
  /** Whether SIGTERM and SIGINT drain the server and end the process. Default `true`. */
  readonly signals?: boolean;
}

/** A server that is listening. */
export interface RunningServer {
  /** Such as `http://localhost:3000`. */
  readonly url: string;
  readonly port: number;
  /** Node's own server, for libraries that attach to one, such as socket.io. */
  readonly node: Server;
  /** Drains as on SIGTERM and runs the app's clean-up, but leaves the process running. */
  close(): Promise<void>;
}

const OPTIONS: readonly (keyof ServeOptions)[] = [
  "port",
  "host",
  "signals",
  "drainDelay",
  "shutdownTimeout",
  "tls",
  "http2",
  "headersTimeout",
  "requestTimeout",
  "keepAliveTimeout",
  "maxInFlight",
  "maxLag",
  "sendTimeout",
  "idleTimeout",
];

/** Tells the command that a module which it is loading starts a server by itself. */
export const SERVE_CHANNEL = "wholly:serve";

/** An app may listen on several ports. Its readiness and clean-up follow the last of them. */
const serversOf = new WeakMap<Core, Set<Traffic>>();

/**
 * Serves an app on Node, with timeouts and a shutdown that are fit for production.
 *
 * @example
 * const { url } = await serve(app, { port: 3000 });
 */
export async function serve(app: Application, options: ServeOptions = {}): Promise<RunningServer> {
  checkOptionNames(options, OPTIONS, "serve");
  const core = coreOf(app);
  channel(SERVE_CHANNEL).publish(undefined);
  const underKubernetes = Boolean(process.env.KUBERNETES_SERVICE_HOST);
  const times = {
    drainDelay: checkDuration("drainDelay", options.drainDelay ?? (underKubernetes ? 5000 : 0)),
    shutdownTimeout: checkDuration("shutdownTimeout", options.shutdownTimeout ?? 20_000),
  };
  const load = new Load(options);
  const traffic = new Traffic(load);
  const server = await createNodeServer(core, options, traffic);
  surviveStdioErrors();
  await loadLazyImports();
  await core.lifetime.start();
  const { url, port } = await listenOn(server, options, options.tls ? "https" : "http");
  server.on("error", (err) => core.log.error({ err }, "The server failed to accept a connection"));

  const servers = serversOf.get(core) ?? new Set();
  serversOf.set(core, servers.add(traffic));
  core.lifetime.draining = false;
  const cleanUp = async (): Promise<void> => {
    load.stop();
    servers.delete(traffic);
    if (servers.size === 0) await app.close();
  };
  let stopping: Promise<boolean> | undefined;
  const stop = (): Promise<boolean> => {
    stopping ??= drain(
      { core, server, traffic, isLast: () => core.lifetime.draining, cleanUp },
      times,
    ).finally(ignoreSignals);
    core.lifetime.draining = [...servers].every((each) => each.draining);
    if (core.lifetime.draining) core.lifetime.shutDown();
    return stopping;
  };
  const grace = times.drainDelay + times.shutdownTimeout;
  const ignoreSignals = options.signals === false ? undefined : stopOnSignal({ stop, grace, load });
  load.start(
    () =>
      traffic.draining ||
      traffic.hasLongWork ||
      core.lifetime.background.size + core.lifetime.stragglers.size > 0,
    ignoreSignals ? exitIfIdle : stop,
  );

  const running = { url, port, close: async () => void (await stop()) };
  const expose = (): Server => {
    traffic.watchForeignRequests(server);
    return server;
  };
  return Object.defineProperty(running, "node", { get: expose }) as RunningServer;
}

export async function listenOn(
  server: Server,
  { port: given, host }: ServeOptions,
  scheme: string,
): Promise<{ url: string; port: number }> {
  const wanted = given ?? (process.env.PORT || 3000);
  const port = Number(wanted);
  if (!Number.isInteger(port) || port < 0 || port > 65_535) {
    throw new RangeError(`The port must be a whole number from 0 to 65535, but is "${wanted}".`);
  }
  try {
    await once(server.listen({ port, host }), "listening");
    const bound = server.address() as AddressInfo;
    return { url: `${scheme}://${hostInUrl(bound.address)}:${bound.port}`, port: bound.port };
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code !== "EADDRINUSE" && code !== "EACCES") throw cause;
    const message =
      code === "EACCES"
        ? `This user may not listen on port ${port}. Choose one above 1023.`
        : `Port ${port} is already in use. Stop what listens on it, or choose another port.`;
    throw Object.assign(new Error(message, { cause }), { code });
  }
}

function hostInUrl(address: string): string {
  if (address === "::" || address === "0.0.0.0") return "localhost";
  return address.includes(":") ? `[${address}]` : address;
}
