import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import net from "node:net";
import tls from "node:tls";
import { describe, onTestFinished } from "vitest";

// A self-signed key and certificate for 127.0.0.1, which protect nothing.
export const PEM = new URL("../fixtures/loopback.pem", import.meta.url);
const pem = readFileSync(PEM);
const secure = { tls: { key: pem, cert: pem } };

const PROTOCOLS = [
  { name: "HTTP/1.1", options: {}, version: 1 },
  { name: "HTTPS", options: secure, version: 1 },
  { name: "HTTPS beside HTTP/2", options: { ...secure, http2: true }, version: 1 },
  { name: "HTTP/2", options: { ...secure, http2: true }, version: 2 },
  { name: "cleartext HTTP/2", options: { http2: true }, version: 2 },
];

/** Runs a set of tests for each protocol, with the `options` that make `serve` speak it. */
export function onEveryProtocol(define) {
  for (const protocol of PROTOCOLS) describe(`over ${protocol.name}`, () => define(protocol));
}

/** A client that keeps its connections. `send` gives the status, and the body as a stream. */
export function clientOf({ options, version }, url) {
  if (version === 2) {
    const session = http2.connect(url, { ca: pem, maxSessionMemory: 1000 }).on("error", () => {});
    onTestFinished(() => session.destroy());
    const send = async (path, body) => {
      const stream = session.request({ ":path": path, ":method": body ? "POST" : "GET" });
      if (body) stream.end(body);
      const [headers] = await once(stream, "response");
      return { status: headers[":status"], body: stream.on("error", () => {}) };
    };
    return { send, vanish: () => session.destroy() };
  }
  const library = options.tls ? https : http;
  const agent = new library.Agent({ keepAlive: true, ca: pem });
  onTestFinished(() => agent.destroy());
  const send = async (path, body) => {
    const request = library.request(url + path, { agent, method: body ? "POST" : "GET" });
    const [response] = await once(request.end(body), "response");
    request.on("error", () => {});
    return { status: response.statusCode, body: response.on("error", () => {}) };
  };
  return { send, vanish: () => agent.destroy() };
}

/** A connection that is ready for the protocol, and never hangs up by itself. */
export async function rawPeer({ options, version }, port, { handshake = true } = {}) {
  const address = { port, host: "127.0.0.1", allowHalfOpen: true };
  const isSecure = options.tls && handshake;
  const ALPNProtocols = [version === 2 ? "h2" : "http/1.1"];
  const socket = isSecure
    ? tls.connect({ ...address, ca: pem, ALPNProtocols })
    : net.connect(address);
  onTestFinished(() => socket.destroy());
  await once(socket, isSecure ? "secureConnect" : "connect");
  return socket.on("error", () => {});
}

/** One frame (RFC 9113, 4.1). Node's own client would open its window before a test could look. */
export function frame(type, flags, stream, payload = Buffer.alloc(0)) {
  const head = Buffer.from([0, 0, payload.length, type, flags, 0, 0, 0, stream]);
  return Buffer.concat([head, payload]);
}
