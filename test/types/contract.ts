import { expectTypeOf } from "vitest";
import {
  type AnyContext,
  defineError,
  Handler,
  type HttpError,
  html,
  type Middleware,
  sse,
} from "wholly";
import { createClient } from "wholly/client";
import { bearerAuth, cors } from "wholly/middleware";
import { z } from "zod";

const app = new Handler();
const User = z.object({ id: z.int(), role: z.enum(["a", "b"]), at: z.date() });
const user = { id: 1, role: "a" as const, at: new Date() };

// Errors
const NameTaken = defineError({
  status: 409,
  code: "name_taken",
  data: z.object({ name: z.string(), since: z.date() }),
});
const NotAdmin = defineError({ status: 403, code: "not_admin" });
expectTypeOf(new NameTaken({ name: "", since: new Date() }).data.since).toEqualTypeOf<Date>();
expectTypeOf(new NotAdmin()).toExtend<HttpError>();
// @ts-expect-error: the data is missing
new NameTaken();
// @ts-expect-error: a problem has its own title
defineError({ status: 400, data: z.object({ title: z.string() }) });

// Middleware that needs other middleware
const auth = bearerAuth({ verify: () => ({ isAdmin: true }) });
const mustBeAdmin: Middleware<{ admin: true }, { user: { isAdmin: boolean } }> = (c, next) => {
  if (!c.state.user.isAdmin) throw new NotAdmin();
  return next();
};
const admin = Object.assign(mustBeAdmin, { errors: [NotAdmin] });
const nameOf = (c: AnyContext<{ user: object }>) => c.state.user;
app.get("/", { use: [cors(), auth, admin, (c, next) => c.ip ?? next()] }, (c) => [
  c.state.admin,
  nameOf(c),
]);
new Handler().use(auth, admin).use((c, next) => c.state.admin && next());
app.group("", { use: [auth] }).use(admin);
const maybe = bearerAuth({ verify: () => ({ isAdmin: true }), optional: true });
app.get("/", { use: [maybe] }, (c) =>
  expectTypeOf(c.state.user).toEqualTypeOf<{ isAdmin: boolean } | undefined>(),
);
// @ts-expect-error: nothing adds the user
app.get("/", { use: [admin] }, () => "");
// @ts-expect-error: the user comes too late
app.group("", { use: [admin, auth] });
// @ts-expect-error: the user may be missing
app.use(maybe, admin);
// @ts-expect-error: a factory is no middleware
app.use(bearerAuth);
const plain: Handler = new Handler().use(auth, admin);

// Responses
app.get("/", { response: z.object({ s: z.enum(["a", "b"]) }) }, () => ({ s: "a" }));
app.get("/", { response: z.object({ s: z.enum(["a", "b"]) }) }, async () => ({ s: "a" }));
const responses = { 201: User, 202: z.object({ ticket: z.int() }), 204: null };
app.get("/", { responses }, (c) => expectTypeOf(c).toExtend<AnyContext>() && c.reply(204));
app.get("/", { responses: { 200: User, 204: null } }, () => ({ ...user, role: "b" }));
// @ts-expect-error: there is no 200
app.get("/", { responses }, (c) => c.reply(200, user));
// @ts-expect-error: that is the view of another status
app.get("/", { responses }, (c) => c.reply(202, user));
// @ts-expect-error: 201 needs a view
app.get("/", { responses }, (c) => c.reply(201));
// @ts-expect-error: the status is not said
app.get("/", { responses }, () => user);
// @ts-expect-error: n must be a number
app.get("/", { events: z.object({ n: z.int() }) }, () => sse([{ data: { n: "1" } }]));

// The client
const users = app.group("/v1/").group("/users", { use: [auth, admin] });
const routes = {
  users: [
    users.post(
      "",
      { body: z.object({ name: z.string() }), responses, errors: [NameTaken] },
      async (c) =>
        c.body.name ? c.reply(201, { ...user, role: "b" }) : c.reply(202, { ticket: 7 }),
    ),
    users.get("/:id", { params: z.object({ id: z.int() }), response: User }, () => user),
    users.get("/", () => 1),
    users.delete("/:id", () => {}),
  ],
  more: {
    User,
    inferred: app.get("/inferred", async () => ({
      n: 1n,
      tags: new Set([new Date()]),
      note: undefined as string | undefined,
    })),
    either: app.put("/either", (c) =>
      c.ip ? c.reply(201, { made: true }) : c.reply(404, { missing: 1 }),
    ),
    page: plain.get("/page", (c) => (c.ip ? c.redirect("/") : html``)),
    picture: app.get("/picture", { response: z.file() }, () => new File([], "")),
    ticks: app.get("/ticks", { events: z.object({ at: z.date(), kind: z.enum(["a"]) }) }, () =>
      sse(async function* () {
        yield { event: "tick", data: { at: new Date(), kind: "a" } };
      }),
    ),
    added: app.add(
      { method: ["GET", "POST"], path: "/added", query: z.object({ q: z.string() }) },
      (c) => [c.query.q],
    ),
  },
};
const client = createClient<typeof routes>({ baseUrl: "/" });
type Sent = { id: number; role: "a" | "b"; at: string };

expectTypeOf(await client.get("/v1/users/:id", { params: { id: 7 } })).toEqualTypeOf<Sent>();
expectTypeOf(await client.call(routes.more.picture)).toEqualTypeOf<Uint8Array>();
expectTypeOf(
  await client.delete("/v1/users/:id", { params: { id: "x" } }),
).toEqualTypeOf<undefined>();
expectTypeOf(await client.get("/inferred")).toEqualTypeOf<{
  n: string;
  tags: string[];
  note?: string;
}>();
expectTypeOf(await client.get("/page")).toEqualTypeOf<string>();
expectTypeOf(await client.post("/added", { query: { q: "" } })).toEqualTypeOf<string[]>();
for await (const { data } of await client.get("/ticks"))
  expectTypeOf(data).toEqualTypeOf<{ at: string; kind: "a" }>();
expectTypeOf(await client.get("/v1/users")).toBeNumber();
// @ts-expect-error: the prefix is missing
client.get("/users/:id", { params: { id: 7 } });
// @ts-expect-error: that path has no PUT
client.put("/inferred");
// @ts-expect-error: id must be a number
client.get("/v1/users/:id", { params: { id: "me" } });
// @ts-expect-error: the body is missing
client.post("/v1/users");

const result = await client.try.post("/v1/users", { body: { name: "" } });
if (result.status === 201) expectTypeOf(result.body).toEqualTypeOf<Sent>();
if (result.ok) expectTypeOf(result.status).toEqualTypeOf<201 | 202 | 204>();
if (!result.ok) {
  expectTypeOf(result.problem.code).toEqualTypeOf<"name_taken" | "not_admin" | undefined>();
  if (result.problem.code === "name_taken")
    expectTypeOf(result.problem.since).toEqualTypeOf<string>();
  // @ts-expect-error: only one of the problems has a name
  result.problem.name;
}
const either = await client.try.put("/either");
if (either.ok) expectTypeOf(either.body.made).toBeBoolean();

// An app with its own shape of errors
const own = new Handler({ errorResponse: z.object({ error: z.string() }) }).use(cors());
const ownRoute = own.group("/a").get("/b", () => 1);
const failed = await createClient<typeof ownRoute>({ baseUrl: "/" }).try.get("/a/b");
if (!failed.ok) expectTypeOf(failed.body).toEqualTypeOf<{ error: string } | undefined>();
