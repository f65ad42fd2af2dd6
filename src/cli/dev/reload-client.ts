import { createHash } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import type { Supervisor } from "./supervisor.js";

export const ROOT = "/.wholly-dev/";

/**
 * It listens on a WebSocket, because a browser allows a host only six HTTP connections. A page
 * that answered a POST is asked for with GET, since a reload would send the form again. A reload
 * would also cancel a navigation, so it waits for one, but not for ever: that may be a download.
 */
const SCRIPT = `{
  const { src, dataset } = document.currentScript;
  const reload = () =>
    "posted" in dataset ? location.replace(location.href.split("#")[0]) : location.reload();
  let socket;
  let waitUntil = 0;
  const listen = () => {
    if (document.hidden) return socket?.close();
    if (socket?.readyState <= WebSocket.OPEN) return;
    socket = new WebSocket(src.replace(/^http/, "ws"));
    socket.onclose = () => setTimeout(listen, 500);
    socket.onmessage = () => setTimeout(reload, Math.max(waitUntil - Date.now(), 0));
  };
  addEventListener("beforeunload", () => { waitUntil = Date.now() + 3000; });
  addEventListener("visibilitychange", listen);
  listen();
}`;

// RFC 6455, 1.3 and 5.2. One empty message is all that is ever sent, and ws is only an optional peer.
const HANDSHAKE_GUID = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
const EMPTY_MESSAGE = Uint8Array.of(0x81, 0);
const CLOSE = Uint8Array.of(0x88, 0);

export function isForReloading({ url = "" }: IncomingMessage): boolean {
  return url.startsWith(ROOT);
}

/** The version serves as the nonce too. */
export function scriptTag({ method }: IncomingMessage, version: string, origin = ""): string {
  const posted = method === "GET" ? "" : " data-posted";
  return `<script src="${origin}${ROOT}reload.js?${version}" nonce="${version}" async${posted}></script>`;
}

export function sendScript(response: ServerResponse): void {
  response.writeHead(200, { "content-type": "text/javascript", "cache-control": "no-store" });
  response.end(SCRIPT);
}

/** Takes a page's WebSocket, and sends a message whenever the version in its URL is out of date. */
export function tellOfChanges(
  request: IncomingMessage,
  socket: Duplex,
  supervisor: Supervisor,
): void {
  const key = request.headers["sec-websocket-key"];
  const accept = createHash("sha1").update(`${key}${HANDSHAKE_GUID}`).digest("base64");
  socket.write(
    `HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`,
  );
  const tell = (): void => {
    if (socket.writable && !request.url?.endsWith(`?${supervisor.version}`))
      socket.write(EMPTY_MESSAGE);
  };
  supervisor.on("version", tell);
  // The script sends no frame but the one that closes.
  socket.once("data", () => socket.end(CLOSE)).on("end", () => socket.end());
  socket.on("error", () => {}).on("close", () => supervisor.off("version", tell));
  tell();
}
