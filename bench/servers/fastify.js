import Fastify from "fastify";
import { ADDRESS, FILLER, findUser, firstLocale, NewUser, table, USERS } from "./shared.js";

const app = Fastify();
app.decorateRequest("steps", 0);

for (const [method, url] of FILLER)
  app.route({ method, url, handler: (request) => request.params });

/** Fastify's docs recommend a response schema, from which it compiles a serialiser. */
const returning = (properties) => ({ response: { 200: { type: "object", properties } } });
const string = { type: "string" };

const step = async (request) => {
  request.steps++;
};

app.get("/hello", { schema: returning({ message: string }) }, () => ({ message: "Hello, world" }));
app.get(
  "/repos/:owner/:repo/issues/:number",
  { schema: returning({ owner: string, repo: string, number: string }) },
  (request) => request.params,
);
app.post(
  "/users",
  { schema: returning({ name: string, email: string, tags: { type: "array", items: string } }) },
  (request) => NewUser.parse(request.body),
);
const user = {
  type: "object",
  properties: {
    id: { type: "number" },
    name: string,
    email: string,
    active: { type: "boolean" },
    tags: { type: "array", items: string },
  },
};
app.get("/users", { schema: { response: { 200: { type: "array", items: user } } } }, () => USERS);
app.get("/notes/:id", () => {
  throw Object.assign(new Error("No such note."), { statusCode: 404 });
});
app.get(
  "/me",
  {
    onRequest: [step, step, step],
    schema: returning({ name: string, locale: string, steps: { type: "integer" } }),
  },
  async (request) => {
    const { name } = await findUser();
    return { name, locale: firstLocale(request.headers["accept-language"]), steps: request.steps };
  },
);
app.get("/table", (_, reply) => {
  reply.type("text/html; charset=utf-8").send(table());
});

await app.listen(ADDRESS);
