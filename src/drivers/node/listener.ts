import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import { Exchange } from "../../core/lifecycle/exchange.js";
import { handle, whenStarted } from "../../core/lifecycle/lifecycle.js";
import { type Application, coreOf } from "../../core/setup/core.js";
import { couldBeEncodedAs } from "../../util/content-coding.js";
import { pathOf } from "../../util/target.js";
import { stripPrefix } from "../../util/url.js";
import { NodeChannel } from "./channel.js";
import { keptBodyOf } from "./read-body.js";

/** What `createServer` of `node:http`, `node:https` and `node:http2` takes, and Express's `use`. */
export type NodeListener = (
  request: IncomingMessage | Http2ServerRequest,
  response: ServerResponse | Http2ServerResponse,
) => void;

/**
 * Plugs an app into a Node server that you run yourself.
 *
 * @example
 * createServer(toNodeListener(app)).listen(3000);
 */
export function toNodeListener(app: Application): NodeListener {
  const core = coreOf(app);
  return (request, response) => {
    const channel = new NodeChannel(core, request as IncomingMessage, response as ServerResponse);
    // Express cuts its mount path off the URL. An app with that `basePath` wants it back.
    const { originalUrl } = request as { originalUrl?: string };
    if (originalUrl && core.basePath !== "" && stripPrefix(pathOf(originalUrl), core.basePath)) {
      channel.target = originalUrl;
    }
    forgetUndoneCoding(channel.request);
    const c = new Exchange(core, channel);
    handle(c, whenStarted(c));
  };
}

/** A host's body parser inflates what it keeps, and leaves the headers of the compressed bytes. */
function forgetUndoneCoding(request: IncomingMessage): void {
  const { headers } = request;
  const coding = headers["content-encoding"];
  const kept = coding === undefined ? undefined : keptBodyOf(request);
  if (coding === undefined || kept === undefined || couldBeEncodedAs(coding, kept)) return;
  delete headers["content-encoding"];
  headers["content-length"] = String(kept.length);
}
