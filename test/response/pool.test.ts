import { get } from "node:http";
import { expect, test } from "vitest";
import { BufferPool } from "wholly";
import { sleep } from "../support/async.ts";
import { listen, makeApp, text } from "../support/drivers.ts";
import { auditedPool } from "../support/pool.ts";
import { openSocket } from "../support/socket.ts";

const line = (id) => `${String(id).padStart(7, "0")}\n`;
// Every 20th body is more than the kernel takes at once, so its buffer is in use for a while.
const linesOf = (id) => (id % 20 <= 1 ? 100_000 : 500 + id);
const bodyOf = (id) => line(id).repeat(linesOf(id) * 8);

function piecewiseApp() {
  const { pool, audit } = auditedPool();
  const made = makeApp({ pool });
  made.app.get("/:id", async (c) => {
    const id = Number(c.params.id);
    for (let piece = 0; piece < 8; piece++) {
      const chunk = line(id).repeat(linesOf(id));
      c.res.write(piece % 2 ? chunk : Buffer.from(chunk));
      await sleep((id * piece) % 7);
    }
  });
  return { ...made, audit };
}

test("200 concurrent responses, with slow readers and disconnects, never hold each other's bytes", async () => {
  const { app, audit, outcomes } = piecewiseApp();
  const { url } = await listen(app);
  const read = async (id) => {
    const response = await new Promise((resolve) => get(`${url}/${id}`, { agent: false }, resolve));
    if (id % 4 === 0) await sleep(300);
    const chunks = [];
    for await (const chunk of response) {
      chunks.push(chunk);
      if (id % 10 === 1) break;
    }
    const body = Buffer.concat(chunks).toString();
    return id % 10 === 1 ? bodyOf(id).startsWith(body) : body === bodyOf(id);
  };
  const ids = Array.from({ length: 200 }, (_, id) => id);
  expect(await Promise.all(ids.map(read))).toEqual(ids.map(() => true));
  await expect.poll(() => [outcomes.length, audit.lent.size, audit.wrongPuts]).toEqual([200, 0, 0]);
  expect(outcomes.some((outcome) => outcome.disconnected)).toBe(true);
  expect(audit.seen.size).toBeLessThan(audit.gets);
});

test("on the fetch driver, unread responses keep their bytes too", async () => {
  const { app, audit } = piecewiseApp();
  const responses = await Promise.all(
    Array.from({ length: 200 }, (_, id) => app.request(`/${id}`)),
  );
  const bodies = await Promise.all(responses.map(text));
  expect(bodies.filter((body, id) => body !== bodyOf(id))).toHaveLength(0);
  expect([audit.lent.size, audit.wrongPuts]).toEqual([0, 0]);
});

test("pipelined responses that never get their turn return their buffers", async () => {
  const { app, audit, outcomes } = piecewiseApp();
  const { socket } = await openSocket((await listen(app)).port);
  socket
    .pause()
    .write([0, 2, 3, 4].map((id) => `GET /${id} HTTP/1.1\r\nhost: test\r\n\r\n`).join(""));
  await sleep(300);
  socket.destroy();
  await expect.poll(() => [outcomes.length, audit.lent.size, audit.wrongPuts]).toEqual([4, 0, 0]);
});

test("a body that is already one string does not touch the pool", async () => {
  const { app, audit } = piecewiseApp();
  app.get("/view", () => ({ a: 1 }));
  expect([await text(app.request("/view")), audit.gets]).toEqual(['{"a":1}', 0]);
});

test.each([{ maxCount: 2 }, { maxBytes: 8192 }])("the pool keeps no more than %j", (bounds) => {
  const pool = new BufferPool(bounds);
  const first = [pool.get(1), pool.get(1), pool.get(1)];
  for (const buffer of first) pool.put(buffer);
  expect(
    [pool.get(1), pool.get(1), pool.get(1)].filter((buffer) => first.includes(buffer)),
  ).toHaveLength(2);
});
