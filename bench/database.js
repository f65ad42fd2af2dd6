import assert from "node:assert/strict";
import { Agent } from "node:http";
import { startPostgres } from "../test/support/postgres-server.js";
import { flood } from "./fixed-rate.js";
import { measure } from "./load.js";
import {
  chosen,
  freePort,
  interleave,
  median,
  printTable,
  RUNTIMES,
  ratios,
  startServer,
  summary,
} from "./measure.js";
import { SCHEMA, tableOf } from "./servers/database.js";

const PEERS = { fastify: "Fastify", hono: "Hono", h3: "h3" };
const NAMES = ["wholly", ...Object.keys(PEERS)];
const ORDER = JSON.stringify({ item: 7, count: 2, note: "Leave it at the door" });
const items = (length) =>
  Array.from({ length }, (_, at) => ({
    id: at + 1,
    name: `Item <${at + 1}> & "more"`,
    price: 3 * (at + 1),
  }));

/** `rate` is the fixed one, at which the 99th percentile is taken. */
const LOADS = {
  one: { name: "one query", path: "/items/7", answer: JSON.stringify(items(7)[6]), rate: 1000 },
  twenty: { name: "twenty queries", path: "/items", answer: JSON.stringify(items(20)), rate: 100 },
  table: {
    name: "an escaped table of 50 rows",
    path: "/table",
    answer: tableOf(items(50)),
    rate: 500,
  },
  write: {
    name: "a validated write in a transaction",
    path: "/orders",
    body: ORDER,
    answer: ORDER,
    rate: 400,
  },
};

/** The 99th percentiles by server, from five interleaved rounds of two seconds. */
async function tails({ path, body, rate }, env) {
  const servers = {};
  const agent = new Agent({ keepAlive: true, maxSockets: 32 });
  const once = async (name) => {
    process.kill(servers[name].pid, "SIGCONT");
    const { refused, tail } = await flood(servers[name].url + path, agent, rate, 2, body);
    process.kill(servers[name].pid, "SIGSTOP");
    assert.equal(refused, 0);
    // A frozen server's idle connections would time out as it wakes.
    agent.destroy();
    return tail;
  };
  try {
    for (const name of NAMES) {
      servers[name] = await startServer(`database-${name}`, env);
      await once(name);
    }
    return await interleave(NAMES, 5, once);
  } finally {
    for (const server of Object.values(servers)) await server.stop();
  }
}

export async function run(only) {
  // It shares the second core with wrk.
  const postgres = await startPostgres(await freePort(), ["taskset", "-c", "1"]);
  const env = { DATABASE_URL: postgres.urlOf("postgres") };
  const contenders = Object.fromEntries(NAMES.map((name) => [name, [`database-${name}`, env]]));
  const [costs, speeds] = [[], []];
  try {
    await postgres.run(SCHEMA);
    for (const key of chosen(Object.keys(LOADS), only)) {
      const { name, rate } = LOADS[key];
      const results = await measure(contenders, LOADS[key], RUNTIMES.node, (all) => all);
      const of = (server, figure) => results[server].map((result) => result[figure]);
      const versus = (peer) => summary(ratios(of("wholly", "cpu"), of(peer, "cpu")));
      costs.push([
        name,
        Math.round(median(of("wholly", "cpu"))),
        ...Object.keys(PEERS).map(versus),
      ]);
      const late = await tails(LOADS[key], env);
      const cellOf = (server) =>
        `${Math.round(median(of(server, "rate")))}; ${median(late[server]).toFixed(1)}`;
      speeds.push([`${name}, at ${rate}/s`, ...NAMES.map(cellOf)]);
    }
  } finally {
    await postgres.stop();
  }
  printTable(
    ["The server's CPU time", "µs a request", ...Object.values(PEERS).map((name) => `÷ ${name}`)],
    costs,
  );
  printTable(
    ["Most requests/s; the 99th percentile in ms", "Wholly", ...Object.values(PEERS)],
    speeds,
  );
}
