import {
  type Attributes,
  context,
  propagation,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  type TextMapGetter,
  type TracerProvider,
  trace,
} from "@opentelemetry/api";
import { exchangeOf } from "../lifecycle/exchange.js";
import type { Context } from "../request/context.js";
import { searchOf } from "../request/target.js";
import { checkOptionNames } from "../setup/check-options.js";
import type { Observer, Outcome } from "../setup/observer.js";
import { methodLabel, routeLabel } from "./labels.js";

/** The options of `tracing`. */
export interface TracingOptions {
  /** Default: the one that is registered globally. */
  readonly tracerProvider?: TracerProvider;
}

const HEADERS: TextMapGetter<Context> = {
  keys: (c) => Object.keys(c.headers),
  get: (c, name) => c.header(name),
};

/** The conventions name the signatures; tokens and passwords get the same care. */
const SECRET_IN_QUERY =
  /(^|&)((?:AWSAccessKeyId|sig|[\w-]*(?:Signature|Credential|token|password|secret|api[_-]?key))=)[^&]*/gi;

/**
 * An OpenTelemetry server span for each request, by the stable HTTP semantic conventions.
 * It continues an incoming trace, and is the active span inside middleware and routes.
 *
 * @example
 * const app = new Handler({ observers: [tracing()] });
 */
export function tracing(options: TracingOptions = {}): Observer {
  checkOptionNames(options, ["tracerProvider"], "tracing");
  const tracer = (options.tracerProvider ?? trace).getTracer("wholly");
  const spans = new WeakMap<Context, Span>();
  return {
    around(c, run) {
      // Not the active context: on a kept-alive connection that may be an earlier request's.
      const parent = propagation.extract(ROOT_CONTEXT, c, HEADERS);
      const start = { kind: SpanKind.SERVER, attributes: attributesOf(c) };
      const span = tracer.startSpan(nameOf(c), start, parent);
      spans.set(c, span);
      context.with(trace.setSpan(parent, span), run);
    },
    commit(c, outcome) {
      const span = spans.get(c);
      if (span) finish(span, c, outcome);
    },
  };
}

function nameOf(c: Context): string {
  const method = methodLabel(c) === "_OTHER" ? "HTTP" : c.method;
  return c.route ? `${method} ${routeLabel(c)}` : method;
}

function attributesOf(c: Context): Attributes {
  const { origin, fullPath, channel } = exchangeOf(c);
  const [, host, port] = /^\[?(.+?)\]?(?::(\d+))?$/.exec(origin.authority ?? "") ?? [];
  const method = methodLabel(c);
  return {
    "http.request.method": method,
    "http.request.method_original": method === c.method ? undefined : c.method,
    "url.path": fullPath,
    "url.query":
      searchOf(channel.target).slice(1).replace(SECRET_IN_QUERY, "$1$2REDACTED") || undefined,
    "url.scheme": origin.scheme,
    "server.address": host,
    "server.port": host && Number(port ?? (origin.scheme === "https" ? 443 : 80)),
    "client.address": origin.ip,
    "network.peer.address": channel.address,
    "network.protocol.version": channel.httpVersion?.replace(/^2\.0$/, "2"),
    "user_agent.original": c.header("user-agent"),
  };
}

/** For a server span a 4xx is the client's fault, and leaves the status unset. */
function finish(span: Span, c: Context, { status, error }: Outcome): void {
  span.updateName(nameOf(c));
  span.setAttributes({ "http.route": routeLabel(c), "http.response.status_code": status });
  if (status >= 500 || (error !== undefined && error.status >= 500)) {
    const thrown = error?.cause instanceof Error ? error.cause : undefined;
    span.setAttribute("error.type", thrown?.name ?? String(status));
    span.setStatus({ code: SpanStatusCode.ERROR });
    if (error) span.recordException(thrown ?? error);
  }
  span.end();
}
