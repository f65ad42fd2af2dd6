import { Elysia, NotFoundError } from "elysia";
import { ADDRESS, FILLER, NewUser } from "./shared.js";

const app = new Elysia();

for (const [method, path] of FILLER) app.route(method, path, ({ params }) => params);

app.get("/hello", () => ({ message: "Hello, world" }));
app.get("/repos/:owner/:repo/issues/:number", ({ params }) => params);
app.post("/users", ({ body }) => body, { body: NewUser });
app.get("/notes/:id", () => {
  throw new NotFoundError("No such note.");
});

app.listen({ port: ADDRESS.port, hostname: ADDRESS.host });
