// node bench/soak.js [requests]: mixed load on loopback, against a server with a 128 MB heap.
// The requests take turns over HTTP/1.1, HTTPS, HTTP/2 and cleartext HTTP/2.
import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import { connect } from "node:http2";
import https from "node:https";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { SignJWT } from "jose";
import { WebSocket } from "ws";
import { here, printTable } from "./measure.js";

const TOTAL = Number(process.argv[2] ?? 1_000_000);
const CLIENTS = 64;
const MAX_MINUTES = 30;
const TITLES = { en: "Not Found", de: "Nicht gefunden", fr: "Introuvable", ja: "見つかりません" };
const OVERSIZED = Buffer.alloc(200_000, "x");

const TOKEN = await new SignJWT({ sub: "soak" })
  .setProtectedHeader({ alg: "HS256" })
  .sign(Buffer.alloc(32, "s"));

const server = fork(here("soak-server.js"), {
  execArgv: ["--max-old-space-size=128", "--expose-gc"],
});
server.on("exit", (code, signal) => assert.fail(`The server died: ${code ?? signal}`));
setTimeout(() => assert.fail(`Not finished after ${MAX_MINUTES} minutes.`), MAX_MINUTES * 60_000);
const [urls] = await once(server, "message");
const ca = readFileSync(here("../test/fixtures/loopback.pem"));

/** Each client gives the request, and a function that waits for the head of its response. */
function http1(url, library) {
  const agent = new library.Agent({ keepAlive: true, ca });
  return (method, path, headers) => {
    const sent = library.request(url + path, { agent, method, headers });
    const head = async () => {
      const [body] = await once(sent, "response");
      return { status: body.statusCode, headers: body.headers, body };
    };
    return { sent, head };
  };
}

/** Node ends a connection on which a client resets too many streams, so each serves a share. */
function http2(url) {
  let [session, uses] = [undefined, 0];
  return (method, path, headers) => {
    if (uses++ % 10_000 === 0) {
      const old = session;
      setTimeout(() => old?.close(), 1000);
      session = connect(url, { ca, maxSessionMemory: 100 });
    }
    const sent = session.request({ ":method": method, ":path": path, ...headers });
    const head = async () => {
      const [received] = await once(sent, "response");
      return { status: received[":status"], headers: received, body: sent };
    };
    return { sent, head };
  };
}

const PROTOCOLS = [http1(urls[0], http), http1(urls[1], https), http2(urls[2]), http2(urls[3])];
const protocolOf = (id) => (id >> 2) % 4;

// 1,001 is odd, so every kind of request meets every locale and protocol.
const localeOf = (id) => Object.keys(TITLES)[id % 4];

/** No two requests have the same Accept or Accept-Language, and every 16th has a tag of its own. */
function open(id, path, body) {
  const headers = {
    accept: `application/json, application/x-${id};q=0.5`,
    "accept-language": `${localeOf(id)}${id % 16 ? "" : `-x-${id}`}, x-${id};q=0.1`,
    "content-type": "application/json",
    "x-request-id": id,
    ...(path === "/orders" && {
      authorization: `Bearer ${TOKEN}`,
      "if-match": '"1"',
      "idempotency-key": `${id}`,
    }),
  };
  const request = PROTOCOLS[protocolOf(id)](body ? "POST" : "GET", path, headers);
  request.sent.end(body);
  return request;
}

async function answer(id, path, { body, status = 200, pause = 0 } = {}) {
  const response = await open(id, path, body).head();
  if (pause) await sleep(pause);
  assert.deepEqual([response.status, response.headers["x-request-id"]], [status, String(id)]);
  return text(response.body);
}

async function problem(id, path, options) {
  const found = JSON.parse(await answer(id, path, options));
  assert.equal(found.requestId, String(id));
  return found;
}

async function pieces(id, lines, pause) {
  assert.ok(
    (await answer(id, `/pieces/${id}/${lines}`, { pause })) === `${id}\n`.repeat(lines),
    `Mixed body for ${id}`,
  );
}

async function leaveAfterFirstChunk(id, path, whole) {
  for await (const chunk of (await open(id, path).head()).body)
    return assert.ok(whole.startsWith(chunk), `Mixed body for ${id}`);
}

async function leaveEarly(id) {
  const sent = open(id, "/slow").sent.on("error", () => {});
  if (!sent.writableFinished) await once(sent, "finish");
  await sleep(10);
  sent.destroy();
}

/** Half of the sockets are closed, and half are dropped. */
async function talk(id) {
  const socket = new WebSocket(`${urls[protocolOf(id) % 3]}/socket`, { ca });
  await once(socket, "open");
  socket.send(`${id}`);
  assert.equal(`${await once(socket, "message").then(([data]) => data)}`, `${id}`);
  if (id % 2) socket.close();
  else socket.terminate();
  await once(socket, "close");
}

/** Each kind of request, with how many of every 1,001 it makes. */
const MIX = [
  [
    330,
    async (id) =>
      assert.equal(await answer(id, `/json/${id}`), `{"id":"${id}","locale":"${localeOf(id)}"}`),
  ],
  [150, async (id) => assert.equal(await answer(id, "/echo", { body: `[${id}]` }), `[${id}]`)],
  [100, async (id) => assert.equal(await answer(id, "/orders", { body: "{}" }), `${id}`)],
  [20, talk],
  [200, (id) => pieces(id, 400)],
  [
    80,
    async (id) =>
      assert.equal(
        (await problem(id, `/missing/${id}`, { status: 404 })).title,
        TITLES[localeOf(id)],
      ),
  ],
  [40, (id) => problem(id, "/echo", { body: "{", status: 400 })],
  [50, (id) => problem(id, `/pieces/${id}/400?fail=1`, { status: 500 })],
  [10, (id) => problem(id, "/echo", { body: OVERSIZED, status: 413 })],
  [1, (id) => pieces(id, 800_000, 100)],
  [4, (id) => leaveAfterFirstChunk(id, `/pieces/${id}/40000`, `${id}\n`.repeat(40_000))],
  [8, (id) => leaveAfterFirstChunk(id, `/events/${id}`, `data: ${id}\n\n`.repeat(10_000))],
  [8, leaveEarly],
].flatMap(([share, send]) => Array(share).fill(send));

async function sample() {
  await sleep(500);
  server.send("sample");
  return (await once(server, "message"))[0];
}

const startedAt = performance.now();
const samples = [];
let sent = 0;
for (let fifth = 1; fifth <= 5; fifth++) {
  const client = async () => {
    // Stepping by a number that shares no factor with the mix spreads the kinds out.
    while (sent < (TOTAL * fifth) / 5) await MIX[(++sent * 380) % MIX.length](sent);
  };
  await Promise.all(Array.from({ length: CLIENTS }, client));
  samples.push({ sent, ...(await sample()) });
}

const megabytes = (bytes) => (bytes / 2 ** 20).toFixed(1);
printTable(
  ["Requests", "Heap MB", "Buffers MB", "Resident MB"],
  samples.map((each) => [
    each.sent,
    ...[each.heapUsed, each.arrayBuffers, each.rss].map(megabytes),
  ]),
);
const [first, last] = [samples[0], samples.at(-1)];
assert.deepEqual(
  [last.begun, last.committed, last.lent, last.sockets, last.surprises],
  [TOTAL, TOTAL, 0, 0, 0],
);
assert.ok(last.heapUsed < first.heapUsed + 2 * 2 ** 20, "The heap grew.");
assert.ok(last.rss < first.rss * 1.5, "Resident memory grew.");
console.log(
  `${TOTAL} requests in ${Math.round((performance.now() - startedAt) / 1000)} s: every answer right, every buffer returned.`,
);
process.exit(0);
