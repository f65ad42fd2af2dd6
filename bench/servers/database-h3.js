import { H3, readValidatedBody, serve } from "h3";
import * as db from "./database.js";
import { ADDRESS, FILLER } from "./shared.js";

const pool = db.newPool();
const app = new H3();
for (const [method, path] of FILLER) app.on(method, path, (event) => event.context.params);

app.get("/hello", () => "");
app.get("/items/:id", (event) => db.findItem(pool, event.context.params.id));
app.get("/items", () => db.findItems(pool));
app.get("/table", async (event) => {
  event.res.headers.set("content-type", "text/html; charset=utf-8");
  return db.tableOf(await db.listItems(pool));
});
app.post("/orders", async (event) => {
  const order = await readValidatedBody(event, db.Order);
  return db.inTransaction(pool, (tx) => db.addOrder(tx, order));
});

serve(app, { port: ADDRESS.port, hostname: ADDRESS.host, silent: true });
