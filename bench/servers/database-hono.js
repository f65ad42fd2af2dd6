import { serve } from "@hono/node-server";
import { zValidator } from "@hono/zod-validator";
import { Hono } from "hono";
import { html } from "hono/html";
import * as db from "./database.js";
import { ADDRESS, FILLER } from "./shared.js";

const pool = db.newPool();
const app = new Hono();
for (const [method, path] of FILLER) app.on(method, path, (c) => c.json(c.req.param()));

app.get("/hello", (c) => c.text(""));
app.get("/items/:id", async (c) => c.json(await db.findItem(pool, c.req.param("id"))));
app.get("/items", async (c) => c.json(await db.findItems(pool)));
app.get("/table", async (c) => c.html(db.tableWith(html, await db.listItems(pool))));
app.post("/orders", zValidator("json", db.Order), async (c) =>
  c.json(await db.inTransaction(pool, (tx) => db.addOrder(tx, c.req.valid("json")))),
);

serve({ fetch: app.fetch, port: ADDRESS.port, hostname: ADDRESS.host });
