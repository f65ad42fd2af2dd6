import { expect, onTestFinished, test } from "vitest";
import { sleep } from "../support/async.ts";
import { json, listen, makeApp, status, text } from "../support/drivers.ts";
import { launch, project, wholly } from "../support/processes.ts";

const APP = `import { Handler } from "wholly";
import { accessLog } from "wholly/observe";
const app = new Handler({ observers: [accessLog()] });
app.health();
app.get("/:ms", (c) => new Promise((resolve) => setTimeout(resolve, Number(c.params.ms), "done", console.log("started"))));
app.get("/noise", () => { for (let at = 0; at < 1000; at++) console.log("noise".repeat(200)); });
app.onClose(() => console.log("cleaned up"));
export default app;`;
const ON_LOOPBACK = ["--port", "0", "--host", "127.0.0.1", "--drain-delay", "0"];

test("an idle server exits cleanly, not during a request, and whatever probes ask", async () => {
  const server = wholly(["serve", "app.js", ...ON_LOOPBACK, "--idle-timeout", "1500"], {
    cwd: project({ "app.js": APP }),
  });
  const url = await server.url();
  expect(await text(fetch(`${url}/2000`))).toBe("done");
  expect(await status(fetch(`${url}/readyz`))).toBe(200);
  const probing = setInterval(() => fetch(`${url}/livez`).catch(() => {}), 100);
  onTestFinished(() => clearInterval(probing));
  expect(await server.exited).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("cleaned up"),
  });
});

test.each(["SIGINT", "SIGTERM"])(
  "one %s for the whole group under npm start drains",
  async (signal) => {
    const scripts = {
      start: `node node_modules/wholly/dist/cli/main.js serve app.js ${ON_LOOPBACK.join(" ")}`,
    };
    const cwd = project({
      "app.js": APP,
      "package.json": JSON.stringify({ type: "module", scripts }),
    });
    const server = launch("npm", ["start", "--script-shell", "bash"], {
      cwd,
      isGroup: true,
      env: { npm_config_update_notifier: "false" },
    });
    const answer = text(fetch(`${await server.url()}/600`));
    await server.printed(/started/);
    process.kill(-server.child.pid, signal);
    expect([await answer, (await server.exited).stdout]).toEqual([
      "done",
      expect.stringContaining("cleaned up"),
    ]);
  },
);

test("every line reaches a slow pipe before the process exits", async () => {
  const server = wholly(["serve", "app.js", ...ON_LOOPBACK], { cwd: project({ "app.js": APP }) });
  const url = await server.url();
  server.child.stdout.pause();
  await fetch(`${url}/noise`);
  server.child.kill("SIGTERM");
  await sleep(500);
  server.child.stdout.resume();
  expect((await server.exited).stdout.match(/^(noise){200}$/gm)).toHaveLength(1000);
});

test("a check that returns a failed response fails, and the probe speaks cleartext HTTP/2", async () => {
  const dependency = makeApp().app;
  dependency.get("/:status", (c) => c.reply(Number(c.params.status), "body"));
  const { url } = await listen(dependency);
  const { app } = makeApp();
  app.health({ checks: { up: () => fetch(`${url}/200`), down: () => fetch(`${url}/503`) } });
  expect((await json(app.request("/readyz"))).checks).toMatchObject({
    up: { status: "pass" },
    down: { status: "fail" },
  });
  const h2c = await listen(app, { http2: true });
  const probe = (path) => wholly(["probe", h2c.url + path]).exited;
  expect([await probe("/livez"), await probe("/readyz")]).toMatchObject([
    { code: 0 },
    { code: 1, stderr: expect.stringContaining("503") },
  ]);
});
