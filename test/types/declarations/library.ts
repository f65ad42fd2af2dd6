// A package's exports, whose types the compiler has to name in a declaration file.
import { type AnyContext, buffered, type Group, Handler, type Middleware, sse } from "wholly";
import { createClient } from "wholly/client";
import { bearerAuth, cors, idempotency, rateLimit, session } from "wholly/middleware";
import { files, toNodeListener } from "wholly/node";
import { websocket } from "wholly/websocket";
import { z } from "zod";

export const toLogin = (c: AnyContext) => c.redirect("/login");
export const resOf = (c: AnyContext) => c.res;
export const headersOf = (c: AnyContext) => c.res.headers;
export const everything = (c: AnyContext) => ({ ...c, stream: c.stream(), parts: c.parts() });
export const echo = () => websocket({});
export const whole = (source: AsyncIterable<string>) => buffered(source);
export const events = () => sse(["a"]);
export const guards = [bearerAuth({ token: "t" }), cors(), idempotency(), session({ secret: "" })];
export const limit = rateLimit({ limit: 1, window: 1 });
export const folder = files(".");

export const app = new Handler();
export const listener = toNodeListener(app);
export const { get, use, group, build, walk } = app;
export const note = app.get("/notes/:id", { response: z.object({ at: z.date() }) }, () => ({
  at: new Date(),
}));
export const { definition, url } = note;
export const client = createClient<[typeof note]>({ baseUrl: "" });
export const attempt = () => client.try.get("/notes/:id", { params: { id: 1 } });

export function crud<Prefix extends string, Path extends string, Of extends z.ZodObject>(
  api: Group<object, Prefix>,
  path: Path,
  schema: Of,
) {
  return [
    api.post(path, { body: schema, response: schema }, (c) => c.body as z.input<Of>),
    api.get(`${path}/:id`, (c) => c.params),
  ];
}

export function guarded<Adds extends object, Path extends string>(
  path: Path,
  guard: Middleware<Adds>,
) {
  return app.use(guard).group(path, { use: [guard] });
}
