import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import {
  InMemorySpanExporter,
  NodeTracerProvider,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-node";
import { expect, test } from "vitest";
import { tracing } from "wholly/observe/otel";
import { prometheus } from "wholly/observe/prometheus";
import { listen, makeApp, text } from "../support/drivers.ts";
import { node } from "../support/processes.ts";

test("the duration metric follows the conventions, skips probes, and has 499 for a client that left", async () => {
  const [reader, spans, counts] = [
    new (class extends MetricReader {})(),
    new InMemorySpanExporter(),
    prometheus(),
  ];
  const tracerProvider = new NodeTracerProvider({
    spanProcessors: [new SimpleSpanProcessor(spans)],
  });
  const meterProvider = new MeterProvider({ readers: [reader] });
  const { app, outcomes } = makeApp({
    observers: [tracing({ tracerProvider, meterProvider }), counts],
  });
  const leaving = new AbortController();
  app.health();
  app.get("/fails/:id", () => Promise.reject(new RangeError("no")));
  app.get(
    "/left",
    (c) =>
      new Promise((resolve) => [
        c.signal.addEventListener("abort", () => resolve("late")),
        leaving.abort(),
      ]),
  );
  const { url } = await listen(app);
  for (const path of ["/readyz", "/fails/1"]) await text(fetch(url + path));
  await fetch(`${url}/left`, { signal: leaving.signal }).catch(() => {});
  await expect.poll(() => outcomes).toHaveLength(3);

  const [{ descriptor, dataPoints }] = (await reader.collect()).resourceMetrics.scopeMetrics[0]
    .metrics;
  expect(descriptor).toMatchObject({ name: "http.server.request.duration", unit: "s" });
  const common = {
    "http.request.method": "GET",
    "url.scheme": "http",
    "network.protocol.version": "1.1",
  };
  expect(dataPoints.map(({ attributes }) => attributes)).toEqual([
    {
      ...common,
      "http.route": "/fails/:id",
      "http.response.status_code": 500,
      "error.type": "RangeError",
    },
    { ...common, "http.route": "/left", "http.response.status_code": 499 },
  ]);
  expect(
    spans
      .getFinishedSpans()
      .map(({ name, attributes }) => [name, attributes["http.response.status_code"]]),
  ).toEqual([
    ["GET /fails/:id", 500],
    ["GET /left", undefined],
  ]);
  expect(await counts.registry.metrics()).toContain('route="/left",status="499"');
});

test("beside the HTTP instrumentation there is one span and one metric, both with the route", async () => {
  const { stdout, stderr } = await node(["test/fixtures/instrumented.js"]).exited;
  expect([stderr, JSON.parse(stdout)]).toEqual([
    "",
    {
      spans: [
        ["query", "GET /notes/:id"],
        ["GET /notes/:id", null],
      ],
      metrics: [["http.server.request.duration", "/notes/:id"]],
    },
  ]);
});

test("an upload that expects 100 Continue gets the instrumentation's span, without its secret", async () => {
  const { stdout, stderr } = await node(["test/fixtures/instrumented-upload.js"]).exited;
  expect([stderr, JSON.parse(stdout)]).toMatchObject([
    "",
    [["@opentelemetry/instrumentation-http", { "url.query": "ticket=REDACTED" }]],
  ]);
  expect(stdout).not.toContain("hush");
});

test.each([
  ["ticket=a&code=b&page=2", "ticket=REDACTED&code=REDACTED&page=2"],
  ["%63ode=a&Access_Token=b=c&flag", "%63ode=REDACTED&Access_Token=REDACTED&flag"],
  ["user%5Bpassword%5D=a&key[]=b", "user%5Bpassword%5D=REDACTED&key[]=REDACTED"],
  ["next=%2Fback%3Fcode%3Da&to=/b?c=d", "next=REDACTED&to=/b?c=d"],
  ["password[first]=a&password_again=a", "password[first]=REDACTED&password_again=REDACTED"],
  ["zipcode=1&q=code&monkey=2", "zipcode=1&q=code&monkey=2"],
])("a span has the query %s as %s", async (query, recorded) => {
  const spans = new InMemorySpanExporter();
  const spanProcessors = [new SimpleSpanProcessor(spans)];
  const tracerProvider = new NodeTracerProvider({ spanProcessors });
  const { app } = makeApp({ observers: [tracing({ tracerProvider })] });
  await text(app.request(`/?${query}`));
  await expect.poll(() => spans.getFinishedSpans()[0]?.attributes["url.query"]).toBe(recorded);
});
