import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { cpuTimeOf, here, startServer } from "./measure.js";
import { STACK, table, USERS } from "./servers/shared.js";

const ROUNDS = Number(process.env.ROUNDS ?? 9);
const TURN_MS = 50;
const HEADERS = {
  accept: "application/json, text/plain, */*",
  "accept-language": "de-DE,de;q=0.9,en-US;q=0.8,en;q=0.7",
};
const USER = JSON.stringify({ name: "Ada", email: "ada@example.com", tags: ["admin", "author"] });

export const LOADS = {
  json: { name: "small JSON", path: "/hello", answer: '{"message":"Hello, world"}' },
  alone: {
    name: "small JSON, on one connection",
    path: "/hello",
    answer: '{"message":"Hello, world"}',
    connections: 1,
  },
  params: {
    name: "three parameters",
    path: "/repos/ada/engine/issues/42",
    answer: '{"owner":"ada","repo":"engine","number":"42"}',
  },
  post: { name: "POST validated by zod", path: "/users", body: USER, answer: USER },
  missing: { name: "thrown 404", path: "/notes/7", status: 404 },
  async: {
    name: "async, three middleware, locale",
    path: "/me",
    answer: '{"name":"Ada","locale":"de","steps":3}',
  },
  rows: {
    name: "100 rows through a response schema",
    path: "/users",
    answer: JSON.stringify(USERS.map(({ passwordHash, ...user }) => user)),
  },
  html: { name: "100 kB of HTML in pieces", path: "/table", answer: table() },
  stack: {
    name: "a production stack",
    path: "/users",
    body: USER,
    answer: USER,
    headers: { origin: STACK.origin, authorization: `Bearer ${STACK.token}` },
    sends: [/^access-control-allow-origin$/, /^x-content-type-options$/, /ratelimit/],
  },
};

async function check(name, url, { path, body, status = 200, answer, headers, sends = [] }) {
  const init = {
    method: body ? "POST" : "GET",
    body,
    headers: { ...HEADERS, ...headers, "content-type": "application/json" },
  };
  const response = await fetch(url + path, init);
  const text = await response.text();
  assert.equal(response.status, status, `${name} ${path}`);
  const parse = (body) => (/^[{[]/.test(body) ? JSON.parse(body) : body);
  if (answer) assert.deepEqual(parse(text), parse(answer), `${name} ${path}`);
  else assert.match(text, name === "wholly" ? /Nicht gefunden.*Diese Notiz/ : /No such note/);
  for (const header of sends)
    assert.ok(
      [...response.headers.keys()].some((each) => header.test(each)),
      `${name} ${header}`,
    );
}

/** How many requests were answered, from wrk on the second core. */
async function load(url, { path, body, status = 200, headers: own, connections = 32 }, seconds) {
  const headers = Object.entries({ ...HEADERS, ...own }).flatMap(([name, value]) => [
    "-H",
    `${name}: ${value}`,
  ]);
  const script = body ? ["-s", here("post.lua")] : [];
  const args = [
    "-c",
    "1",
    "wrk",
    "-t1",
    `-c${connections}`,
    `-d${seconds}s`,
    // The time for which a server is frozen counts too, so the limit grows with the number of servers.
    `--timeout=${Math.ceil(seconds / 2)}s`,
    ...headers,
    ...script,
    url + path,
  ];
  const { stdout } = await promisify(execFile)("taskset", args, {
    env: { ...process.env, BODY: body ?? "" },
  });
  assert.doesNotMatch(stdout, status === 200 ? /Socket errors|Non-2xx/ : /Socket errors/);
  return Number(/(\d+) requests in/.exec(stdout)[1]);
}

/**
 * Gives each server about `seconds` of load, and returns their rates and CPU times for a request. They run by short turns and are
 * frozen in between, so that a machine whose speed drifts is the same for all.
 */
async function round(servers, each, seconds) {
  const whole = seconds * servers.length;
  const endAt = performance.now() + whole * 1000 - TURN_MS;
  const counts = Promise.all(servers.map(({ url }) => load(url, each, whole)));
  const ran = servers.map(() => 0);
  const before = servers.map(({ pid }) => cpuTimeOf(pid));
  // The first turn must not pass while wrk is starting.
  await sleep(TURN_MS);
  for (let at = 0; performance.now() < endAt; at = (at + 1) % servers.length) {
    const startedAt = performance.now();
    process.kill(servers[at].pid, "SIGCONT");
    await sleep(TURN_MS);
    process.kill(servers[at].pid, "SIGSTOP");
    ran[at] += performance.now() - startedAt;
  }
  return (await counts).map((count, at) => ({
    rate: (count * 1000) / ran[at],
    cpu: (cpuTimeOf(servers[at].pid) - before[at]) / count,
  }));
}

/**
 * The rates of each contender, which is a server's name and its environment. Processes are fresh
 * every few rounds, because one can be lucky or unlucky for its whole life, and each time another starts first.
 */
export async function measure(contenders, each, runtime, pick = ({ rate }) => rate) {
  const names = Object.keys(contenders);
  const rates = Object.fromEntries(names.map((name) => [name, []]));
  for (let done = 0; done < ROUNDS; done += 3) {
    const servers = [];
    for (const name of names) {
      const [script, env] = contenders[name];
      const server = await startServer(script, env, runtime);
      await check(script, server.url, each);
      process.kill(server.pid, "SIGSTOP");
      servers.push(server);
    }
    await round(servers, each, 2);
    for (let left = 3; left > 0; left--)
      for (const [at, result] of (await round(servers, each, 1)).entries())
        rates[names[at]].push(pick(result));
    for (const server of servers) await server.stop();
    names.push(names.shift());
  }
  return rates;
}
