import postgres from "@fastify/postgres";
import Fastify from "fastify";
import * as db from "./database.js";
import { ADDRESS, FILLER } from "./shared.js";

const app = Fastify();
await app.register(postgres, db.POOL);
for (const [method, url] of FILLER)
  app.route({ method, url, handler: (request) => request.params });

const [integer, string] = [{ type: "integer" }, { type: "string" }];
const item = { type: "object", properties: { id: integer, name: string, price: integer } };
const positive = { ...integer, minimum: 1 };
const order = {
  type: "object",
  required: ["item", "count", "note"],
  properties: { item: positive, count: positive, note: { ...string, maxLength: 200 } },
};
const returning = (schema) => ({ schema: { response: { 200: schema } } });

app.get("/hello", () => "");
app.get("/items/:id", returning(item), (request) => db.findItem(app.pg, request.params.id));
app.get("/items", returning({ type: "array", items: item }), () => db.findItems(app.pg));
app.get("/table", async (_, reply) => {
  reply.type("text/html; charset=utf-8");
  return db.tableOf(await db.listItems(app.pg));
});
app.post("/orders", { schema: { body: order, response: { 200: order } } }, (request) =>
  app.pg.transact((tx) => db.addOrder(tx, request.body)),
);

await app.listen(ADDRESS);
