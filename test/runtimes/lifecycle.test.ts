import { spawn } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { build } from "esbuild";
import { SignJWT } from "jose";
import { beforeAll, describe, expect, test } from "vitest";
import { json, post, status, text } from "../support/drivers.ts";
import { freePort } from "../support/socket.ts";
import { dial, readSlowly } from "../support/sockets.ts";
import { NODE_VERSIONS, pinnedNode } from "./nodes.js";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const installed = (path) => here(`node_modules/${path}`);

/** A bundle for the browser platform cannot resolve node:*, so this also proves that the core needs none. */
async function workerd(folder, port, flags) {
  await build({
    entryPoints: [here("app.js")],
    bundle: true,
    format: "esm",
    platform: "browser",
    outfile: join(folder, "app.js"),
  });
  const config = `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [(name = "app", worker = (
        modules = [(name = "app.js", esModule = embed "app.js")],
        bindings = [(name = "NAME", text = "bound")],
        compatibilityDate = "2025-10-01", compatibilityFlags = ${JSON.stringify(flags)}))],
      sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "app")]);`;
  writeFileSync(join(folder, "config.capnp"), config);
  return [
    installed("@cloudflare/workerd-linux-64/bin/workerd"),
    "serve",
    join(folder, "config.capnp"),
  ];
}

const RUNTIMES = {
  ...Object.fromEntries(
    Object.keys(NODE_VERSIONS).map((major) => [
      `Node ${major}`,
      () => [pinnedNode(major), here("server.js")],
    ]),
  ),
  Bun: () => [installed("@oven/bun-linux-x64-baseline/bin/bun"), here("server.js")],
  Deno: () => [
    installed("@deno/linux-x64-glibc/deno"),
    "run",
    "--no-lock",
    "--allow-env",
    "--allow-read",
    "--allow-net=127.0.0.1",
    here("server.js"),
  ],
  workerd: (folder, port) => workerd(folder, port, []),
  "workerd with nodejs_compat": (folder, port) => workerd(folder, port, ["nodejs_compat"]),
};

describe.each(Object.keys(RUNTIMES))("%s", (runtime) => {
  let url = "";
  const request = (path, init) => fetch(url + path, { redirect: "manual", ...init });

  beforeAll(async () => {
    const [folder, port] = [mkdtempSync(join(tmpdir(), "wholly-")), await freePort()];
    const [command, ...args] = await RUNTIMES[runtime](folder, port);
    const env = { ...process.env, PORT: port, DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1" };
    const child = spawn(command, args, { env });
    let output = "";
    child.stderr.on("data", (chunk) => {
      output += chunk;
    });
    url = `http://127.0.0.1:${port}`;
    for (let tries = 0; !(await request("/livez").catch(() => {}))?.ok; tries++) {
      if (tries === 300 || child.exitCode !== null) {
        child.kill("SIGKILL");
        throw new Error(`${runtime} did not start: ${output}`);
      }
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
    return () => {
      child.kill("SIGKILL");
      rmSync(folder, { recursive: true });
    };
  });

  // First, because it is about what the first use of a feature loads.
  test.skipIf(runtime.startsWith("workerd"))("a request's context is its own", async () => {
    const body = new FormData();
    body.append("a", "b");
    const firstUses = [
      ["/decode", { method: "POST", body }, 200],
      ["/decode", post("a", "text/plain; charset=shift_jis"), 200],
      ["/file", {}, 200],
      ["/claims", { headers: { authorization: "Bearer a.b.c" } }, 401],
    ];
    for (const [path, init, expected] of firstUses) {
      expect(await status(request(`/traced${path}`, init))).toBe(expected);
      expect(await text(request("/untraced"))).toBe("none");
    }
    expect(await text(request("/traced/events"))).toBe("data: true\n\ndata: true\n\n");
  });

  test("routes, HEAD, OPTIONS, 405 and the slash redirect", async () => {
    expect(await json(request("/hello/a%2F%C3%A9"))).toEqual({ name: "a/é" });
    expect((await request("/hello/a", { method: "HEAD" })).headers.get("content-length")).toBe(
      "12",
    );
    expect((await request("/hello/a", { method: "OPTIONS" })).headers.get("allow")).toBe(
      "GET, HEAD, OPTIONS",
    );
    expect([
      await status(request("/hello/a", { method: "PUT" })),
      await status(request("/hello/a/")),
    ]).toEqual([405, 308]);
  });

  test("text in pieces is UTF-8, between bytes and with halves of characters", async () => {
    const bytes = Buffer.from(await (await request("/mixed")).arrayBuffer());
    expect(bytes).toEqual(Buffer.from("é!日😀\ufffd"));
  });

  test("bodies are streamed, and legacy charsets follow the standard", async () => {
    const form = new FormData();
    form.append("a", "é");
    form.append("b", new Blob(["x".repeat(200_000)]));
    expect(await json(request("/parts", { method: "POST", body: form }))).toEqual([
      ["a", "é"],
      ["b", "x".repeat(200_000)],
    ]);
    const packed = (size) =>
      post(gzipSync("x".repeat(size)), "text/plain", { "content-encoding": "gzip" });
    expect(await text(request("/request", packed(3)))).toBe("xxx");
    expect(await status(request("/request", packed(2000)))).toBe(413);
    expect(
      await text(request("/text", post(Buffer.from([0x8c, 0x63]), "text/plain; charset=euc-kr"))),
    ).toBe("POST 똠");
  });

  test("pieces arrive whole, compressed or not, and revalidate", async () => {
    const response = await request("/pieces");
    expect(await response.text()).toBe("<p>&lt;é&gt;</p>".repeat(1000));
    expect(response.headers.get("content-encoding")).toEqual(
      runtime.startsWith("workerd") ? null : "gzip",
    );
    expect(
      await status(
        request("/pieces", { headers: { "if-none-match": response.headers.get("etag") } }),
      ),
    ).toBe(304);
  });

  test("a failure is rolled back, localised and observed", async () => {
    const response = await request("/half", {
      headers: { "accept-language": "de-AT", "x-request-id": "id-1" },
    });
    expect(await response.json()).toMatchObject({
      title: "Interner Serverfehler",
      requestId: "id-1",
    });
    expect([
      response.headers.getSetCookie(),
      response.headers.get("access-control-allow-origin"),
    ]).toEqual([[], "*"]);
    await expect.poll(() => json(request("/commits/id-1"))).toEqual({ status: 500 });
    expect(await text(request("/nothing", { headers: { accept: "text/html" } }))).toContain(
      '<html lang="en" dir="ltr">',
    );
  });

  test("cookies and redirects", async () => {
    const { headers } = await request("/cookies");
    expect([headers.getSetCookie().length, headers.get("location")]).toEqual([
      2,
      "/%E4%B8%AD%E6%96%87",
    ]);
  });

  test("bodies in every format, and their errors", async () => {
    const source = '{"word":"€"}';
    const packed = (encoding, body) =>
      post(body, "application/json", { "content-encoding": encoding });
    const good = [
      post(source),
      post("word=%80", "application/x-www-form-urlencoded; charset=windows-1252"),
      post(Buffer.from(`\ufeff${source}`, "utf16le")),
      packed("gzip", gzipSync(source)),
    ];
    for (const init of good) expect(await json(request("/word", init))).toEqual({ word: "€" });
    expect(await status(request("/word", packed("br", brotliCompressSync(source))))).toBe(
      runtime === "workerd" ? 415 : 200,
    );
    const bad = [
      post("{"),
      post(Buffer.from([34, 0xe9, 34])),
      packed("gzip", gzipSync("x".repeat(50_000))),
      post("x", "text/csv"),
      post("{}"),
    ];
    expect(await Promise.all(bad.map((init) => status(request("/word", init))))).toEqual([
      400, 400, 413, 415, 422,
    ]);
    const body = new FormData();
    body.append("file", new File(["content"], "résumé.txt"));
    expect(await json(request("/upload", { method: "POST", body }))).toEqual([
      "résumé.txt",
      "content",
    ]);
  });

  test("streams, events, and failures before and after the head", async () => {
    expect(await text(request("/stream/never"))).toBe("01");
    expect(await text(request("/events"))).toBe("data: a\n\nevent: b\ndata: [1]\n\n");
    expect(await status(request("/stream/0"))).toBe(409);
    await expect(text(request("/stream/1"))).rejects.toThrow();
  });

  test("timeouts, guards, sessions and the client's address", async () => {
    expect([await status(request("/slow")), await status(request("/visits"))]).toEqual([503, 401]);
    const visit = (cookie) =>
      request("/visits", { headers: { authorization: "Bearer t", cookie } });
    expect(await json(visit((await visit("")).headers.get("set-cookie").split(";")[0]))).toEqual({
      visits: 2,
    });
    expect(await json(request("/ip"))).toEqual(
      runtime.startsWith("workerd") ? {} : { ip: "127.0.0.1" },
    );
  });

  const isWorker = runtime.startsWith("workerd");

  test("sockets echo, keep their limits, and refuse with whole errors", async () => {
    const open = () =>
      dial(`${url}/socket`, { headers: { "x-name": "kim", "x-request-id": "ws" } }, ["v0", "v1"]);
    const { socket, heard, headers, closed } = await open();
    for (const data of ["who", Uint8Array.of(1, 2)]) socket.send(data);
    await expect.poll(() => heard).toEqual(["kim v1", [1, 2]]);
    expect([headers["x-request-id"], await json(request("/commits/ws"))]).toEqual([
      "ws",
      { status: 101 },
    ]);
    socket.close(4000);
    await closed;
    await expect.poll(() => json(request("/ends"))).toEqual([4000]);
    for (const [data, code] of [
      ["throw", 1011],
      ["x".repeat(101), 1009],
    ]) {
      const other = await open();
      other.socket.send(data);
      expect((await other.closed)[0]).toBe(code);
    }
    const refused = await dial(`${url}/socket`, { origin: "https://other.example" });
    expect([JSON.parse(refused.body).status, await status(request("/socket"))]).toEqual([403, 426]);
  });

  test("a slow handler gets every message, and slows the sender where reading can pause", async () => {
    const { socket, heard } = await dial(`${url}/socket/slow`);
    const order = Array.from({ length: 400 }, (_, at) => at);
    for (const at of order) socket.send(`${at}`.padEnd(50_000));
    await expect.poll(() => heard.length, { timeout: 20_000 }).toBe(400);
    expect(heard.map((each) => Number.parseInt(each, 10))).toEqual(order);
    if (/Node|Bun/.test(runtime)) expect(Number(heard.at(-1).split(" ")[1])).toBeLessThan(80);
  });

  test.skipIf(runtime === "Deno")("a steady reader of a backlog is kept", async () => {
    const { socket, heard, closed } = await dial(`${url}/socket/backlog`);
    readSlowly(socket, 1000);
    await expect.poll(() => heard.length, { timeout: 20_000 }).toBe(400);
    socket.send("done");
    expect((await closed)[0]).toBe(4000);
  });

  test("background work, bindings, the platform's address and encoded responses", async () => {
    const bound = isWorker ? { name: "bound" } : {};
    expect([await json(request("/later")), await json(request("/mounted"))]).toEqual([
      bound,
      bound,
    ]);
    await expect.poll(() => json(request("/commits/later"))).toEqual({ status: 1 });
    const { ip } = await json(request("/ip", { headers: { "cf-connecting-ip": "10.0.0.9" } }));
    expect([ip, await text(request("/packed"))]).toEqual([
      isWorker ? "10.0.0.9" : "127.0.0.1",
      "plain",
    ]);
  });

  test("idempotency, rate limits and tokens", async () => {
    const once = () => request("/once", post("{}", undefined, { "idempotency-key": "k" }));
    const first = await text(once());
    expect([await text(once()), await status(once())]).toEqual([first, 429]);
    const token = await new SignJWT({ sub: "kim" })
      .setProtectedHeader({ alg: "HS256" })
      .sign(Buffer.alloc(32, "s"));
    expect(
      await json(request("/claims", { headers: { authorization: `Bearer ${token}` } })),
    ).toEqual({ sub: "kim" });
  });

  test("many requests at once each get their own answer", async () => {
    const words = Array.from({ length: 50 }, (_, at) => ({ word: `é${at}` }));
    const ask = (word) =>
      Promise.all([
        json(request("/word", post(JSON.stringify(word)))),
        json(request(`/hello/${word.word}`)),
      ]);
    for (let round = 0; round < 3; round++) {
      const answers = await Promise.all(words.map(ask));
      expect(answers).toEqual(words.map((word) => [word, { name: word.word }]));
    }
  });

  test("HEAD gives no length for a stream", async () => {
    const { status, headers } = await request("/stream/never", { method: "HEAD" });
    expect([status, headers.get("content-length")]).toEqual([200, null]);
  });

  describe.runIf(runtime === "Bun" || runtime === "Deno")("behind a wrapper", () => {
    test("a body that outgrows its Content-Length is not read past the limit", async () => {
      const { status, pulled } = await json(request("/plain/swollen", post("{}")));
      expect(status).toBe(413);
      expect(pulled).toBeLessThan(10);
    });

    test("a response has its length, and background work the client's address", async () => {
      expect(await text(request("/plain/length"))).toBe("5");
      await request("/plain/later");
      await request("/plain/later", post('{"word":"a"}'));
      await expect
        .poll(() => json(request("/plain/addresses")))
        .toEqual(["127.0.0.1", "127.0.0.1"]);
    });

    test("an upload has the type that was sent", async () => {
      const body = new FormData();
      body.append("file", new File(["a"], "a.txt", { type: "text/plain" }));
      expect(await text(request("/plain/typed", { method: "POST", body }))).toBe("text/plain");
    });
  });

  test.runIf(runtime === "Bun")("a quiet event stream stays open", async () => {
    expect(await text(request("/quiet"))).toBe("data: first\n\ndata: second\n\n");
  });

  test.runIf(runtime === "Bun" || runtime === "Deno")(
    "closing the app closes its sockets with 1001",
    async () => {
      const { closed } = await dial(`${url}/socket`);
      await request("/close", { method: "POST" });
      expect((await closed)[0]).toBe(1001);
    },
  );
});
