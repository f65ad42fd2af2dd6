import { Handler, html } from "../../dist/index.js";
import { transaction } from "../../dist/middleware/index.js";
import { serve } from "../../dist/node/index.js";
import * as db from "./database.js";
import { ADDRESS, FILLER, LOCALES } from "./shared.js";

const pool = db.newPool();
const app = new Handler({ locales: LOCALES });
for (const [method, path] of FILLER) app.add({ method, path }, (c) => c.params);

app.get("/hello", () => "");
app.get("/items/:id", (c) => db.findItem(pool, c.params.id));
app.get("/items", () => db.findItems(pool));
app.get("/table", async () => db.tableWith(html, await db.listItems(pool)));
app.post(
  "/orders",
  { body: db.Order, around: [transaction((work) => db.inTransaction(pool, work))] },
  (c) => db.addOrder(c.state.tx, c.body),
);

await serve(app, ADDRESS);
