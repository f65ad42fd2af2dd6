import { fileURLToPath } from "node:url";
import { Handler } from "wholly";
import { compress, etag, secureHeaders } from "wholly/middleware";
import { accessLog } from "wholly/observe";
import { requestContext } from "wholly/observe/context";
import { tracing } from "wholly/observe/otel";
import { prometheus } from "wholly/observe/prometheus";
import { notesApi } from "./notes.ts";
import { reference } from "./reference.ts";
import { NoteStore } from "./store.ts";

const { NOTES_DB, NOTES_TOKEN, TRUST_PROXY } = process.env;
const store = new NoteStore(NOTES_DB || fileURLToPath(new URL("notes.db", import.meta.url)));
const metrics = prometheus();

const app = new Handler({
  timeout: 10_000,
  trustProxy: TRUST_PROXY ? TRUST_PROXY.split(",").map((range) => range.trim()) : false,
  observers: [
    requestContext(),
    tracing(),
    metrics,
    accessLog({ skip: (c, { status }) => status === 200 && /^\/(livez|readyz)$/.test(c.path) }),
  ],
});

app.use(secureHeaders(), compress(), etag());
app.mount("/", notesApi(store, NOTES_TOKEN));
app.mount("/", reference(app));
app.health({ checks: { database: () => store.ping() } });
app.get("/", { doc: false }, (c) => c.redirect("/docs"));
app.get("/metrics", { doc: false }, metrics.route);

// Shows what a bug looks like: a whole 500 for the client, and the stack in the log.
app.get("/fail", { doc: false }, (c) => {
  c.res.write("half of an answer");
  throw new Error("This route fails on purpose.");
});

app.onClose(() => store.close());

export default app;
export { openapiOptions } from "./reference.ts";
