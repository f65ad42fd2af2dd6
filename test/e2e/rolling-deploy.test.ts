import { Agent, request } from "node:http";
import { json as readJson } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { startBalancer, startReplica } from "../support/replicas.ts";
import { freePort } from "../support/socket.ts";

const CLIENTS = 16;
const MAX_REQUESTS = 2_000_000;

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
