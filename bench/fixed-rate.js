import { once } from "node:events";
import { request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { median, quantile } from "./measure.js";

/** A GET, or with a body a POST of JSON. */
export async function ask(url, agent, body) {
  const post = body && { method: "POST", headers: { "content-type": "application/json" } };
  const [response] = await once(request(url, { agent, ...post }).end(body), "response");
  await once(response.resume(), "end");
  return response.statusCode;
}

/** Requests leave on time whatever became of earlier ones, and are timed from when they were due. */
export async function flood(url, agent, rate, seconds, body) {
  const startedAt = performance.now();
  const asked = [];
  for (let at = 0; at < rate * seconds; at++) {
    const due = startedAt + (1000 * at) / rate;
    if (due > performance.now()) await sleep(due - performance.now());
    asked.push(ask(url, agent, body).then((status) => ({ status, time: performance.now() - due })));
  }
  const all = await Promise.all(asked);
  const times = all.filter(({ status }) => status === 200).map(({ time }) => time);
  return {
    served: (1000 * times.length) / (performance.now() - startedAt),
    refused: (100 * (all.length - times.length)) / all.length,
    middle: median(times),
    tail: quantile(times, 0.99),
  };
}
