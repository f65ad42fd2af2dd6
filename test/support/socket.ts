import { once } from "node:events";
import { connect, createServer } from "node:net";
import { expect, onTestFinished } from "vitest";

/** A TCP connection to a test's own server, for what fetch() cannot send or see. */
export async function openSocket(port) {
  const socket = connect(port, "127.0.0.1");
  const wire = {
    socket,
    received: "",
    error: undefined,
    closed: new Promise((resolve) => socket.on("close", resolve)),
    until: (pattern) => expect.poll(() => wire.received, { timeout: 10_000 }).toMatch(pattern),
  };
  socket.on("data", (chunk) => {
    wire.received += chunk;
  });
  socket.on("error", (error) => {
    wire.error = error;
  });
  onTestFinished(() => socket.destroy());
  await once(socket, "connect");
  return wire;
}

/** Sends one request line as it is, and gives the whole response. */
export async function rawRequest(port, line, headers = "host: test") {
  const wire = await openSocket(port);
  wire.socket.write(`${line} HTTP/1.1\r\n${headers}\r\nconnection: close\r\n\r\n`);
  await wire.closed;
  return wire.received;
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}
