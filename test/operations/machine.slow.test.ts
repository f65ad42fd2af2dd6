import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { makeApp, status } from "../support/drivers.ts";
import { launch, node, project } from "../support/processes.ts";
import { freePort } from "../support/socket.ts";

const each = (code) => ({ upload: code, parts: code, charset: code, download: code, token: code });

test.each([
  // The table of a charset is read when it is first needed.
  ["serve", { ...each(200), charset: 500 }, 1],
  ["fetch", each(500), 5],
])(
  "without descriptors nothing is the client's fault, and %s recovers",
  async (how, without, n) => {
    const script = `ulimit -n 200 && exec "$0" test/fixtures/out-of-descriptors.js ${how}`;
    const { stdout, stderr } = await launch("sh", ["-c", script, process.execPath]).exited;
    expect([stderr, JSON.parse(stdout)]).toEqual([
      "",
      { without, after: each(200), logs: Array(n).fill("EMFILE") },
    ]);
  },
);

test("a decoder that finds the disk full is a logged 500", async () => {
  const full = Object.assign(new Error("no space left"), { code: "ENOSPC" });
  const decoders = [{ types: ["text/csv"], decode: () => Promise.reject(full) }];
  const { app, logs } = makeApp({ decoders });
  app.post("/", (c) => c.decode());
  const sent = { method: "POST", headers: { "content-type": "text/csv" }, body: "a" };
  expect([await status(app.request("/", sent)), logs]).toMatchObject([500, [{ err: full }]]);
});

const serverOf = (listen) => ({
  "main.js": `
    import { createServer } from "node:http";
    import { Handler } from "wholly";
    import { serve, toNodeListener } from "wholly/node";
    import { accessLog } from "wholly/observe";
    const app = new Handler({ observers: [accessLog()] });
    app.get("/", () => void console.log("a line of the app's own"));
    app.get("/fails", () => Promise.reject(new Error("on purpose")));
    ${listen}`,
});
const SERVE = 'await serve(app, { host: "127.0.0.1" });';
const OWN = 'createServer(toNodeListener(app)).listen(process.env.PORT, "127.0.0.1");';

async function run(listen, start = (options) => node(["main.js"], options)) {
  const port = await freePort();
  const server = start({ cwd: project(serverOf(listen)), env: { PORT: port } });
  const get = (path) => status(fetch(`http://127.0.0.1:${port}${path}`));
  await expect.poll(() => get("/"), { timeout: 20_000 }).toBe(204);
  const keepsServing = async () => {
    for (let round = 0; round < 5; round++)
      expect([await get("/"), await get("/fails")]).toEqual([204, 500]);
  };
  return { ...server, keepsServing };
}

test.each([
  ["serve", SERVE],
  ["toNodeListener", OWN],
])("%s goes on when the readers of the log die, and says so once", async (_, listen) => {
  const { child, output, printed, keepsServing } = await run(listen);
  child.stdout.destroy();
  await keepsServing();
  await printed(/(on purpose.*){5}/s);
  expect(output.stderr.match(/Lines for stdout are being lost.*EPIPE/g)).toHaveLength(1);
  child.stderr.destroy();
  await keepsServing();
});

test.runIf(existsSync("/dev/full"))(
  "a log on a full disk spoils no request, nor the exit",
  async () => {
    const { child, exited, keepsServing } = await run(SERVE, (options) =>
      launch("sh", ["-c", 'exec "$0" main.js >/dev/full', process.execPath], options),
    );
    await keepsServing();
    child.kill("SIGTERM");
    const { code, stderr } = await exited;
    expect([code, stderr.match(/are being lost: ENOSPC/g)?.length]).toEqual([0, 1]);
  },
);
