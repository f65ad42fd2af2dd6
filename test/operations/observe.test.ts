import { Writable } from "node:stream";
import { SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import {
  InMemorySpanExporter,
  NodeTracerProvider,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-node";
import pino from "pino";
import { Registry } from "prom-client";
import { expect, test } from "vitest";
import { accessLog, logFields } from "wholly/observe";
import { currentRequest, requestContext } from "wholly/observe/context";
import { tracing } from "wholly/observe/otel";
import { prometheus } from "wholly/observe/prometheus";
import { sleep } from "../support/async.ts";
import { json, onBothDrivers, post, text } from "../support/drivers.ts";

const spans = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }).register();

onBothDrivers((start) => {
  test("the access log writes JSON, readable lines, or to pino, with a route's own fields", async () => {
    const lines = { json: [], pretty: [], pino: [] };
    const sink = new Writable({
      write: (line, _, done) => done(null, lines.pino.push(String(line))),
    });
    const { app, request } = await start({
      observers: [
        accessLog({ write: (line) => lines.json.push(line), skip: (c) => c.path === "/skipped" }),
        accessLog({ write: (line) => lines.pretty.push(line), format: "pretty" }),
        accessLog({ logger: pino(sink) }),
      ],
    });
    app.get("/notes/:id", (c) => {
      logFields(c, { user: "a\nb", status: "forged" });
      return "hello";
    });
    await text(request("/notes/7?token=secret", { headers: { "x-request-id": "id-1" } }));
    await text(request("/skipped"));
    await expect.poll(() => [lines.json.length, lines.pino.length]).toEqual([1, 2]);
    const entry = {
      requestId: "id-1",
      method: "GET",
      route: "/notes/:id",
      path: "/notes/7",
      status: 200,
      bytes: 5,
      user: "a\nb",
    };
    expect([JSON.parse(lines.json[0]), JSON.parse(lines.pino[0])]).toMatchObject([entry, entry]);
    expect(lines.pretty[0]).toMatch(
      /^\d\d:\d\d:\d\d GET \/notes\/7 200 [\d.]+ ms 5 B id-1 user="a\\nb"/,
    );
    expect(JSON.stringify(lines)).not.toContain("secret");
  });

  test("metrics are labelled by pattern, never by what a client made up", async () => {
    const metrics = prometheus({ registry: new Registry() });
    const { app, request, outcomes } = await start({ observers: [metrics] });
    app.get("/notes/:id", () => "");
    app.get("/metrics", metrics.route);
    for (const path of ["/notes/1", "/notes/2", "/made-up"]) await text(request(path));
    await text(request("/made-up", { method: "PURGE" }));
    await expect.poll(() => outcomes).toHaveLength(4);
    const body = await text(request("/metrics"));
    expect(body).toContain(
      'http_request_duration_seconds_count{method="GET",route="/notes/:id",status="200"} 2',
    );
    expect(body).toContain('_count{method="_OTHER",route="unmatched",status="404"} 1');
    expect(body).toContain("http_requests_in_flight 1");
    expect(body).not.toContain("made-up");
  });

  test("a server span continues the trace, and is active in the route across await", async () => {
    spans.reset();
    const { app, request } = await start({ observers: [tracing()] });
    app.post("/notes/:id", async (c) => {
      await c.decode();
      await sleep(2);
      trace.getTracer("test").startSpan("query").end();
    });
    const [traceId, parentId] = ["a".repeat(32), "b".repeat(16)];
    await request(
      "/notes/7?a=1&sig=secret",
      post("1", "application/json", { traceparent: `00-${traceId}-${parentId}-01` }),
    );
    await expect.poll(() => spans.getFinishedSpans()).toHaveLength(2);
    const [inner, server] = spans.getFinishedSpans();
    expect(inner.parentSpanContext.spanId).toBe(server.spanContext().spanId);
    expect([
      server.name,
      server.kind,
      server.spanContext().traceId,
      server.parentSpanContext.spanId,
    ]).toEqual(["POST /notes/:id", SpanKind.SERVER, traceId, parentId]);
    expect(server.attributes).toMatchObject({
      "http.request.method": "POST",
      "http.route": "/notes/:id",
      "http.response.status_code": 204,
      "url.path": "/notes/7",
      "url.query": "a=1&sig=REDACTED",
      "url.scheme": "http",
    });
  });

  test("only a 5xx marks a span as an error, and requests do not share a trace", async () => {
    spans.reset();
    const { app, request } = await start({ observers: [tracing()] });
    app.get("/fail", () => Promise.reject(new TypeError("boom")));
    for (const path of ["/fail", "/missing"]) await text(request(path));
    await expect.poll(() => spans.getFinishedSpans()).toHaveLength(2);
    const [failed, missing] = spans.getFinishedSpans();
    expect([failed.status.code, failed.attributes["error.type"], failed.events[0].name]).toEqual([
      SpanStatusCode.ERROR,
      "TypeError",
      "exception",
    ]);
    expect([missing.name, missing.status.code, missing.parentSpanContext]).toEqual([
      "GET",
      SpanStatusCode.UNSET,
      undefined,
    ]);
  });

  test("the current request is each request's own, and only with the observer", async () => {
    const route = async (c) => {
      await c.decode();
      await sleep(Math.random() * 10);
      return currentRequest() === c;
    };
    const [on, off] = [await start({ observers: [requestContext()] }), await start()];
    for (const { app } of [on, off]) app.post("/", route);
    expect(
      await Promise.all(Array.from({ length: 20 }, () => json(on.request("/", post("1"))))),
    ).toEqual(Array(20).fill(true));
    expect([await json(off.request("/", post("1"))), currentRequest()]).toEqual([false, undefined]);
  });
});
