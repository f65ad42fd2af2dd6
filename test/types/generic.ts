// Helpers that are generic in the state, the pattern or a schema.
import {
  type Context,
  type Group,
  type GroupOptions,
  Handler,
  type HandlerOptions,
  type Middleware,
  type Route,
  type RouteOptions,
  type ServerEvent,
  sse,
} from "wholly";
import { bearerAuth, cors } from "wholly/middleware";
import { z } from "zod";

export function anyState<State extends object>(app: Handler<State>, own: Middleware): void {
  app.use(cors(), own);
  app.use((c, next) => c.ip ?? next());
  app.get("/", { use: [own] }, () => "");
  app.group("/a", { use: [cors()] }).get("/", () => "");
}

export function knownState<State extends { user: string }, Prefix extends string>(
  group: Group<State, Prefix>,
  guard: (c: Context<State>) => unknown,
): Route {
  group.use(guard);
  return group.get(
    "/:id",
    { params: z.object({ id: z.string() }), use: [guard] },
    (c) => c.state.user,
  );
}

export function anyAdds<Adds extends object>(app: Handler, middleware: Middleware<Adds>): void {
  app.use(middleware);
  app.get("/", { use: [middleware] }, () => "");
}

export function anySchema<Of extends z.ZodObject>(app: Handler, path: string, schema: Of): void {
  app.post(path, { body: schema, query: schema }, (c) => c.body);
  app.get("/a", { response: schema }, (c) => (c.ip ? ({} as z.input<Of>) : c.redirect("/")));
  app.get("/b", { response: z.array(schema) }, async () => [] as z.input<Of>[]);
}

export function anyPattern<Pattern extends string>(app: Handler, pattern: Pattern): Route {
  return app.get(
    pattern,
    { name: pattern, query: z.object({ id: z.string() }) },
    (c) => c.query.id,
  );
}

export function anyOptions(
  options: HandlerOptions,
  route: RouteOptions,
  list: Middleware[],
): Handler {
  const app = new Handler(options).use(...list);
  app.get("/", route, () => "");
  app.get("/a", { use: list }, () => "");
  app.get("/b", { use: list.length > 0 ? [bearerAuth({ token: "t" })] : [] }, () => "");
  const events: (ServerEvent | string)[] = [];
  app.get("/c", () => sse(events));
  app.get("/d", () => sse(["a", { data: 1 }, { data: { b: 1 } }]));
  app.get("/e", () =>
    sse(async function* () {
      yield "a";
      yield { event: "n", data: 1 };
    }),
  );
  return app;
}

export function anyList<List extends Middleware[], Options extends GroupOptions>(
  app: Handler,
  list: List,
  plain: Middleware[],
  options: Options,
  prefix: string,
): void {
  app.use(...list);
  app.group("/a", options);
  app.get("/", { use: [...plain, cors()] }, () => "");
  app.group("/b", { use: [cors(), ...plain, cors()] });
  app.group(prefix).get("/c", { params: z.object({ id: z.string() }) }, () => "");
}

export function anyPatternWithParams<Path extends string>(app: Handler, path: Path): void {
  const params = z.object({ id: z.int() });
  app.get(`${path}/:id`, { params }, (c) => c.params.id + 1);
  app.add({ method: "GET", path: `${path}/:id/edit`, params }, (c) => c.params.id + 1);
  app.group(path).get("/:id", { params }, (c) => c.params.id + 1);
}

export function anyParams<Of extends z.ZodObject>(app: Handler, params: Of): void {
  app.get("/:id", { params }, (c) => c.params);
}

export function paramsOfMount(app: Handler): void {
  const inner = new Handler();
  const params = z.object({ org: z.string(), id: z.int() });
  inner.get("/issues/:id", { params }, (c) => c.params.org);
  inner.get("/members", { params: params.pick({ org: true }) }, (c) => c.params.org);
  app.mount("/orgs/:org", inner);
}
