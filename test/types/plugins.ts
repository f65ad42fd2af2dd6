import { expectTypeOf } from "vitest";
import { defineError, type Group, Handler, HttpError, type Middleware, type Route } from "wholly";
import { createClient } from "wholly/client";
import { z } from "zod";

type User = { id: number };
const NoAccess = defineError({ status: 403, code: "no_access" });
const signIn: Middleware<{ user: User }> = (_, next) => next();
const auth = Object.assign(signIn, { errors: [NoAccess] as const });
const withDb: Middleware<{ db: string }> = (_, next) => next();

const app = new Handler({ mapError: (thrown) => (thrown === 1 ? new HttpError(409) : undefined) });
const org = app.group("/orgs/:org", { use: [auth, withDb], mapError: () => undefined });

// An app's module takes its group's own type.
const issues = (api: typeof org) => [
  api.get("/issues", (c) => ({ org: c.params.org, user: c.state.user.id })),
];

// A package says only what it needs.
class Store {
  readonly #entries: string[] = [];
  all() {
    return this.#entries;
  }
}
const audit = (api: Group<{ user: User }>) => [api.get("/audit/:id", (c) => ({ id: c.params.id }))];
const later = async (api: Group) => ({ ping: api.get("/ping", () => "pong"), store: new Store() });

// @ts-expect-error: nothing has put a user in the state
app.register(audit);
// @ts-expect-error: this module needs its own prefix
app.group("/other", { use: [auth, withDb] }).register(issues);

const { ping, store } = await org.register(later);
expectTypeOf(store).toEqualTypeOf<Store>();
expectTypeOf(ping.pattern).toEqualTypeOf<"/orgs/:org/ping">();
expectTypeOf(org.register(() => 7)).toEqualTypeOf<number>();
expectTypeOf(app.register((api) => api.get("/a", () => 1))).toExtend<Route<"/a">>();
const inline = org.register((api) => api.get("/inline", (c) => c.params.org));

const routes = [org.register(issues), org.register(audit), ping, inline];
const client = createClient<typeof routes>({ baseUrl: "" });
const params = { org: "a", id: "1" };
expectTypeOf(await client.get("/orgs/:org/issues", { params })).toEqualTypeOf<{
  org: string;
  user: number;
}>();
expectTypeOf(await client.get("/orgs/:org/audit/:id", { params })).toEqualTypeOf<{ id: string }>();
await client.get("/orgs/:org/inline", { params });
// @ts-expect-error: the route is under the group's prefix
await client.get("/audit/:id", { params });
// @ts-expect-error: and needs its parameter
await client.get("/orgs/:org/audit/:id", { params: { id: "1" } });
const tried = await client.try.get("/orgs/:org/audit/:id", { params });
if (!tried.ok && tried.problem.code === "no_access")
  expectTypeOf(tried.problem.status).toEqualTypeOf<403>();

// c.reply keeps its checks when it carries headers.
app.post("/", { responses: { 201: z.object({ id: z.int() }), 204: null } }, (c) => {
  c.log.info({ id: 1 }, "Made");
  // @ts-expect-error: not the schema of 201
  c.reply(201, { id: "1" }, { headers: {} });
  if (c.query.none) return c.reply(204, undefined, { headers: new Headers() });
  return c.reply(201, { id: 1 }, { headers: { location: "/1", "retry-after": 1 } });
});
