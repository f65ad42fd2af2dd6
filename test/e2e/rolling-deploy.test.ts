import { Agent, request } from "node:http";
import { join } from "node:path";
import { json as readJson } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { program } from "../support/browser.ts";
import { tempFolder } from "../support/folders.ts";
import { launch, wholly } from "../support/processes.ts";
import { freePort } from "../support/socket.ts";

const CLIENTS = 16;
const MAX_REQUESTS = 2_000_000;

async function startReplica(port) {
  const replica = wholly([
    "serve",
    "examples/deploy/app.ts",
    "--host",
    "127.0.0.1",
    "--port",
    String(port),
    "--drain-delay",
    "1500",
  ]);
  await replica.url();
  // The access log is not needed here, and would fill the test's memory.
  replica.child.stdout.removeAllListeners("data").resume();
  return replica;
}

async function startBalancer(replicaPorts) {
  const port = await freePort();
  const servers = replicaPorts.map(
    (each) => `  server r${each} 127.0.0.1:${each} check inter 200ms fall 2 rise 1`,
  );
  const config = `global
  nbthread 1
  maxconn 200
defaults
  mode http
  retries 0
  retry-on none
  no option redispatch
  timeout connect 5s
  timeout client 60s
  timeout server 60s
  timeout check 5s
listen app
  bind 127.0.0.1:${port}
  balance roundrobin
  http-reuse always
  option httpchk GET /readyz
${servers.join("\n")}
`;
  launch(program("haproxy"), [
    "-db",
    "-f",
    join(tempFolder({ "haproxy.cfg": config }), "haproxy.cfg"),
  ]);
  await expect
    .poll(async () => (await fetch(`http://127.0.0.1:${port}/`)).status, { timeout: 10_000 })
    .toBe(200);
  return port;
}

/** Keep-alive GETs and POSTs without retries, each answer checked, until `stop`. */
function startLoad(port) {
  const agent = new Agent({ keepAlive: true });
  const tally = { sent: 0, failed: 0, pids: new Set() };
  let stopped = false;
  const send = async (number) => {
    const body = number % 2 ? JSON.stringify({ number }) : undefined;
    const target = body
      ? { method: "POST", path: "/echo", headers: { "content-type": "application/json" } }
      : {};
    const response = await new Promise((resolve, reject) => {
      request({ host: "127.0.0.1", port, agent, ...target }, resolve)
        .on("error", reject)
        .end(body);
    });
    const answer = await readJson(response);
    if (response.statusCode !== 200 || (body && answer.received.number !== number))
      throw new Error("A wrong answer.");
    tally.pids.add(answer.pid);
  };
  const clients = Array.from({ length: CLIENTS }, async () => {
    while (!stopped && tally.sent < MAX_REQUESTS)
      await send(tally.sent++).catch(() => tally.failed++);
  });
  const stop = async () => {
    stopped = true;
    await Promise.all(clients);
    agent.destroy();
  };
  onTestFinished(stop);
  return { tally, stop };
}

async function restartInTurn(signal) {
  const ports = [];
  const replicas = [];
  for (const at of [0, 1]) {
    ports[at] = await freePort();
    replicas[at] = await startReplica(ports[at]);
  }
  const { tally, stop } = startLoad(await startBalancer(ports));
  const inRotation = ({ child }) =>
    expect.poll(() => tally.pids.has(child.pid), { timeout: 20_000 }).toBe(true);
  const exitCodes = [];
  await Promise.all(replicas.map(inRotation));
  for (let restart = 0; restart < 10; restart++) {
    const at = restart % 2;
    replicas[at].child.kill(signal);
    exitCodes.push((await replicas[at].exited).code);
    replicas[at] = await startReplica(ports[at]);
    await inRotation(replicas[at]);
  }
  await stop();
  console.log(`${signal}: ${tally.failed} of ${tally.sent} requests failed`);
  return { ...tally, exitCodes };
}

test("restarting two replicas five times each behind HAProxy loses no request", async () => {
  const { sent, failed, pids, exitCodes } = await restartInTurn("SIGTERM");
  expect([failed, pids.size, exitCodes]).toEqual([0, 12, Array(10).fill(0)]);
  expect(sent).toBeGreaterThan(1000);
});

test("the same test with SIGKILL does see failures", async () => {
  expect((await restartInTurn("SIGKILL")).failed).toBeGreaterThan(0);
});
