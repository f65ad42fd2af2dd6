// The driver, the pool and the queries that all servers share.
import { Pool } from "pg";
import { z } from "zod";

export const SCHEMA = `
  create table items (id integer primary key, name text not null, price integer not null);
  insert into items select id, 'Item <' || id || '> & "more"', id * 3 from generate_series(1, 10000) id;
  create table orders (id serial primary key, item integer not null, count integer not null, note text not null);
  create table events (id serial primary key, "order" integer not null);`;

export const POOL = { connectionString: process.env.DATABASE_URL, max: 10 };
export const newPool = () => new Pool(POOL);

export const Order = z.object({
  item: z.int().min(1),
  count: z.int().min(1),
  note: z.string().max(200),
});

const ITEM = { name: "item", text: "select id, name, price from items where id = $1" };
const PAGE = { name: "page", text: "select id, name, price from items where id <= 50 order by id" };
const ORDER = {
  name: "order",
  text: "insert into orders (item, count, note) values ($1, $2, $3) returning id",
};
const EVENT = { name: "event", text: 'insert into events ("order") values ($1)' };

export const findItem = async (db, id) => (await db.query(ITEM, [id])).rows[0];
export const findItems = (db) =>
  Promise.all(Array.from({ length: 20 }, (_, at) => findItem(db, at + 1)));
export const listItems = async (db) => (await db.query(PAGE)).rows;

export async function addOrder(tx, order) {
  const { rows } = await tx.query(ORDER, [order.item, order.count, order.note]);
  await tx.query(EVENT, [rows[0].id]);
  return order;
}

/** As pg's documentation has it. */
export async function inTransaction(pool, work) {
  const client = await pool.connect();
  try {
    await client.query("begin");
    const result = await work(client);
    await client.query("commit");
    return result;
  } catch (error) {
    await client.query("rollback");
    throw error;
  } finally {
    client.release();
  }
}

/** With the tagged template of a framework. */
export const tableWith = (html, items) =>
  html`<!doctype html><table>${items.map(({ id, name, price }) => html`<tr><td>${id}</td><td>${name}</td><td>${price}</td></tr>`)}</table>`;

const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };

/** For the frameworks that have none. */
export function tableOf(items) {
  let rows = "";
  for (const { id, name, price } of items)
    rows += `<tr><td>${id}</td><td>${name.replace(/[&<>"']/g, (each) => ENTITIES[each])}</td><td>${price}</td></tr>`;
  return `<!doctype html><table>${rows}</table>`;
}
