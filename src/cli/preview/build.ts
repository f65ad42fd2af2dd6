import { existsSync, readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { join, resolve } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { pathToFileURL } from "node:url";
import { matcherOf } from "../../drivers/built/asset-pages.js";
import { HOSTS } from "../../drivers/export/hosts.js";
import type { LambdaEvent } from "../../drivers/lambda/channel.js";
import type { LambdaResult } from "../../drivers/lambda/handler.js";
import { listenOn } from "../../drivers/node/serve.js";
import { BUILD_INFO, BUILD_TARGETS, LAYOUTS, type Target } from "../build/targets.js";
import { Failure } from "../command.js";
import { HostPreview } from "./host.js";

type Listener = (request: IncomingMessage, response: ServerResponse) => Promise<unknown>;

/** What a folder was built for, if it holds a build. */
export function targetOfBuild(folder: string): Target | undefined {
  const path = join(folder, BUILD_INFO);
  if (!existsSync(path)) return undefined;
  let info: { version?: unknown; target?: Target } | undefined;
  try {
    info = JSON.parse(readFileSync(path, "utf8").trim());
  } catch {
    // The error below says what to do.
  }
  if (info?.version === 1 && info.target && BUILD_TARGETS.includes(info.target)) return info.target;
  throw new Failure(
    `Cannot use ${path}: it is damaged, or from a later release. Run wholly build again.`,
  );
}

/** Runs a build in this process, with the part of its host acted out. */
export async function previewBuild(
  folder: string,
  target: Target,
  address: { port: number | undefined; host: string },
): Promise<undefined> {
  const load = (): Promise<Record<string, unknown>> =>
    import(pathToFileURL(resolve(folder, LAYOUTS[target].entry)).href);
  if (target === "node") {
    const port = address.port === undefined ? [] : ["--port", `${address.port}`];
    process.argv.splice(2, Infinity, "--host", address.host, ...port);
    return void (await load());
  }
  const listener = await (target === "lambda" ? asLambda(load) : asCloudflare(folder, load));
  const server = createServer((request, response) =>
    listener(request, response).catch((error) => {
      if (error?.code !== "ERR_STREAM_PREMATURE_CLOSE") console.error(error);
      if (response.headersSent) response.destroy();
      else response.writeHead(502).end("The function has failed.");
    }),
  );
  const { url } = await listenOn(server, address, "http").catch((error) => {
    throw new Failure(error.message);
  });
  console.log(`Previewing ${folder} as ${target === "lambda" ? "Lambda" : "Cloudflare"} at ${url}`);
}

async function asLambda(load: () => Promise<Record<string, unknown>>): Promise<Listener> {
  const handler = (await load()).handler as (event: LambdaEvent) => Promise<LambdaResult>;
  return async (request, response) => {
    const [, rawPath = "", rawQueryString = ""] = /^([^?]*)\??(.*)$/s.exec(request.url ?? "") ?? [];
    const { cookie, ...headers } = request.headers as Record<string, string>;
    const result = await handler({
      version: "2.0",
      rawPath,
      rawQueryString,
      headers: { ...headers, "x-forwarded-proto": "http" },
      cookies: cookie?.split("; "),
      body: (await buffer(request)).toString("base64"),
      isBase64Encoded: true,
      requestContext: {
        http: { method: request.method ?? "", sourceIp: request.socket.remoteAddress },
      },
    });
    response.writeHead(result.statusCode, {
      ...result.headers,
      "set-cookie": [...(result.cookies ?? [])],
    });
    response.end(Buffer.from(result.body, result.isBase64Encoded ? "base64" : "utf8"));
  };
}

async function asCloudflare(
  folder: string,
  load: () => Promise<Record<string, unknown>>,
): Promise<Listener> {
  const { assets, vars } = JSON.parse(readFileSync(join(folder, "wrangler.json"), "utf8"));
  const host = new HostPreview(join(folder, "assets"), HOSTS.cloudflare, "");
  const files = host.app;
  const env = {
    ...vars,
    ...process.env,
    ASSETS: { fetch: (url: URL, init: RequestInit) => files.request(url, init) },
  };
  for (const [name, value] of Object.entries(vars ?? {})) process.env[name] ??= `${value}`;
  // That is how code knows that it runs in a Worker.
  Object.defineProperty(globalThis, "navigator", { value: { userAgent: "Cloudflare-Workers" } });
  const module = await load().catch((error) => {
    if (error?.code !== "ERR_UNSUPPORTED_ESM_URL_SCHEME") throw error;
    throw new Failure(
      `The Worker imports Cloudflare's own modules. Run it with: npx wrangler dev --cwd ${folder}`,
    );
  });
  const worker = module.default as { fetch(...values: unknown[]): Promise<Response> };
  const isWorkersFirst = matcherOf(assets.run_worker_first ?? []);
  return async (incoming, outgoing) => {
    const { method = "GET", socket } = incoming;
    const leaving = new AbortController();
    outgoing.on("close", () => outgoing.writableFinished || leaving.abort());
    const request = new Request(`http://${incoming.headers.host}${incoming.url}`, {
      method,
      headers: {
        ...(incoming.headers as Record<string, string>),
        "cf-connecting-ip": socket.remoteAddress ?? "",
      },
      body: /^(GET|HEAD)$/.test(method) ? undefined : Readable.toWeb(incoming),
      signal: leaving.signal,
      duplex: "half",
    } as RequestInit);
    const { pathname } = new URL(request.url);
    const isFile = !isWorkersFirst(pathname) && host.serves(pathname);
    const response = await (isFile
      ? files.fetch(request)
      : worker.fetch(request, env, { waitUntil() {} }));
    outgoing.writeHead(response.status, [...response.headers].flat());
    return response.body
      ? pipeline(Readable.fromWeb(response.body as never), outgoing)
      : outgoing.end();
  };
}
