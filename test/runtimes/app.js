// The app that every runtime serves. It uses web standards only.
import { Handler, HttpError, html, sse } from "../../dist/index.js";
import {
  bearerAuth,
  compress,
  cors,
  etag,
  idempotency,
  jwtAuth,
  rateLimit,
  session,
} from "../../dist/middleware/index.js";
import { websocket } from "../../dist/websocket/index.js";

const commits = new Map();
const app = new Handler({
  locales: ["en", "de"],
  logger: false,
  observers: [{ commit: (c, { status }) => commits.set(c.id, status) }],
});

const word = {
  "~standard": {
    version: 1,
    vendor: "test",
    validate: (value) =>
      typeof value?.word === "string"
        ? { value }
        : { issues: [{ message: "A word.", path: ["word"] }] },
  },
};

app.use(cors(), compress(), etag());
app.health();
app.get("/hello/:name", (c) => c.params);
app.get("/ip", (c) => ({ ip: c.ip }));
app.get("/commits/:id", (c) => ({ status: commits.get(c.params.id) }));
app.get("/pieces", (c) => {
  for (let at = 0; at < 1000; at++) c.res.write(html`<p>${"<é>"}</p>`);
});
app.get("/mixed", (c) => {
  for (const piece of ["é", Uint8Array.of(33), "日\ud83d", "\ude00", "\ud83d"]) c.res.write(piece);
});
app.get("/half", (c) => {
  c.res.setCookie("route", "1");
  c.res.write("half");
  throw new Error("secret");
});
app.get("/cookies", (c) => {
  c.res.setCookie("a", "1", { expires: new Date(0) });
  c.res.setCookie("b", "2");
  return c.redirect("/中文");
});
app.post("/word", { body: word, limits: { body: 1000 } }, (c) => c.body);
app.post("/upload", async (c) => {
  const { file } = await c.decode();
  return [file.name, await file.text()];
});
app.post("/parts", async (c) => {
  const parts = [];
  for await (const { name, stream } of c.parts())
    parts.push([name, await new Response(stream).text()]);
  return parts;
});
app.post("/request", { limits: { body: 1000 } }, (c) => c.request.text());
app.post("/text", async (c) => `${c.request.method} ${await c.text()}`);
app.get("/events", () => sse(["a", { event: "b", data: [1] }]));
app.get("/stream/:failAt", async function* (c) {
  for (const at of ["0", "1"]) {
    if (c.params.failAt === at) throw new HttpError(409);
    yield new Uint8Array([48 + Number(at)]);
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
});
app.get("/slow", { timeout: 20 }, () => new Promise((resolve) => setTimeout(resolve, 300, "late")));
app.get(
  "/visits",
  { use: [bearerAuth({ token: "t" }), session({ secret: "s".repeat(32) })] },
  (c) => {
    c.state.session.visits = (c.state.session.visits ?? 0) + 1;
    return c.state.session;
  },
);

const ends = [];
app.get("/socket", (c) => {
  const message = (socket, data) => {
    if (data === "throw") throw new Error("on purpose");
    socket.send(data === "who" ? `${c.header("x-name")} ${socket.protocol}` : data);
  };
  const close = (_, code) => void ends.push(code);
  return websocket({ message, close }, { protocols: ["v1"], maxMessage: 100 });
});
app.get("/socket/slow", () => {
  let [running, most, last] = [0, 0, Promise.resolve()];
  const message = async (socket, data) => {
    most = Math.max(most, ++running);
    last = last.then(() => new Promise((resolve) => setTimeout(resolve, 2)));
    await last;
    running--;
    socket.send(`${data.slice(0, 4).trim()} ${most}`);
  };
  return websocket({ message });
});
app.get("/socket/backlog", () => {
  const open = (socket) => {
    for (let at = 0; at < 400; at++) socket.send("x".repeat(10_000));
  };
  return websocket({ open, message: (socket) => socket.close(4000) }, { heartbeat: 1000 });
});
app.get("/ends", () => ends.splice(0));
app.get("/later", (c) => {
  c.waitUntil(
    new Promise((resolve) => setTimeout(resolve, 50)).then(() => commits.set("later", 1)),
  );
  return { name: c.env?.NAME };
});
app.mount("/mounted", (_, env) => Response.json({ name: env?.NAME }));
app.get("/packed", () => {
  const body = new Response("plain").body.pipeThrough(new CompressionStream("gzip"));
  return new Response(body, { headers: { "content-encoding": "gzip" }, encodeBody: "manual" });
});
app.get("/quiet", () =>
  sse(async function* () {
    yield "first";
    yield await new Promise((resolve) => setTimeout(resolve, 14_000, "second"));
  }),
);
app.post(
  "/once",
  { use: [rateLimit({ limit: 2, window: 60_000 }), idempotency()] },
  () => `${Math.random()}`,
);
app.get("/claims", { use: [jwtAuth({ secret: "s".repeat(32) })] }, (c) => c.state.user);
app.post("/close", () => app.close());

// An app without middleware or observers, behind a wrapper that may give it another body.
const plain = new Handler({ logger: false });
const addresses = [];
const noteAddress = (c) =>
  c.waitUntil(new Promise((resolve) => setTimeout(resolve, 50)).then(() => addresses.push(c.ip)));
plain.get("/plain/later", noteAddress);
plain.post("/plain/later", { body: word }, noteAddress);
plain.get("/plain/addresses", () => addresses);
plain.get("/plain/length", () => "hello");
plain.post("/plain/swollen", { limits: { body: 1000 } }, (c) => c.bytes());
plain.post("/plain/typed", async (c) => (await c.decode()).file.type);

export async function wrapped(request, ...platform) {
  const { pathname } = new URL(request.url);
  if (!pathname.startsWith("/plain/")) return app.fetch(request, ...platform);
  if (pathname === "/plain/length")
    return new Response((await plain.fetch(request, ...platform)).headers.get("content-length"));
  if (pathname !== "/plain/swollen") return plain.fetch(request, ...platform);
  let pulled = 0;
  const body = new ReadableStream({
    pull: (source) => (++pulled < 1000 ? source.enqueue(new Uint8Array(500)) : source.close()),
  });
  const { status } = await plain.fetch(new Request(request, { body, duplex: "half" }), ...platform);
  return Response.json({ status, pulled });
}

export default app;
