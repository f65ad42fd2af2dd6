import { fileURLToPath } from "node:url";
import { Handler } from "wholly";
import { compress, etag, secureHeaders } from "wholly/middleware";
import { accessLog } from "wholly/observe";
import { requestContext } from "wholly/observe/context";
import { tracing } from "wholly/observe/otel";
import { prometheus } from "wholly/observe/prometheus";
import { apiReference } from "wholly/openapi";
import { api } from "./routes.ts";
import { NoteStore } from "./store.ts";

const { NOTES_DB, TRUST_PROXY } = process.env;
const store = new NoteStore(NOTES_DB || fileURLToPath(new URL("notes.db", import.meta.url)));
const metrics = prometheus();
export const openapiOptions = { title: "Notes", version: "1.0.0" };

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
api.use((c, next) => {
  c.state.store = store;
  return next();
});
app.mount("/", api);
app.mount("/", apiReference(app, openapiOptions));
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
