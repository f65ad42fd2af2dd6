import { serve } from "@hono/node-server";
import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { validator } from "hono/validator";
import { ADDRESS, FILLER, findUser, firstLocale, NewUser, table } from "./shared.js";

const app = new Hono();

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

serve({ fetch: app.fetch, port: ADDRESS.port, hostname: ADDRESS.host });
