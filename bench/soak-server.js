import { readFileSync } from "node:fs";
import { setImmediate as pause, setTimeout as sleep } from "node:timers/promises";
import { BufferPool, Handler, sse } from "../dist/index.js";
import { idempotency, ifMatch, jwtAuth, memoryStore, rateLimit } from "../dist/middleware/index.js";
import { serve } from "../dist/node/index.js";
import { websocket } from "../dist/websocket/index.js";

const counts = { begun: 0, committed: 0, lent: 0, sockets: 0, surprises: 0 };
const buffers = new BufferPool();

const app = new Handler({
  locales: ["en", "de", "fr", "ja"],
  limits: { body: 10_000 },
  timeout: 30_000,
  pool: {
    get(size) {
      counts.lent++;
      return buffers.get(size);
    },
    put(buffer) {
      counts.lent--;
      buffers.put(buffer);
    },
  },
  observers: [{ begin: () => counts.begun++, commit: () => counts.committed++ }],
  logger: {
    error({ err }, message) {
      if (err?.message !== "on purpose" && counts.surprises++ < 5) console.error(message, err);
    },
  },
});

app.get("/json/:id", (c) => ({ id: c.params.id, locale: c.locale }));
app.post("/echo", (c) => c.decode());
app.get("/pieces/:id/:lines", async ({ params, query, res }) => {
  for (let piece = 0; piece < 4; piece++) {
    res.write(Buffer.from(`${params.id}\n`.repeat(params.lines / 4)));
    await pause();
  }
  if (query.fail) throw new Error("on purpose");
});
app.get("/slow", (c) => sleep(20_000, "", { signal: c.signal }));
app.get("/events/:id", (c) =>
  sse(async function* () {
    for (;;) yield await sleep(1, c.params.id);
  }),
);
app.post(
  "/orders",
  {
    use: [
      jwtAuth({ secret: "s".repeat(32) }),
      // Every request is a new client.
      rateLimit({ limit: 10, window: 5000, key: (c) => c.id }),
      ifMatch(() => 1),
      idempotency({ store: memoryStore({ maxBytes: 2 ** 21 }) }),
    ],
  },
  (c) => {
    c.waitUntil(sleep(1));
    return c.id;
  },
);
app.get("/socket", () =>
  websocket({
    open: () => counts.sockets++,
    message: (socket, data) => socket.send(data),
    close: () => counts.sockets--,
  }),
);

const pem = readFileSync(new URL("../test/fixtures/loopback.pem", import.meta.url));
const tls = { key: pem, cert: pem };
const options = { port: 0, host: "127.0.0.1", maxInFlight: 1000, sendTimeout: 30_000 };
const urls = [];
for (const protocol of [{}, { tls }, { tls, http2: true }, { http2: true }])
  urls.push((await serve(app, { ...options, ...protocol })).url);
process.on("message", () => {
  globalThis.gc();
  process.send({ ...counts, ...process.memoryUsage() });
});
process.on("disconnect", () => process.exit(1));
process.send(urls);
