import type { IncomingMessage, ServerResponse } from "node:http";
import type { ServerHttp2Session } from "node:http2";
import type { Server } from "node:net";
import { cut, http2StreamOf } from "./wire.js";

/** Node's HTTP/2 server has no timeouts, so it gets the two that make sense for it. Zero is none. */
export function limitHttp2(
  server: Server,
  { requestTimeout, keepAliveTimeout }: { requestTimeout: number; keepAliveTimeout: number },
): void {
  server.on("session", (session: ServerHttp2Session) => {
    // A closed session lets its open streams finish.
    session.setTimeout(keepAliveTimeout, () => session.close());
  });
  if (requestTimeout === 0) return;
  const limit = (_: IncomingMessage, response: ServerResponse): void => {
    const stream = http2StreamOf(response);
    if (stream === undefined || stream.endAfterHeaders) return;
    const timer = setTimeout(() => stream.state.remoteClose || cut(response), requestTimeout);
    stream.once("close", () => clearTimeout(timer));
  };
  server.on("request", limit).on("checkContinue", limit);
}
