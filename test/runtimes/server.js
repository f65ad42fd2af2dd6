import { bunWebSocket } from "../../dist/websocket/index.js";
import app, { wrapped } from "./app.js";

const [port, hostname] = [Number(process.env.PORT), "127.0.0.1"];

if (globalThis.Bun)
  Bun.serve({ port, hostname, fetch: wrapped, websocket: bunWebSocket, development: false });
else if (globalThis.Deno) Deno.serve({ port, hostname }, wrapped);
else await (await import("../../dist/node/index.js")).serve(app, { port, host: hostname });
