import { Handler, sse } from "../../dist/index.js";
import { jwtAuth } from "../../dist/middleware/index.js";
import { currentRequest, requestContext } from "../../dist/observe/context.js";
import { bunWebSocket } from "../../dist/websocket/index.js";
import app, { wrapped } from "./app.js";

// Async context is no web standard, and so not in app.js.
const traced = new Handler({ observers: [requestContext()] });
traced.get("/events", (c) =>
  sse(async function* () {
    for (const _ of [1, 2]) yield `${currentRequest() === c}`;
  }),
);
traced.post("/decode", async (c) => typeof (await c.decode()));
traced.get("/file", () => new File(["a"], "a.txt"));
traced.get("/claims", { use: [jwtAuth({ secret: "s".repeat(32) })] }, () => "in");
app.mount("/traced", traced.fetch);
app.get("/untraced", () => currentRequest()?.path ?? "none");

const [port, hostname] = [Number(process.env.PORT), "127.0.0.1"];

if (globalThis.Bun)
  Bun.serve({ port, hostname, fetch: wrapped, websocket: bunWebSocket, development: false });
else if (globalThis.Deno) Deno.serve({ port, hostname }, wrapped);
else await (await import("../../dist/node/index.js")).serve(app, { port, host: hostname });
