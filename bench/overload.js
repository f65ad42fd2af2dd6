import { Agent } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { ask, flood } from "./fixed-rate.js";
import { interleave, median, printTable, startServer } from "./measure.js";

const SECONDS = 4;
const CONNECTIONS = 500;
const CASES = [
  ["2 ms of computing", "/compute", { maxLag: 50 }],
  ["20 ms on one of ten connections", "/wait", { maxInFlight: 30 }],
];

async function capacityOf(url, agent) {
  const end = performance.now() + 2000;
  let answers = 0;
  const client = async () => {
    for (; performance.now() < end; answers++) await ask(url, agent);
  };
  await Promise.all(Array.from({ length: 20 }, client));
  return answers / 2;
}

async function withServer(options, work) {
  const server = await startServer("overload", { SERVE: JSON.stringify(options) });
  const agent = new Agent({
    keepAlive: true,
    maxSockets: CONNECTIONS,
    maxFreeSockets: CONNECTIONS,
  });
  // As a balancer keeps them, the connections are open beforehand.
  await Promise.all(Array.from({ length: CONNECTIONS }, () => ask(`${server.url}/hello`, agent)));
  await sleep(200);
  try {
    return await work(server.url, agent);
  } finally {
    agent.destroy();
    await server.stop();
  }
}

export async function run() {
  const rows = [];
  for (const [name, path, shedding] of CASES) {
    const capacity = await withServer({}, (url, agent) => capacityOf(url + path, agent));
    const limits = { none: {}, [`\`${Object.entries(shedding)[0].join(": ")}\``]: shedding };
    const results = await interleave(Object.keys(limits), 3, (limit) =>
      withServer(limits[limit], (url, agent) => flood(url + path, agent, 2 * capacity, SECONDS)),
    );
    for (const [limit, rounds] of Object.entries(results)) {
      const figures = ["served", "refused", "middle", "tail"].map((figure) =>
        median(rounds.map((round) => round[figure])),
      );
      rows.push([name, limit, ...[2 * capacity, ...figures].map(Math.round)]);
    }
  }
  printTable(
    ["Route", "Limit", "Sent/s", "Served/s", "Refused %", "Median ms", "99th percentile ms"],
    rows,
  );
}
