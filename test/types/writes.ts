import { createCluster, createSentinel } from "redis";
import { expectTypeOf } from "vitest";
import { type Context, defineError, type Group, Handler, type Middleware } from "wholly";
import { createClient, type RouteBody, type RouteError, type RouteResult } from "wholly/client";
import {
  anyOf,
  apiKeyAuth,
  idempotency,
  ifMatch,
  jwtAuth,
  postgresStore,
  redisStore,
  transaction,
} from "wholly/middleware";
import { z } from "zod";

interface Tx {
  query(sql: string, values: string[]): Promise<{ rows: unknown[] }>;
}
declare const db: { transaction<Result>(work: (tx: Tx) => Promise<Result>): Promise<Result> };
declare const admin: Middleware<{ isAdmin: true }, { user: object }>;

const Suspended = defineError({
  status: 402,
  code: "suspended",
  data: z.object({ since: z.string() }),
});
const inTransaction = transaction<Tx>((work) => db.transaction(work));
const once = idempotency({ store: postgresStore<Tx>((tx, sql, values) => tx.query(sql, values)) });
const app = new Handler();
const org = app.group("/orgs/:org", {
  params: z.object({ org: z.number() }),
  errors: [Suspended],
  use: [
    anyOf(jwtAuth({ secret: "" }), apiKeyAuth({ verify: (key) => ({ sub: key, isKey: true }) })),
  ],
  around: [inTransaction, once],
});

const routes = [
  org.get("/plain/:name", (c) => {
    expectTypeOf(c.params.org).toEqualTypeOf<number>();
    expectTypeOf(c.params.name).toEqualTypeOf<string>();
    expectTypeOf(c.state.tx).toEqualTypeOf<Tx>();
    expectTypeOf(c.state.user.sub).toEqualTypeOf<string | undefined>();
  }),
  org.post(
    "/orders/:id",
    {
      use: [admin],
      around: [
        ifMatch<{ tx: Tx }>((c) => c.state.tx.query("", []).then(() => 1)),
        (_c, next) => next(),
      ],
      params: z.object({ id: z.number() }),
    },
    (c) => {
      expectTypeOf(c.state.version).toEqualTypeOf<string | undefined>();
      return { sum: c.params.org + c.params.id };
    },
  ),
  org.get("/report", { response: z.file() }, async function* () {
    yield "a,b";
  }),
  org.register((group) => group.get("/inferred", (c) => c.params.org.toFixed())),
  org.register((group: Group<{ tx: Tx }>) => group.get("/anywhere/:id", (c) => c.params.id)),
  org.register((group: Group<{ tx: Tx }, "/orgs/:org", unknown, { org: number }>) =>
    group.get("/annotated", (c) => c.params.org.toFixed()),
  ),
  org.register((group: typeof org) => group.get("/same", (c) => c.params.org.toFixed())),
];

// @ts-expect-error The group's schema gives a number.
org.register((group: Group<object, "", unknown, { org: string }>) => group);
// @ts-expect-error A postgresStore needs the transaction before it.
app.post("/", { around: [once, inTransaction] }, () => "");
// @ts-expect-error `use` runs before `around`.
app.post("/", { around: [inTransaction], use: [once] }, () => "");
// @ts-expect-error Only a file may be a stream.
app.get("/", { response: z.object({ id: z.number() }) }, async function* () {});

const client = createClient<typeof routes>({ baseUrl: "", retry: 3 });
const params = { org: 1, id: 2 };
const result = await client.try.post("/orgs/:org/orders/:id", { params, idempotencyKey: true });
if (!result.ok && result.problem.code === "idempotency_in_progress")
  expectTypeOf(result.problem.status).toEqualTypeOf<409>();

type Path = "/orgs/:org/orders/:id";
expectTypeOf(result).toEqualTypeOf<RouteResult<typeof routes, "post", Path>>();
expectTypeOf<RouteBody<typeof routes, "POST", Path>>().toEqualTypeOf<{ sum: number }>();
declare const error: RouteError<typeof routes, "post", Path>;
if (error.problem.code === "suspended") expectTypeOf(error.problem.since).toEqualTypeOf<string>();
expectTypeOf(error).toExtend<Error>();

redisStore(createCluster({ rootNodes: [] }));
redisStore(createSentinel({ name: "main", sentinelRootNodes: [] }));
ifMatch((c: Context<{ tx: Tx }>) => c.params.id?.length);
ifMatch<object, { id: number }>((c) => c.params.id);
