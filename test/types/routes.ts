import * as v from "valibot";
import { expectTypeOf } from "vitest";
import { type AnyContext, type Context, defineRoute, Handler, html, type Middleware } from "wholly";
import { bearerAuth, cors, session } from "wholly/middleware";
import { files, serve } from "wholly/node";
import { z } from "zod";

const app = new Handler();

// Parameters come from the pattern and from the groups above it.
app.get("/a/:id/*rest", (c) =>
  expectTypeOf(c.params).toEqualTypeOf<{ id: string; rest: string[] }>(),
);
app.get("/:file.:ext", (c) =>
  expectTypeOf(c.params).toEqualTypeOf<{ file: string; ext: string }>(),
);
app.get("/a{/:x{/:y}}/:z{.:w}", (c) =>
  expectTypeOf(c.params).toEqualTypeOf<{ x?: string; y?: string; z: string; w?: string }>(),
);
app.get('/:"a-b"/c\\:d', (c) => expectTypeOf(c.params).toEqualTypeOf<{ "a-b": string }>());
app
  .group("/:org")
  .group("/teams")
  .get("/:team", { name: "team" }, (c) => {
    expectTypeOf(c.params).toEqualTypeOf<{ org: string; team: string }>();
    // @ts-expect-error: the pattern has no such parameter
    c.params.other;
  });

// A schema's output replaces the raw type.
const schemas = {
  params: z.object({ id: z.coerce.number() }),
  query: v.object({ q: v.string() }),
  headers: z.object({ "x-n": z.string().transform(Number) }),
  cookies: z.object({ theme: z.enum(["dark", "light"]) }),
  body: z.object({ tags: z.array(z.string()).default([]) }),
};
app.post("/:id", schemas, async (c) => {
  expectTypeOf(c.params).toEqualTypeOf<{ id: number }>();
  expectTypeOf(c.query).toEqualTypeOf<{ q: string }>();
  expectTypeOf(c.headers).toEqualTypeOf<{ "x-n": number }>();
  expectTypeOf(c.cookies.theme).toEqualTypeOf<"dark" | "light">();
  expectTypeOf(c.body).toEqualTypeOf<{ tags: string[] }>();
  expectTypeOf(await c.decode(z.number())).toEqualTypeOf<number>();
  expectTypeOf(c).toExtend<AnyContext>();
});
app.get("/plain/:id", (c) => {
  expectTypeOf(c.body).toEqualTypeOf<undefined>();
  expectTypeOf(c.query.x).toEqualTypeOf<string | string[] | undefined>();
  expectTypeOf(c).toExtend<Context>();
});

// The response schema types the result and the template's view.
const response = z.object({ name: z.string() });
app.get("/", { response, template: (view) => html`${view.name.toUpperCase()}` }, () => ({
  name: "",
}));
app.get("/", { response }, async (c) => (c.ip ? c.redirect("/") : { name: "" }));
app.get("/", { template: (view: number[], c) => html`${view.length} ${c.locale}` }, () => [1]);
// @ts-expect-error: name must be a string
app.get("/", { response }, () => ({ name: 1 }));

// url() takes what the pattern needs.
const file = app.get("/:id/*rest", () => "");
file.url({ id: 1, rest: "a/b" }, { query: { page: 2 } });
file.url({ id: "1", rest: ["a"] });
app.get("/about{/:part}", () => "").url();
// @ts-expect-error: the values are missing
file.url();
// @ts-expect-error: rest is missing
file.url({ id: 1 });
// @ts-expect-error: there is no such parameter
file.url({ id: 1, rest: "a", other: 1 });

const defined = defineRoute({ method: "PUT", path: "/n/:id", body: z.string() });
app
  .add(defined, (c) => expectTypeOf([c.params.id, c.body]).toEqualTypeOf<string[]>())
  .url({ id: 1 });

// State is typed behind the middleware that adds it, and only there.
const team: Middleware<{ team: string }> = (c, next) => {
  c.state.team = "red";
  return next();
};
const user = bearerAuth({ verify: async (token) => (token ? { id: 1 } : undefined) });
const typed = new Handler().use(cors(), session<{ visits: number }>({ secret: "" }));
typed
  .group("/g", { use: [user] })
  .get("/", { use: [team, (c, next) => (c.state.user.id ? next() : "")] }, (c) => {
    expectTypeOf(c.state.session.visits).toEqualTypeOf<number | undefined>();
    expectTypeOf(c.state.user).toEqualTypeOf<{ id: number }>();
    expectTypeOf(c.state.team).toEqualTypeOf<string>();
  });
// @ts-expect-error: no middleware before this route adds a user
typed.get("/", (c) => c.state.user);
new Handler<{ db: string }>().use(team).get("/", (c) => c.state.db + c.state.team);

typed.get("/assets/*path", files("."));
app.mount("/typed", typed);
serve(typed);
