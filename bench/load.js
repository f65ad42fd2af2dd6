import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { here, interleave, startServer } from "./measure.js";
import { STACK, table, USERS } from "./servers/shared.js";

const ROUNDS = Number(process.env.ROUNDS ?? 15);
const HEADERS = {
  accept: "application/json, text/plain, */*",
  "accept-language": "de-DE,de;q=0.9,en-US;q=0.8,en;q=0.7",
};
const USER = JSON.stringify({ name: "Ada", email: "ada@example.com", tags: ["admin", "author"] });

export const LOADS = {
  json: { name: "small JSON", path: "/hello", answer: '{"message":"Hello, world"}' },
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

/** Requests per second, from wrk on the second core. */
async function load(url, { path, body, status = 200, headers: own }, seconds) {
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
    "-c32",
    `-d${seconds}s`,
    ...headers,
    ...script,
    url + path,
  ];
  const { stdout } = await promisify(execFile)("taskset", args, {
    env: { ...process.env, BODY: body ?? "" },
  });
  assert.doesNotMatch(stdout, status === 200 ? /Socket errors|Non-2xx/ : /Socket errors/);
  return Number(/Requests\/sec:\s+([\d.]+)/.exec(stdout)[1]);
}

/**
 * The rates of each contender, which is a server's name and its environment. Processes are fresh
 * every few rounds, because one can be lucky or unlucky for its whole life, and each time another starts first.
 */
export async function measure(contenders, each, runtime) {
  const names = Object.keys(contenders);
  const rates = Object.fromEntries(names.map((name) => [name, []]));
  for (let done = 0; done < ROUNDS; done += 3) {
    const servers = {};
    for (const name of names) {
      const [server, env] = contenders[name];
      servers[name] = await startServer(server, env, runtime);
      await check(server, servers[name].url, each);
      await load(servers[name].url, each, 1);
    }
    const rounds = await interleave(names, 3, (name) => load(servers[name].url, each, 1));
    for (const name of names) {
      rates[name].push(...rounds[name]);
      await servers[name].stop();
    }
    names.push(names.shift());
  }
  return rates;
}
