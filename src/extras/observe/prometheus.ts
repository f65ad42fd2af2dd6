import { collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import type { AnyContext, Observer } from "../../index.js";
import { checkOptionNames } from "../../util/options.js";
import { methodLabel, routeLabel, statusLabel } from "./labels.js";

/** The options of `prometheus`. */
export interface PrometheusOptions {
  /** Default: a new one, which also gets prom-client's process metrics. */
  readonly registry?: Registry;
  /** Upper bounds of the duration histogram, in seconds. Default: 5 ms to 10 s. */
  readonly buckets?: readonly number[];
}

/** An observer, with the route that serves what it measures. */
export interface Metrics extends Observer {
  readonly registry: Registry;
  /** For `app.get("/metrics", metrics.route)`. */
  readonly route: (c: AnyContext) => Promise<string>;
}

/**
 * Measures `http_request_duration_seconds` by method, route and status, and requests in flight.
 *
 * @example
 * const metrics = prometheus();
 * const app = new Handler({ observers: [metrics] });
 * app.get("/metrics", metrics.route);
 */
export function prometheus(options: PrometheusOptions = {}): Metrics {
  checkOptionNames(options, ["registry", "buckets"], "prometheus");
  const registry = options.registry ?? new Registry();
  if (options.registry === undefined) collectDefaultMetrics({ register: registry });
  const durations = new Histogram({
    name: "http_request_duration_seconds",
    help: "Time from the start of a request until its response had gone.",
    labelNames: ["method", "route", "status"],
    registers: [registry],
    ...(options.buckets && { buckets: [...options.buckets] }),
  });
  const inFlight = new Gauge({
    name: "http_requests_in_flight",
    help: "Requests that have begun and not yet ended.",
    registers: [registry],
  });
  return {
    registry,
    begin: () => inFlight.inc(),
    commit(c, outcome) {
      inFlight.dec();
      const status = statusLabel(outcome);
      const labels = { method: methodLabel(c), route: routeLabel(c) ?? "unmatched", status };
      durations.observe(labels, outcome.duration / 1000);
    },
    route(c) {
      c.res.headers.set("content-type", registry.contentType);
      c.res.headers.set("cache-control", "no-store");
      return registry.metrics();
    },
  };
}
