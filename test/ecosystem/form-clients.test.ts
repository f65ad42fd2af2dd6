import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import axios from "axios";
import { expect, test } from "vitest";
import { z } from "zod";
import { listen, makeApp } from "../support/drivers.ts";
import { tempFolder } from "../support/folders.ts";

const Order = z.object({
  count: z.int(),
  paid: z.boolean(),
  due: z.date(),
  tags: z.array(z.string()).default([]),
  who: z.object({ name: z.string(), age: z.number().optional() }),
  lines: z.array(z.object({ sku: z.string(), sizes: z.array(z.number()) })),
});
const ORDER = {
  count: 0,
  paid: false,
  due: new Date(0),
  tags: ["007"],
  who: { name: "Zoë & Kim", age: 7.5 },
  lines: [
    { sku: "a", sizes: [1, 2] },
    { sku: "b", sizes: [3] },
  ],
};
const AS_JSON = JSON.parse(JSON.stringify(ORDER));

async function start() {
  const { app } = makeApp();
  const Upload = z.object({ docs: z.array(z.file()).default([]), meta: z.object({ n: z.int() }) });
  app.get("/order", { query: Order }, (c) => c.query);
  app.post("/order", { body: Order }, (c) => c.body);
  app.post("/upload", { body: Upload }, async ({ body: { docs, meta } }) => {
    const sizes = docs.map((doc) => doc.size);
    return { sizes, meta };
  });
  const { url } = await listen(app);
  return { url, client: axios.create({ baseURL: url, proxy: false }) };
}

test("axios's query, form, multipart body and JSON all arrive whole", async () => {
  const { client } = await start();
  const asForm = { headers: { "content-type": "application/x-www-form-urlencoded" } };
  const responses = await Promise.all([
    client.get("/order", { params: ORDER }),
    client.get("/order", { params: ORDER, paramsSerializer: { dots: true, indexes: true } }),
    client.post("/order", ORDER, asForm),
    client.postForm("/order", ORDER),
    client.post("/order", ORDER),
  ]);
  expect(responses.map(({ data }) => data)).toEqual(Array(5).fill(AS_JSON));
});

test("axios's buffers are files", async () => {
  const { client } = await start();
  const docs = [Buffer.from([0xff]), Buffer.from("text")];
  const { data } = await client.postForm("/upload", { docs, "meta{}": { n: 1 } });
  expect(data).toEqual({ sizes: [1, 4], meta: { n: 1 } });
});

test("curl's uploads arrive whole, and its unlabelled JSON is told what is missing", async () => {
  const { url } = await start();
  const file = join(tempFolder({ 'a"b.txt': "hello" }), 'a"b.txt');
  const curl = async (...flags) =>
    JSON.parse(
      (await promisify(execFile)("curl", ["-s", "--noproxy", "*", ...flags, `${url}/upload`]))
        .stdout,
    );
  const upload = ["-F", `docs[]=@${file}`];
  expect(await curl(...upload, ...upload, "-F", 'meta={"n":1};type=application/json')).toEqual({
    sizes: [5, 5],
    meta: { n: 1 },
  });
  expect(await curl("-d", "meta.n=2")).toEqual({ sizes: [], meta: { n: 2 } });
  expect(await curl("-d", '{"meta":{"n":1}}')).toMatchObject({ status: 415 });
});
