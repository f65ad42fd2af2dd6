import {
  type Attributes,
  context,
  createContextKey,
  type Histogram,
  type MeterProvider,
  metrics,
  propagation,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  type TextMapGetter,
  type TracerProvider,
  trace,
} from "@opentelemetry/api";
import type { Context, HttpError, Observer, Outcome } from "../../index.js";
import { checkOptionNames } from "../../util/options.js";
import { methodLabel, routeLabel, statusLabel } from "./labels.js";
import { redactQuery } from "./redact.js";

/** The options of `tracing`. */
export interface TracingOptions {
  /** Default: the one that is registered globally. */
  readonly tracerProvider?: TracerProvider;
  /** The same for the metric. */
  readonly meterProvider?: MeterProvider;
  /** Leaves requests out, before their route is known. Default: those for the health probes. */
  readonly skip?: (c: Context) => boolean;
}

/** What OpenTelemetry's HTTP instrumentation leaves in the context, to learn the route from a framework. */
interface Instrumented {
  readonly span: Span;
  route?: string | undefined;
}

const INSTRUMENTED = createContextKey("OpenTelemetry SDK Context Key RPC_METADATA");

/** In seconds, as the conventions advise. */
const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

const HEADERS: TextMapGetter<Context> = {
  keys: (c) => Object.keys(c.headers),
  get: (c, name) => c.header(name),
};

/**
 * An OpenTelemetry server span and `http.server.request.duration` for each request, by the stable HTTP semantic conventions.
 * It continues an incoming trace, and is the active span inside middleware and routes.
 *
 * @example
 * const app = new Handler({ observers: [tracing()] });
 */
export function tracing(options: TracingOptions = {}): Observer {
  checkOptionNames(options, ["tracerProvider", "meterProvider", "skip"], "tracing");
  const { skip = isProbe } = options;
  const tracer = (options.tracerProvider ?? trace).getTracer("wholly");
  const spans = new WeakMap<Context, Span>();
  const borrowed = new WeakMap<Context, Span>();
  const joined = new WeakSet<Instrumented>();
  let durations: Histogram | undefined;
  return {
    around(c, run) {
      const outer = context.active().getValue(INSTRUMENTED) as Instrumented | undefined;
      // A request that a route makes to the app itself finds its parent's here.
      if (outer !== undefined && !joined.has(outer)) {
        joined.add(outer);
        borrowed.set(c, outer.span);
        redactUrls(outer.span);
        // It reads the route when the response closes, which may be before any observer is called.
        const { route } = outer;
        Object.defineProperty(outer, "route", { get: () => routeLabel(c) ?? route, set() {} });
        return run();
      }
      if (skip(c)) return run();
      // A client's request does not continue the active context: on a kept-alive connection that may be an earlier request's.
      const parent = c.parent ? context.active() : propagation.extract(ROOT_CONTEXT, c, HEADERS);
      const start = { kind: SpanKind.SERVER, attributes: attributesOf(c) };
      const span = tracer.startSpan(nameOf(c), start, parent);
      spans.set(c, span);
      context.with(trace.setSpan(parent, span), run);
    },
    abort(c, error) {
      if (error.status >= 500) borrowed.get(c)?.recordException(thrownOf(error) ?? error);
    },
    commit(c, outcome) {
      const span = spans.get(c);
      if (span === undefined) return;
      const result = resultOf(c, outcome);
      finish(span, c, outcome, result);
      // Made late, because a meter from before the SDK was registered would stay mute.
      durations ??= (options.meterProvider ?? metrics)
        .getMeter("wholly")
        .createHistogram("http.server.request.duration", {
          description: "Duration of HTTP server requests.",
          unit: "s",
          advice: { explicitBucketBoundaries: BUCKETS },
        });
      const version = versionOf(c);
      durations.record(outcome.duration / 1000, {
        "http.request.method": methodLabel(c),
        "url.scheme": c.connection.scheme,
        ...(version && { "network.protocol.version": version }),
        ...result,
      });
    },
  };
}

/** The instrumentation's span has the query under one of these names, by its version of the conventions. */
function redactUrls(span: Span): void {
  const { attributes = {} } = span as { attributes?: Attributes };
  for (const name of ["url.query", "url.full", "http.target", "http.url"]) {
    const value = attributes[name];
    if (typeof value !== "string") continue;
    const start = name === "url.query" ? 0 : value.indexOf("?") + 1 || value.length;
    span.setAttribute(name, value.slice(0, start) + redactQuery(value.slice(start)));
  }
}

function isProbe(c: Context): boolean {
  return c.match(c.method)?.route.definition.probe === true;
}

function versionOf(c: Context): string | undefined {
  return c.connection.httpVersion?.replace(/^2\.0$/, "2");
}

function thrownOf(error: HttpError | undefined): Error | undefined {
  return error?.cause instanceof Error ? error.cause : undefined;
}

function nameOf(c: Context): string {
  const method = methodLabel(c) === "_OTHER" ? "HTTP" : c.method;
  return c.route ? `${method} ${routeLabel(c)}` : method;
}

function attributesOf(c: Context): Attributes {
  const { scheme, host: authority, remoteAddress } = c.connection;
  const [, path, query = ""] = /^([^?]*)\??(.*)$/s.exec(c.originalUrl) ?? [];
  const [, host, port] = /^\[?(.+?)\]?(?::(\d+))?$/.exec(authority ?? "") ?? [];
  const method = methodLabel(c);
  return {
    "http.request.method": method,
    "http.request.method_original": method === c.method ? undefined : c.method,
    "url.path": path,
    "url.query": redactQuery(query) || undefined,
    "url.scheme": scheme,
    "server.address": host,
    "server.port": host && Number(port ?? (scheme === "https" ? 443 : 80)),
    "client.address": c.ip,
    "network.peer.address": remoteAddress,
    "network.protocol.version": versionOf(c),
    "user_agent.original": c.header("user-agent"),
  };
}

/** What the span and the metric both say of the end. For a server, a 4xx is the client's fault. */
function resultOf(c: Context, outcome: Outcome): Attributes {
  const { status, error } = outcome;
  const route = routeLabel(c);
  const hasFailed = status >= 500 || (error !== undefined && error.status >= 500);
  return {
    ...(route !== undefined && { "http.route": route }),
    "http.response.status_code": statusLabel(outcome),
    ...(hasFailed && { "error.type": thrownOf(error)?.name ?? String(status) }),
  };
}

function finish(span: Span, c: Context, outcome: Outcome, result: Attributes): void {
  const { error, clientLeftEarly } = outcome;
  span.updateName(nameOf(c));
  // The conventions give a status only if one was sent.
  const wasSent = !clientLeftEarly;
  span.setAttributes(wasSent ? result : { ...result, "http.response.status_code": undefined });
  if ("error.type" in result) {
    span.setStatus({ code: SpanStatusCode.ERROR });
    if (error) span.recordException(thrownOf(error) ?? error);
  }
  span.end();
}
