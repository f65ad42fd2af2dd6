import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { get } from "node:http";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { pinnedNode } from "../test/runtimes/nodes.js";

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export function quantile(values, share) {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (sorted.length - 1) * share;
  return sorted[Math.floor(at)] + (sorted[Math.ceil(at)] - sorted[Math.floor(at)]) * (at % 1);
}

export const median = (values) => quantile(values, 0.5);

/** The median, and the quartiles as its spread. */
export function summary(values, digits = 2) {
  const [low, middle, high] = [0.25, 0.5, 0.75].map((share) =>
    quantile(values, share).toFixed(digits),
  );
  return `${middle} (${low}–${high})`;
}

export const ratios = (tops, bottoms) => tops.map((top, round) => top / bottoms[round]);

/** Measures every contender in every round, starting with another each time. Gives lists by name. */
export async function interleave(names, rounds, measure) {
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const at of names.keys()) {
      const name = names[(at + round) % names.length];
      results[name].push(await measure(name));
    }
  }
  return results;
}

/** Those of a list that an argument such as `node24,post` names, or all if it names none. */
export function chosen(all, only = "") {
  const named = all.filter((each) => only.split(",").includes(each));
  return named.length > 0 ? named : all;
}

export function printTable(head, rows) {
  const lines = [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  console.log(`${lines.join("\n")}\n`);
}

export async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}

/** The microseconds that all threads of a process have run, in user and kernel mode. */
export function cpuTimeOf(pid) {
  const times = readdirSync(`/proc/${pid}/task`).map((task) =>
    Number.parseInt(readFileSync(`/proc/${pid}/task/${task}/schedstat`, "utf8"), 10),
  );
  return times.reduce((sum, nanoseconds) => sum + nanoseconds, 0) / 1000;
}

const installed = (path) => here(`../test/runtimes/node_modules/${path}`);

/** How each runtime runs a script. All but the first are those that the tests pin. */
export const RUNTIMES = {
  node: [process.execPath],
  get node24() {
    return [pinnedNode(24)];
  },
  get node26() {
    return [pinnedNode(26)];
  },
  bun: [installed("@oven/bun-linux-x64-baseline/bin/bun")],
  deno: [
    installed("@deno/linux-x64-glibc/deno"),
    "run",
    "--no-lock",
    "-ER",
    "--allow-net=127.0.0.1",
  ],
};

/** Starts a server on the first core, and resolves at its first response. */
export async function startServer(name, env = {}, runtime = RUNTIMES.node) {
  const port = await freePort();
  const startedAt = performance.now();
  const child = spawn("taskset", ["-c", "0", ...runtime, here(`servers/${name}.js`)], {
    env: {
      ...process.env,
      ...env,
      PORT: port,
      NODE_ENV: "production",
      DENO_NO_UPDATE_CHECK: "1",
      DO_NOT_TRACK: "1",
    },
    // An access log goes to /dev/null.
    stdio: ["ignore", "ignore", "inherit"],
  });
  const kill = () => child.kill("SIGKILL");
  process.once("exit", kill);
  const stop = () => {
    process.off("exit", kill);
    kill();
    return once(child, "exit");
  };
  const url = `http://127.0.0.1:${port}`;
  while (child.exitCode === null && performance.now() - startedAt < 20_000) {
    const [response] = await once(get(`${url}/hello`, { agent: false }), "response").catch(
      () => [],
    );
    if (response?.resume().statusCode === 200)
      return { url, pid: child.pid, stop, startUp: performance.now() - startedAt };
    await sleep(2);
  }
  throw new Error(`The ${name} server did not answer.`);
}
