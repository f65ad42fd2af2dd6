import { defineError, Handler, sse } from "wholly";
import { basicAuth, bearerAuth, csrf } from "wholly/middleware";
import { z } from "zod";

export const TOKEN = "sesame";

const Item = z
  .object({ id: z.int(), name: z.string(), madeAt: z.date(), weight: z.bigint().optional() })
  .meta({ id: "Item" });
const Category = z
  .object({
    name: z.string(),
    get children() {
      return z.array(Category).max(2).optional();
    },
  })
  .meta({ id: "Category" });
const Upload = z
  .object({ files: z.array(z.file()).min(1), note: z.string(), size: z.object({ width: z.int() }) })
  .meta({ id: "Upload" });

const NameTaken = defineError({
  status: 409,
  code: "name_taken",
  detail: "{name} is taken.",
  data: z.object({ name: z.string() }),
});
const SoldOut = defineError({ status: 409, code: "sold_out" });
const NoSuchItem = defineError({ status: 404, code: "no_such_item" });
const NoKey = defineError({ status: 401, code: "no_key" });

const apiKey = Object.assign(
  (c, next) => (c.header("x-key") === TOKEN ? next() : Promise.reject(new NoKey())),
  {
    errors: [NoKey],
    security: { name: "key", scheme: { type: "apiKey", in: "header", name: "x-key" } },
  },
);

/** An API with uploads, guards, several statuses and errors. What it answers follows from its input. */
export function shop(options = {}) {
  const app = new Handler({ logger: false, ...options }).use(csrf());
  const item = (id) => ({ id, name: "Hat", madeAt: new Date(0), weight: 7n, secret: "kept" });
  const items = app.group("/items", {
    use: [bearerAuth({ token: TOKEN })],
    doc: { tags: ["Items"] },
  });
  const params = z.object({ id: z.int().min(0).max(3) });
  const Search = z.object({
    page: z.int().min(1).default(1),
    sold: z.boolean().optional(),
    tags: z.array(z.enum(["a", "b"])).default([]),
    price: z.object({ from: z.number(), to: z.number() }).optional(),
  });

  app.get(
    "/search",
    {
      name: "search",
      use: [bearerAuth({ token: TOKEN, optional: true })],
      query: Search,
      headers: z.object({ "X-Region": z.enum(["eu", "us"]).optional() }),
      response: z.object({ asked: Search, items: z.array(Item) }),
    },
    (c) => ({ asked: c.query, items: [item(1)] }),
  );
  items.get("/:id", { name: "getItem", params, response: Item, errors: [NoSuchItem] }, (c) =>
    c.params.id === 0 ? Promise.reject(new NoSuchItem()) : item(c.params.id),
  );
  items.put(
    "/:id",
    {
      name: "putItem",
      params,
      body: Item,
      responses: { 201: Item, 202: z.object({ ticket: z.int() }) },
      errors: [NameTaken, SoldOut],
    },
    (c) => {
      if (c.params.id === 0) throw new NameTaken({ name: c.body.name });
      if (c.params.id === 3) throw new SoldOut();
      return c.params.id === 1 ? c.reply(201, c.body) : c.reply(202, { ticket: 7 });
    },
  );
  items.delete("/:id", { name: "deleteItem", params, status: 204 }, () => {});
  items.get(
    "/:id/picture",
    { name: "getPicture", params, response: z.file().mime("image/png") },
    () => new File([new Uint8Array([137, 80])], "hat.png"),
  );
  app.post(
    "/uploads",
    {
      name: "upload",
      use: [apiKey],
      body: Upload,
      response: z.object({ sizes: z.array(z.int()), width: z.int() }),
    },
    (c) => ({ sizes: c.body.files.map((file) => file.size), width: c.body.size.width }),
  );
  app.post(
    "/categories",
    {
      name: "addCategory",
      use: [basicAuth({ users: { kim: TOKEN } })],
      body: Category,
      response: Category,
    },
    (c) => c.body,
  );
  app.get("/stock", { name: "stock", events: z.object({ left: z.int() }) }, () =>
    sse([{ data: { left: 1 } }]),
  );
  app.get("/version", { name: "version" }, () => ({ version: 1 }));
  return app;
}
