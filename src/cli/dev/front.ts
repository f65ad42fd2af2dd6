import { once } from "node:events";
import {
  createServer,
  request as httpRequest,
  type IncomingMessage,
  type ServerResponse,
} from "node:http";
import { connect } from "node:net";
import { type Duplex, pipeline } from "node:stream";
import { problemPage } from "../../core/errors/page.js";
import { problemText } from "../../core/errors/problem.js";
import { listenOn, type ServeOptions } from "../../drivers/node/serve.js";
import type { ErrorCause } from "../../util/causes.js";
import { Failure } from "../command.js";
import { isPage, sendWithScript, wantsPage } from "./live-reload.js";
import { NO_RELOAD } from "./observer.js";
import { isForReloading, scriptTag, sendScript, tellOfChanges } from "./reload-client.js";
import type { Supervisor } from "./supervisor.js";

/** Holds the port while the app behind it comes and goes. Gives the URL. */
export async function serveInFront(supervisor: Supervisor, address: ServeOptions): Promise<string> {
  const server = createServer({ requestTimeout: 0 }, (request, response) => {
    if (isForReloading(request)) sendScript(response);
    else pass(supervisor, request, response).catch(() => response.destroy());
  });
  server.on("upgrade", (request, socket, head) => {
    if (isForReloading(request)) tellOfChanges(request, socket, supervisor);
    else tunnel(supervisor, request, socket, head);
  });
  try {
    return (await listenOn(server, address, "http")).url;
  } catch (error) {
    throw new Failure((error as Error).message);
  }
}

async function pass(
  supervisor: Supervisor,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const { outcome, version, release } = await supervisor.take(request);
  try {
    if (outcome.causes) return sendFailure(request, response, outcome.causes, version);
    if (request.socket.destroyed) return;
    // A page that came from the browser's cache would hold an old version, and reload for ever.
    const dropped =
      wantsPage(request) && request.headers["sec-fetch-dest"]
        ? /^if-(none-match|modified-since)$/i
        : /^$/;
    const { method, url: path, rawHeaders } = request;
    const headers = rawHeaders.filter(
      (_, at) => !dropped.test(rawHeaders[at - (at % 2)] as string),
    );
    const forwarded = httpRequest({
      host: "127.0.0.1",
      port: outcome.port,
      method,
      path,
      headers,
      agent: false,
    });
    response.on("close", () => forwarded.destroy());
    request.pipe(forwarded.on("error", () => request.resume()));
    const [answer] = (await once(forwarded, "response")) as [IncomingMessage];
    delete answer.headers.connection;
    delete answer.headers["keep-alive"];
    const mayReload = answer.headers[NO_RELOAD] === undefined;
    delete answer.headers[NO_RELOAD];
    if (mayReload && wantsPage(request) && isPage(answer))
      return await sendWithScript(request, answer, response, version);
    // A reload of the page would not ask again for a style that may be kept.
    const isAsset = /^(style|script|image|font)$/.test(`${request.headers["sec-fetch-dest"]}`);
    if (isAsset) answer.headers["cache-control"] = "no-cache";
    response.writeHead(answer.statusCode as number, answer.headers).flushHeaders();
    pipeline(answer, response, () => {});
  } finally {
    release();
  }
}

function sendFailure(
  request: IncomingMessage,
  response: ServerResponse,
  causes: readonly ErrorCause[],
  version: string,
): void {
  const detail = "Fix this and save. The page then reloads by itself.";
  const problem = { type: "about:blank", title: "The app is not running", status: 500, causes };
  const isBrowser = request.headers.accept?.includes("text/html");
  const language = { lang: "en", dir: "ltr", requestIdLabel: "" } as const;
  response.writeHead(500, {
    "content-type": `text/${isBrowser ? "html" : "plain"}; charset=utf-8`,
    "cache-control": "no-store",
  });
  response.end(
    isBrowser
      ? problemPage({ ...problem, detail }, language) + scriptTag(request, version)
      : problemText(problem),
  );
}

async function tunnel(
  supervisor: Supervisor,
  request: IncomingMessage,
  socket: Duplex,
  head: Buffer,
): Promise<void> {
  socket.on("error", () => {});
  const { outcome, release } = await supervisor.take(request);
  if (outcome.port === undefined) {
    socket.destroy();
    return release();
  }
  const { method, url, rawHeaders } = request;
  const lines = rawHeaders.map((text, at) => (at % 2 === 0 ? `${text}: ` : `${text}\r\n`));
  const inner = connect(outcome.port, "127.0.0.1").once("data", release).once("close", release);
  inner.write(`${method} ${url} HTTP/1.1\r\n${lines.join("")}\r\n`, "latin1");
  inner.write(head);
  pipeline(socket, inner, socket, () => {});
}
