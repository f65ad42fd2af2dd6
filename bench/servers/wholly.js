import { BufferPool, Handler, HttpError } from "../../dist/index.js";
import {
  ADDRESS,
  FILLER,
  findUser,
  LOCALES,
  NewUser,
  ROWS,
  row,
  serveOnRuntime,
  USERS,
  User,
} from "./shared.js";

const app = new Handler({
  locales: LOCALES,
  messages: { en: { noNote: "No such note." }, de: { noNote: "Diese Notiz gibt es nicht." } },
  pool: process.env.POOL === "off" ? new BufferPool({ maxCount: 0 }) : undefined,
});

for (const [method, path] of FILLER) app.add({ method, path }, (c) => c.params);

const step = async (c, next) => {
  c.state.steps = (c.state.steps ?? 0) + 1;
  await next();
};

app.get("/hello", () => ({ message: "Hello, world" }));
app.get("/repos/:owner/:repo/issues/:number", (c) => c.params);
app.post("/users", { body: NewUser }, (c) => c.body);
app.get("/users", { response: User.array() }, () => USERS);
app.get("/notes/:id", () => {
  throw new HttpError(404, "noNote");
});
app.get("/me", { use: [step, step, step] }, async (c) => {
  const { name } = await findUser();
  return { name, locale: c.locale, steps: c.state.steps };
});
app.get("/table", (c) => {
  c.res.headers.set("content-type", "text/html; charset=utf-8");
  for (let at = 0; at < ROWS; at++) c.res.write(row(at));
});

if (!serveOnRuntime(app.fetch))
  await (await import("../../dist/node/index.js")).serve(app, ADDRESS);
