// What `serve` and a built server have in common.
import type { Application } from "../core/setup/core.js";
import { type ServeOptions, serve } from "../drivers/node/serve.js";
import { Failure, type Values, wholeNumber } from "./command.js";
import { ENV_FLAG } from "./env-file.js";

export const SERVE_HELP = `  --port <port>            Default: the PORT variable, else 3000
  --host <address>         Default: all addresses
  --drain-delay <ms>       Default: 5000 under Kubernetes, else 0
  --shutdown-timeout <ms>  Default: 20000
  --max-in-flight <n>      Refuse with a 503 above this many requests
  --max-lag <ms>           Refuse with a 503 while the event loop is this far behind
  --send-timeout <ms>      Cut a client that reads nothing for this long
  --idle-timeout <ms>      Exit after this long without a request
  --env-file <file>        Variables to load; may be repeated`;

export const SERVE_FLAGS = {
  port: { type: "string" },
  host: { type: "string" },
  "drain-delay": { type: "string" },
  "shutdown-timeout": { type: "string" },
  "max-in-flight": { type: "string" },
  "max-lag": { type: "string" },
  "send-timeout": { type: "string" },
  "idle-timeout": { type: "string" },
  ...ENV_FLAG,
} as const;

export function serveOptionsOf(flags: Values<typeof SERVE_FLAGS>): ServeOptions {
  return {
    port: wholeNumber("port", flags.port, 0, 65_535),
    host: flags.host,
    drainDelay: wholeNumber("drain-delay", flags["drain-delay"], 0),
    shutdownTimeout: wholeNumber("shutdown-timeout", flags["shutdown-timeout"], 0),
    maxInFlight: wholeNumber("max-in-flight", flags["max-in-flight"], 1),
    maxLag: wholeNumber("max-lag", flags["max-lag"], 0),
    sendTimeout: wholeNumber("send-timeout", flags["send-timeout"], 0),
    idleTimeout: wholeNumber("idle-timeout", flags["idle-timeout"], 0),
  };
}

/** Starts a server, and gives its URL. */
export async function listen(app: Application, options: ServeOptions): Promise<string> {
  try {
    return (await serve(app, options)).url;
  } catch (error) {
    await app.close();
    throw new Failure((error as Error).message);
  }
}
