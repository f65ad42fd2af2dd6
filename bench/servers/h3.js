import { H3, HTTPError, readValidatedBody, serve } from "h3";
import { ADDRESS, FILLER, findUser, firstLocale, NewUser, table, USERS, User } from "./shared.js";

const app = new H3();

for (const [method, path] of FILLER) app.on(method, path, (event) => event.context.params);

const step = async (event, next) => {
  event.context.steps = (event.context.steps ?? 0) + 1;
  return await next();
};

app.get("/hello", () => ({ message: "Hello, world" }));
app.get("/repos/:owner/:repo/issues/:number", (event) => event.context.params);
app.post("/users", (event) => readValidatedBody(event, NewUser));
const Users = User.array();
app.get("/users", () => Users.parse(USERS));
app.get("/notes/:id", () => {
  throw new HTTPError({ status: 404, message: "No such note." });
});
app.get(
  "/me",
  async (event) => {
    const { name } = await findUser();
    const locale = firstLocale(event.req.headers.get("accept-language"));
    return { name, locale, steps: event.context.steps };
  },
  { middleware: [step, step, step] },
);
app.get("/table", (event) => {
  event.res.headers.set("content-type", "text/html; charset=utf-8");
  return table();
});

serve(app, { port: ADDRESS.port, hostname: ADDRESS.host, silent: true });
