import { once } from "node:events";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { WebSocket } from "ws";

/** Connects. Gives the open socket with what it has heard, or the HTTP answer that refused it. */
export function dial(url, options = {}, protocols = []) {
  const socket = new WebSocket(url.replace(/^http/, "ws"), protocols, options);
  onTestFinished(() => socket.terminate());
  const heard = [];
  let headers = {};
  socket.on("message", (data, isBinary) => heard.push(isBinary ? [...data] : `${data}`));
  socket.on("upgrade", (response) => {
    headers = response.headers;
  });
  const closed = new Promise((resolve) =>
    socket.on("close", (code, reason) => resolve([code, `${reason}`])),
  );
  return new Promise((resolve, reject) => {
    socket.on("error", reject);
    once(socket, "open").then(
      () => resolve({ status: 101, socket, heard, headers, closed }),
      reject,
    );
    socket.on("unexpected-response", async (_, response) =>
      resolve({
        status: response.statusCode,
        headers: response.headers,
        body: await text(response),
      }),
    );
  });
}

/** Has a client read no more than so many bytes in a millisecond. */
export function readSlowly(socket, rate) {
  socket._socket.on("data", (chunk) => {
    socket.pause();
    setTimeout(() => socket.resume(), chunk.length / rate);
  });
}
