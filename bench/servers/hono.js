import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { requestId } from "hono/request-id";
import { validator } from "hono/validator";
import {
  ADDRESS,
  FILLER,
  findUser,
  firstLocale,
  NewUser,
  serveOnRuntime,
  table,
  USERS,
  User,
} from "./shared.js";

const app = new Hono();
if (process.env.REQUEST_ID) app.use(requestId());

for (const [method, path] of FILLER) app.on(method, path, (c) => c.json(c.req.param()));

const step = async (c, next) => {
  c.set("steps", (c.get("steps") ?? 0) + 1);
  await next();
};

app.get("/hello", (c) => c.json({ message: "Hello, world" }));
app.get("/repos/:owner/:repo/issues/:number", (c) => c.json(c.req.param()));
app.post(
  "/users",
  validator("json", (value) => NewUser.parse(value)),
  (c) => c.json(c.req.valid("json")),
);
const Users = User.array();
app.get("/users", (c) => c.json(Users.parse(USERS)));
app.get("/notes/:id", () => {
  throw new HTTPException(404, { message: "No such note." });
});
app.get("/me", step, step, step, async (c) => {
  const { name } = await findUser();
  return c.json({
    name,
    locale: firstLocale(c.req.header("accept-language")),
    steps: c.get("steps"),
  });
});
app.get("/table", (c) => c.html(table()));

if (!serveOnRuntime(app.fetch)) {
  const { serve } = await import("@hono/node-server");
  serve({ fetch: app.fetch, port: ADDRESS.port, hostname: ADDRESS.host });
}
