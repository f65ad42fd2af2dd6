import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import { handle } from "../lifecycle/lifecycle.js";
import { pathOf } from "../request/target.js";
import { stripPrefix } from "../routing/url.js";
import { type Application, coreOf } from "../setup/core.js";
import { NodeChannel } from "./channel.js";

/** What `createServer` of `node:http`, `node:https` and `node:http2` takes, and Express's `use`. */
export type NodeListener = (
  request: IncomingMessage | Http2ServerRequest,
  response: ServerResponse | Http2ServerResponse,
) => void;

/** Plugs an app into a Node server that you run yourself. */
export function toNodeListener(app: Application): NodeListener {
  const core = coreOf(app);
  return (request, response) => {
    const channel = new NodeChannel(core, request as IncomingMessage, response as ServerResponse);
    // Express cuts its mount path off the URL. An app with that `basePath` wants it back.
    const { originalUrl } = request as { originalUrl?: string };
    if (originalUrl && core.basePath !== "" && stripPrefix(pathOf(originalUrl), core.basePath)) {
      channel.target = originalUrl;
    }
    handle(core, channel);
  };
}
