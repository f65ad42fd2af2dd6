import { constants, type ServerHttp2Session } from "node:http2";
import type { Server } from "node:net";

/** Node's HTTP/2 server has no timeouts, so it gets the two that make sense for it. Zero is none. */
export function limitHttp2(
  server: Server,
  { requestTimeout, keepAliveTimeout }: { requestTimeout: number; keepAliveTimeout: number },
): void {
  server.on("session", (session: ServerHttp2Session) => {
    // A closed session lets its open streams finish.
    session.setTimeout(keepAliveTimeout, () => session.close());
    session.on("stream", (stream) => {
      if (stream.endAfterHeaders || requestTimeout === 0) return;
      const timer = setTimeout(() => {
        if (!stream.state.remoteClose) stream.close(constants.NGHTTP2_CANCEL);
      }, requestTimeout);
      stream.once("close", () => clearTimeout(timer));
    });
  });
}
