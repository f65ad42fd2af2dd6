import type * as Sdk from "@modelcontextprotocol/server";
import {
  type Context,
  type Group,
  HttpError,
  type Origins,
  type Route,
  type RouteDescription,
} from "../../index.js";
import { describeRoute } from "../../util/describe-route.js";
import { checkOptionNames } from "../../util/options.js";
import { originTest } from "../../util/origins.js";
import { importPeer } from "../../util/peer.js";
import { callTool } from "./call.js";
import { keepToRoute } from "./own-route.js";
import { addResourceMetadata } from "./resource-metadata.js";
import { type RouteTool, toolOf } from "./tool.js";

/** The options of `mcp`. */
export interface McpOptions {
  /** What clients call this server. */
  readonly name: string;
  /** The version of your API. */
  readonly version: string;
  /** The origins whose pages may call the endpoint. Default: none, but its own on localhost. */
  readonly origin?: Origins;
}

const PEER = "@modelcontextprotocol/server";
const LOOPBACK = ["localhost", "127.0.0.1", "[::1]"];

/**
 * A plugin that offers the listed routes as MCP tools, at its group's path.
 *
 * @example
 * app.group("/mcp", { use: [signedIn] }).register(mcp([listNotes, addNote], { name: "notes", version: "1.0.0" }));
 */
export function mcp(
  routes: readonly (Route | readonly Route[])[],
  options: McpOptions,
): (api: Group) => void {
  checkOptionNames(options ?? {}, ["name", "version", "origin"], "mcp");
  if (![options?.name, options?.version].every((each) => typeof each === "string" && each))
    throw new TypeError("mcp needs a name and a version.");
  if (!Array.isArray(routes) || !routes.flat().every((route) => route?.definition))
    throw new TypeError("mcp takes a list of routes, as app.get and the others give them.");
  const listed: readonly Route[] = routes.flat();
  const isTrusted = originTest(options.origin ?? [], "mcp");

  // After DNS rebinding an attacker's page has the request's own origin, so that proves nothing
  // unless its host is one that DNS does not resolve.
  const admits = async (origin: string, c: Context): Promise<boolean> =>
    (origin === c.url.origin && LOOPBACK.includes(c.url.hostname)) ||
    (await isTrusted(origin, c)) === true;

  return (api) => {
    let sdk: typeof Sdk;
    const tools = new Map<string, RouteTool>();
    const endpoint = api.post("", { locales: false, doc: false }, async (c) => {
      const origin = c.header("origin");
      if (origin !== undefined && !(await admits(origin, c)))
        throw new HttpError(403, "error.crossSite");
      return answer(c, sdk, () => serverOf(c, sdk, tools, options));
    });

    // Only now are mounts, later middleware and lazy schemas settled.
    api.onStart(async () => {
      sdk = await importPeer<typeof Sdk>(PEER).catch((cause) => {
        throw new Error(`mcp needs the official server package. Run: npm install ${PEER}`, {
          cause,
        });
      });
      const all = api.app.describe().routes;
      const own = descriptionOf(endpoint, all);
      for (const route of listed) {
        const tool = toolOf(descriptionOf(route, all), own.route);
        tools.set(tool.listing.name, tool);
      }
      addResourceMetadata(api.app, own, options.name);
      api.app.use(keepToRoute);
    });
  };
}

/** A mounted app's route is registered anew in the outer app, under its prefixes, with the same definition. */
function descriptionOf(route: Route, all: readonly RouteDescription[]): RouteDescription {
  const isMounted = ({ definition, name = "" }: Route): boolean =>
    definition === route.definition && name.endsWith(route.name ?? "");
  const found =
    all.find((each) => each.route === route) ?? all.find((each) => isMounted(each.route));
  if (found) return found;
  throw new TypeError(
    `mcp: ${describeRoute(route)} belongs to another app. Mount that in this one.`,
  );
}

/** The low-level server, because `McpServer` would validate the arguments before the route does, in English. */
function serverOf(
  c: Context,
  { Server, ProtocolError, ProtocolErrorCode }: typeof Sdk,
  tools: ReadonlyMap<string, RouteTool>,
  { name, version }: McpOptions,
): Sdk.Server {
  const server = new Server({ name, version }, { capabilities: { tools: {} } });
  server.setRequestHandler("tools/list", () => ({
    tools: Array.from(tools.values(), ({ listing }) => listing),
  }));
  server.setRequestHandler("tools/call", async ({ params }) => {
    const tool = tools.get(params.name);
    if (!tool)
      throw new ProtocolError(ProtocolErrorCode.InvalidParams, `Unknown tool: ${params.name}`);
    const result = await callTool(c, tool, params.arguments ?? {}).catch((err) => {
      // The SDK would send the error's message to the client.
      if (!c.signal.aborted)
        c.log.error({ err, tool: params.name }, "A tool's response could not be read");
      throw new ProtocolError(ProtocolErrorCode.InternalError, c.t("error.internal"));
    });
    return server.projectCallToolResult(result, tool.listing.outputSchema);
  });
  return server;
}

async function answer(c: Context, sdk: typeof Sdk, server: () => Sdk.Server): Promise<Response> {
  // Read here, so that the app's limits hold in place of the SDK's.
  const body = await c.bytes();
  // Neither version has batches, but the SDK runs them. Their calls would pass the endpoint's rate
  // limit as one, and outlive the request if they shared an ID.
  if (/^\s*\[/.test(new TextDecoder().decode(body))) {
    const error = {
      code: sdk.ProtocolErrorCode.InvalidRequest,
      message: "Batches are not supported",
    };
    return Response.json({ jsonrpc: "2.0", id: null, error }, { status: 400 });
  }
  const headers = c.headers as Record<string, string>;
  const request = new Request(c.url, {
    method: "POST",
    headers,
    body,
    signal: c.signal,
  } as RequestInit);
  const limits = { maxRequestBodySize: Number.MAX_SAFE_INTEGER, keepAliveMs: 0 };
  if (!(await sdk.isLegacyRequest(request, undefined, limits))) {
    // The tools never change, so no stream has to stay open.
    return sdk.createMcpHandler(server, { ...limits, maxSubscriptions: 0 }).fetch(request);
  }
  // The SDK would answer the 2025 protocol with a stream before the tool has run. As JSON, the call
  // stays within this request's timeout and middleware, and works on Lambda.
  const transport = new sdk.WebStandardStreamableHTTPServerTransport({
    ...limits,
    enableJsonResponse: true,
  });
  const own = server();
  await own.connect(transport);
  return transport.handleRequest(request).finally(() => own.close());
}
