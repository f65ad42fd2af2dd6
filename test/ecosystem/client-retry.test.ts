import { expect, test, vi } from "vitest";
import { HttpError, sse } from "wholly";
import { createClient } from "wholly/client";
import { idempotency } from "wholly/middleware";
import { gate, sleep } from "../support/async.ts";
import { listen, makeApp } from "../support/drivers.ts";

/** A client whose server gives these answers in turn, and then a success. */
function scripted(answers, options = {}) {
  const requests = [];
  const fetch = async (request) => {
    const answer = answers[requests.length] ?? Response.json("ok");
    requests.push({
      key: request.headers.get("idempotency-key"),
      body: await request.text(),
      at: Date.now(),
    });
    if (answer instanceof Error) throw answer;
    return typeof answer === "number" ? new Response(null, { status: answer }) : answer;
  };
  return {
    requests,
    client: createClient({ baseUrl: "http://app.test", fetch, retry: 2, ...options }),
  };
}

const cutShort = () =>
  new Response(new ReadableStream({ pull: (stream) => stream.error(new TypeError("terminated")) }));

test.each([
  ["get", {}, [503, new TypeError("fetch failed")], 3, true],
  ["get", {}, [cutShort()], 2, true],
  ["get", {}, [502, 502, 502], 3, false],
  ["get", {}, [404], 1, false],
  ["get", {}, [new Response(null, { status: 429, headers: { "retry-after": "3600" } })], 1, false],
  ["post", {}, [503], 1, false],
  ["put", {}, [503], 1, false],
  ["post", { idempotencyKey: true }, [500, 429], 3, true],
  ["post", { idempotencyKey: "a" }, [409], 1, false],
  [
    "post",
    { headers: { "Idempotency-Key": "a" } },
    [Response.json({ code: "idempotency_in_progress" }, { status: 409 })],
    2,
    true,
  ],
])("%s with %j (%#)", async (method, input, answers, tries, ok) => {
  const { client, requests } = scripted(answers);
  expect([(await client.try[method]("/", input)).ok, requests.length]).toEqual([ok, tries]);
});

test("all tries of a call have one key and one body, and the next call has another key", async () => {
  const { client, requests } = scripted([503]);
  const input = { body: { sum: 5 }, idempotencyKey: true };
  await client.post("/", input);
  await client.post("/", input);
  const [first, again, next] = requests;
  expect([again.key, again.body, next.key === first.key]).toEqual([first.key, '{"sum":5}', false]);
});

test("pauses grow, differ, and honour Retry-After in both forms", async ({ onTestFinished }) => {
  vi.useFakeTimers({ toFake: ["Date", "setTimeout", "clearTimeout"], now: 0 });
  onTestFinished(() => vi.useRealTimers());
  const pausesOf = async (answers) => {
    const { client, requests } = scripted(answers, { retry: 9 });
    let isDone = false;
    client.get("/").then(() => (isDone = true));
    while (!isDone) await vi.advanceTimersToNextTimerAsync();
    return requests.slice(1).map(({ at }, before) => at - requests[before].at);
  };
  const after = (value) => new Response(null, { status: 503, headers: { "retry-after": value } });
  const asked = await pausesOf([after(new Date(20_000).toUTCString()), after("7")]);
  expect(asked.map((pause) => Math.floor(pause / 1000))).toEqual([20, 7]);
  const past = await pausesOf([after("0"), after(new Date(0).toUTCString())]);
  expect(Math.min(...past)).toBeGreaterThanOrEqual(50);
  const [one, other] = [await pausesOf(Array(9).fill(503)), await pausesOf(Array(9).fill(503))];
  expect([one[0] <= 100, one[4] >= 800, one[8] <= 5000]).toEqual([true, true, true]);
  expect(one).not.toEqual(other);
});

test("a signal and the timeout end the pause, and nothing more is sent", async () => {
  const slow = () => new Response(null, { status: 503, headers: { "retry-after": "30" } });
  const { client, requests } = scripted([slow(), slow()], { timeout: 200 });
  await expect(client.get("/", { signal: AbortSignal.timeout(20) })).rejects.toThrow(/abort/);
  await expect(client.get("/")).rejects.toThrow(/200 ms/);
  expect(requests).toHaveLength(2);
});

test.each([true, 'a, "b" \\'])(
  "a write whose answer is lost happens once, with the key %j",
  async (idempotencyKey) => {
    const { app } = makeApp();
    let [runs, sent] = [0, 0];
    app.post("/", { use: [idempotency()] }, () => ++runs);
    const fetch = async (request) => {
      const response = await app.fetch(request);
      return ++sent === 1 ? Promise.reject(new TypeError("fetch failed")) : response;
    };
    const client = createClient({ baseUrl: "http://app.test", fetch, retry: 1 });
    expect([await client.post("/", { idempotencyKey }), sent]).toEqual([1, 2]);
  },
);

/** Counts to five from Last-Event-ID, and calls `after` behind each event. */
function counter(after) {
  const { app } = makeApp();
  const resumed = [];
  app.get("/", (c) => {
    const last = c.header("last-event-id");
    if (resumed.push(last) === 2) throw new HttpError(503);
    return sse(async function* () {
      for (let id = Number(last ?? 0) + 1; id <= 5; id++) {
        yield { id: `${id}`, data: id };
        await after(id);
      }
    });
  });
  return { app, resumed };
}

async function collect(events, onEach = () => {}) {
  const all = [];
  for await (const { data } of await events) onEach(all.push(data));
  return all;
}

test("events resume after a cut, and not after their end", async () => {
  const { app, resumed } = counter((id) => id % 2 === 0 && sleep(20).then(() => JSON.parse("{")));
  const client = createClient({ baseUrl: (await listen(app)).url, retry: 1 });
  expect([await collect(client.get("/")), resumed]).toEqual([
    [1, 2, 3, 4, 5],
    [undefined, "2", "2", "4"],
  ]);
});

test("events resume on the next server after a shutdown", async () => {
  const old = await listen(counter((id) => id === 2 && gate().opened).app);
  const client = createClient({ baseUrl: old.url, retry: 8 });
  const deploy = () => old.close().then(() => listen(counter(() => {}).app, { port: old.port }));
  expect(await collect(client.get("/"), (count) => count === 2 && deploy())).toEqual([
    1, 2, 3, 4, 5,
  ]);
});

test("a page in place of resumed events is an error, and a 204 their end", async () => {
  const unfinished = () =>
    new Response("data: 1\n\n: shutdown\n", { headers: { "content-type": "text/event-stream" } });
  await expect(
    collect(scripted([unfinished(), new Response("Maintenance")]).client.get("/")),
  ).rejects.toMatchObject({ name: "ClientError" });
  expect(await collect(scripted([unfinished(), 204]).client.get("/"))).toEqual([1]);
});

test("an event with an empty ID clears Last-Event-ID", async () => {
  const bodies = ["id: 1\ndata: 1\n\n: shutdown\n", "id:\ndata: 2\n\n: shutdown\n", "data: 3\n\n"];
  const sent = [];
  const fetch = (request) => {
    sent.push(request.headers.get("last-event-id"));
    return new Response(bodies.shift(), { headers: { "content-type": "text/event-stream" } });
  };
  await collect(createClient({ baseUrl: "http://app.test", fetch, retry: 1 }).get("/"));
  expect(sent).toEqual([null, "1", null]);
});
