import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { here, interleave, median, printTable, ratios, startServer, summary } from "./measure.js";
import { table } from "./servers/shared.js";

const ROUNDS = Number(process.env.ROUNDS ?? 15);
const PEERS = ["fastify", "hono", "h3"];
const HEADERS = {
  accept: "application/json, text/plain, */*",
  "accept-language": "de-DE,de;q=0.9,en-US;q=0.8,en;q=0.7",
};
const USER = JSON.stringify({ name: "Ada", email: "ada@example.com", tags: ["admin", "author"] });

const LOADS = [
  { name: "small JSON", path: "/hello", answer: '{"message":"Hello, world"}' },
  {
    name: "three parameters",
    path: "/repos/ada/engine/issues/42",
    answer: '{"owner":"ada","repo":"engine","number":"42"}',
  },
  { name: "POST validated by zod", path: "/users", body: USER, answer: USER },
  { name: "thrown 404", path: "/notes/7", status: 404 },
  {
    name: "async, three middleware, locale",
    path: "/me",
    answer: '{"name":"Ada","locale":"de","steps":3}',
  },
  { name: "100 kB of HTML in pieces", path: "/table", answer: table(), comparesPool: true },
];

async function check(name, url, { path, body, status = 200, answer }) {
  const init = body
    ? { method: "POST", body, headers: { ...HEADERS, "content-type": "application/json" } }
    : { headers: HEADERS };
  const response = await fetch(url + path, init);
  const text = await response.text();
  assert.equal(response.status, status, `${name} ${path}`);
  const parse = (body) => (body.startsWith("{") ? JSON.parse(body) : body);
  if (answer) assert.deepEqual(parse(text), parse(answer), `${name} ${path}`);
  else assert.match(text, name === "wholly" ? /Nicht gefunden.*Diese Notiz/ : /No such note/);
}

/** Requests per second, from wrk on the second core. */
async function load(url, { path, body, status = 200 }, seconds) {
  const headers = Object.entries(HEADERS).flatMap(([name, value]) => ["-H", `${name}: ${value}`]);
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

/** Fresh processes every few rounds, because one process can be lucky or unlucky for its whole life. */
async function measure(names, each) {
  const rates = Object.fromEntries(names.map((name) => [name, []]));
  for (let done = 0; done < ROUNDS; done += 3) {
    const servers = {};
    for (const name of names) {
      servers[name] = await (name === "unpooled"
        ? startServer("wholly", { POOL: "off" })
        : startServer(name));
      await check(name, servers[name].url, each);
      await load(servers[name].url, each, 1);
    }
    const rounds = await interleave(names, 3, (name) => load(servers[name].url, each, 1));
    for (const name of names) {
      rates[name].push(...rounds[name]);
      await servers[name].stop();
    }
  }
  return rates;
}

export async function run(only) {
  const rows = [];
  const notes = [];
  for (const each of LOADS.filter(({ name }) => name.includes(only ?? ""))) {
    const rates = await measure(
      ["bare", "wholly", ...PEERS, ...(each.comparesPool ? ["unpooled"] : [])],
      each,
    );
    const share = (name) => ratios(rates[name], rates.bare);
    const [best] = PEERS.toSorted((a, b) => median(share(b)) - median(share(a)));
    rows.push([
      each.name,
      Math.round(median(rates.bare)),
      summary(share("wholly")),
      ...PEERS.map((name) => median(share(name)).toFixed(2)),
      summary(ratios(rates.wholly, rates[best])),
    ]);
    if (each.comparesPool)
      notes.push(`Pool on ÷ pool off: ${summary(ratios(rates.wholly, rates.unpooled))}\n`);
  }
  printTable(
    ["Load", "Bare, requests/s", "Wholly", "Fastify", "Hono", "h3", "Wholly ÷ best peer"],
    rows,
  );
  for (const note of notes) console.log(note);
}
