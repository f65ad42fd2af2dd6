import { expect, test } from "vitest";
import { compress, etag } from "wholly/middleware";
import { gate, sleep } from "../support/async.ts";
import { onBothDrivers } from "../support/drivers.ts";

const STALE = "stale ".repeat(500);
const never = () => gate().opened;
const racing = (answer) => async (c, next) => {
  if (await Promise.race([next(), sleep(5, true)])) return answer(c);
};
const wrapped = (middleware, times) =>
  times === 0 ? middleware : wrapped(async (c, next) => middleware(c, next), times - 1);

onBothDrivers((start) => {
  test.each([
    ["etag outside", [etag(), compress()]],
    ["compress outside", [compress(), etag()]],
  ])("etag and compress work on an answer that overtook its route: %s", async (_, outer) => {
    const { app, request, logs } = await start();
    app
      .use(
        ...outer,
        racing(() => STALE),
      )
      .get("/", never);
    const response = await request("/", { headers: { "accept-encoding": "gzip" } });
    expect(response.headers.get("content-encoding")).toBe("gzip");
    const headers = { "accept-encoding": "gzip", "if-none-match": response.headers.get("etag") };
    expect((await request("/", { headers })).status).toBe(304);
    expect(logs).toEqual([]);
  });

  test.each([0, 1, 20])("c.reply keeps its head through %i wrappers", async (times) => {
    const { app, request, logs } = await start();
    const racer = racing((c) => c.reply(203, STALE, { headers: { "x-stale": "1" } }));
    app.use(wrapped(racer, times)).get("/", never);
    const response = await request("/");
    expect(response.status).toBe(203);
    expect(response.headers.get("x-stale")).toBe("1");
    expect(logs).toEqual([]);
  });

  test.each([1, 20])("a head set on c.res and lost in %i wrappers is logged", async (times) => {
    const { app, request, logs } = await start();
    const racer = racing((c) => {
      c.res.status = 203;
      return STALE;
    });
    app.use(wrapped(racer, times)).get("/", never);
    expect((await request("/")).status).toBe(200);
    expect(logs).toMatchObject([{ message: expect.stringContaining("c.reply") }]);
  });
});
