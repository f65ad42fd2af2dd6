import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { sse } from "wholly";
import { compress, etag } from "wholly/middleware";
import { gate, sleep } from "../support/async.ts";
import { header, listen, makeApp, onBothDrivers, status } from "../support/drivers.ts";
import { auditedPool } from "../support/pool.ts";

const LONG = "compress me, ".repeat(200);
const taking = (codings, more) => ({ headers: { "accept-encoding": codings, ...more } });

onBothDrivers((start, driver) => {
  // Over a socket, fetch() has inflated the body already.
  const inflate = async (response) => {
    const unpack =
      driver === "node"
        ? undefined
        : { br: brotliDecompressSync, gzip: gunzipSync }[response.headers.get("content-encoding")];
    const bytes = Buffer.from(await response.arrayBuffer());
    return String(unpack ? unpack(bytes) : bytes);
  };

  test.each([
    ["gzip, br", "br"],
    ["gzip", "gzip"],
    ["br;q=0, *", "gzip"],
    ["identity", null],
    ["deflate", null],
  ])("Accept-Encoding: %s gives %s", async (codings, coding) => {
    const { pool, audit } = auditedPool();
    const { app, request } = await start({ pool });
    app.use(compress());
    app.get("/string", () => LONG);
    app.get("/pieces", (c) => c.res.write(LONG));
    app.get("/stream", () => new Response(LONG));
    for (const path of ["/string", "/pieces", "/stream"]) {
      const response = await request(path, taking(codings));
      expect([
        response.headers.get("content-encoding"),
        response.headers.get("vary"),
        await inflate(response),
      ]).toEqual([coding, "Accept-Encoding", LONG]);
    }
    await expect.poll(() => [audit.lent.size, audit.wrongPuts]).toEqual([0, 0]);
  });

  test.each([
    ["a small body", () => "small"],
    ["an image", () => new Blob([LONG], { type: "image/png" })],
    ["an event stream", () => sse([LONG])],
    ["a range", () => new Response(LONG, { status: 206 })],
    ["no-transform", () => new Response(LONG, { headers: { "cache-control": "no-transform" } })],
  ])("%s is not compressed", async (_, route) => {
    const { app, request } = await start();
    app.use(compress()).get("/", route);
    expect(await header(request("/", taking("gzip")), "content-encoding")).toBe(null);
  });

  test.each([[[compress(), etag()]], [[etag(), compress()]]])(
    "etag answers 304, in either order with compress",
    async (use) => {
      const { app, request } = await start();
      let version = 1;
      app.use(...use).all("/", (c) => {
        c.res.headers.set("cache-control", "private");
        return { LONG, version };
      });
      const kept = ({ headers }) =>
        ["etag", "vary", "cache-control"].map((name) => headers.get(name));
      const first = await request("/", taking("gzip"));
      const conditional = taking("gzip", { "if-none-match": first.headers.get("etag") });
      const again = await request("/", conditional);
      expect([again.status, await again.text(), kept(again)]).toEqual([304, "", kept(first)]);
      expect(await status(request("/", { ...conditional, method: "POST" }))).toBe(200);
      version++;
      expect(await status(request("/", conditional))).toBe(200);
    },
  );

  test("a response that may not be stored gets no tag, and no 304", async () => {
    const { app, request } = await start();
    app.use(etag()).health();
    const response = await request("/livez", { headers: { "if-none-match": "*" } });
    expect([response.status, response.headers.get("etag")]).toEqual([200, null]);
  });

  test("a route's own 304 has the tag and the Vary of the compressed 200", async () => {
    const { app, request } = await start();
    app.use(compress()).get("/", (c) => {
      c.res.headers.set("etag", '"v1"');
      if (!c.header("if-none-match")) return LONG;
      c.res.status = 304;
    });
    const tag = await header(request("/", taking("gzip")), "etag");
    const { headers } = await request("/", taking("gzip", { "if-none-match": tag }));
    expect([headers.get("etag"), headers.get("vary")]).toEqual([tag, "Accept-Encoding"]);
  });

  test("a route's own tag is kept, and compared weakly", async () => {
    const { app, request } = await start();
    app.use(etag()).get("/", () => new Response("body", { headers: { etag: '"v1"' } }));
    const response = await request("/", { headers: { "if-none-match": 'W/"v1"' } });
    expect([response.status, response.headers.get("etag")]).toEqual([304, '"v1"']);
  });
});

test.each(["gzip", "br"])(
  "a %s stream arrives as it is produced, is cut if it fails, and stops if left",
  async (coding) => {
    const { app } = makeApp();
    const [fail, stopped] = [gate(), gate()];
    app.use(compress());
    app.get("/fails", async function* () {
      yield "first";
      throw await fail.opened;
    });
    app.get("/endless", async function* () {
      try {
        while (true) yield await sleep(1, "more");
      } finally {
        stopped.open("stopped");
      }
    });
    const { url } = await listen(app);
    const reader = (await fetch(`${url}/fails`, taking(coding))).body.getReader();
    expect(Buffer.from((await reader.read()).value).toString()).toBe("first");
    fail.open(new Error("later"));
    await expect(reader.read()).rejects.toThrow();
    await (await fetch(`${url}/endless`, taking(coding))).body.cancel();
    expect(await stopped.opened).toBe("stopped");
  },
);
