import { guard, Log } from "../errors/log.js";
import { Locales } from "../i18n/locales.js";
import { Translator } from "../i18n/translator.js";
import type { Middleware, Step } from "../lifecycle/middleware.js";
import { compileTrust, type Trust } from "../request/origin.js";
import { BufferPool, type Pool } from "../response/pool.js";
import type { Route } from "../routing/route.js";
import type { ParamValues } from "../routing/router.js";
import { RouteTable } from "../routing/table.js";
import { TreeRouter } from "../routing/tree-router.js";
import { toSearchParams, type UrlOptions, withQuery } from "../routing/url.js";
import { checkOptionNames } from "./check-options.js";
import type { Observer } from "./observer.js";
import type { HandlerOptions } from "./options.js";
import { RequestIds } from "./request-id.js";
import { DEFAULT_SETUP, refine, SCOPED_OPTIONS, type Setup } from "./settings.js";

const OPTIONS: readonly (keyof HandlerOptions)[] = [
  ...SCOPED_OPTIONS,
  "router",
  "resolver",
  "errorPage",
  "pool",
  "locales",
  "localeFrom",
  "messages",
  "translateIssue",
  "observers",
  "logger",
  "requestId",
  "basePath",
  "trustProxy",
  "debug",
];

/** An app's parts and settings, checked and with defaults filled in. Requests and drivers share it. */
export class Core {
  readonly table: RouteTable;
  readonly setup: Setup;
  readonly locales: Locales;
  readonly translator: Translator;
  readonly log: Log;
  readonly pool: Pool;
  readonly requestIds: RequestIds;
  readonly observers: readonly Observer[];
  readonly trust: Trust;
  /** Percent-encoded, without a trailing slash; empty for none. */
  readonly basePath: string;
  readonly debug: boolean;
  readonly resolver: HandlerOptions["resolver"];
  readonly errorPage: HandlerOptions["errorPage"];
  readonly translateIssue: HandlerOptions["translateIssue"];
  /** Routes that serve files, which are the same in every locale, with how to list them. */
  readonly fileRoutes = new Map<Route, () => Iterable<readonly string[]>>();
  readonly middleware: Middleware[] = [];
  /** The top-level middleware around the match, composed at the first request after a change. */
  pipeline: Step | undefined;
  sequence = 0;
  /** Set by a server that is shutting down, and read by the readiness probe. */
  draining = false;

  constructor(options: HandlerOptions) {
    checkOptionNames(options, OPTIONS, "Handler");
    this.table = new RouteTable(options.router ?? new TreeRouter());
    this.setup = refine(DEFAULT_SETUP, options);
    this.locales = new Locales(options.locales ?? ["en"], options.localeFrom);
    this.translator = new Translator(this.locales.all, options.messages);
    this.log = new Log(options.logger);
    this.pool = options.pool ? guardPool(options.pool, this.log) : new BufferPool();
    this.requestIds = new RequestIds(options.requestId ?? {}, this.log);
    this.observers = [...(options.observers ?? [])];
    this.trust = compileTrust(options.trustProxy);
    this.basePath = checkBasePath(options.basePath ?? "");
    this.debug = options.debug === true;
    this.resolver = options.resolver;
    this.errorPage = options.errorPage;
    this.translateIssue = options.translateIssue;
  }

  /** A route's URL from the root of the host. */
  url(route: Route, params: ParamValues = {}, { query, locale }: UrlOptions = {}): string {
    const { locales } = this;
    const wanted =
      locale === undefined || this.fileRoutes.has(route) ? undefined : locales.require(locale);
    const prefix = this.basePath + locales.prefixOf(wanted ?? locales.first);
    const path = prefix + this.table.build(route, params);
    if (
      locales.inPath &&
      prefix === this.basePath &&
      locales.splitPath(path.slice(prefix.length))
    ) {
      throw new TypeError(`Cannot build ${path}: it would be read as the prefix of a locale.`);
    }
    const name = locales.inPath ? undefined : locales.queryName;
    if (query === undefined && name === undefined) return path;
    const search = toSearchParams(query);
    if (wanted !== undefined && name !== undefined) search.set(name, wanted);
    return withQuery(path, search);
  }
}

/** A buffer is returned after the response is decided, so a failure then can only be logged. */
function guardPool(pool: Pool, log: Log): Pool {
  const report = (err: unknown): void =>
    log.error({ err }, "The pool failed to take a buffer back");
  return { get: (size) => pool.get(size), put: (buffer) => guard(() => pool.put(buffer), report) };
}

function checkBasePath(basePath: string): string {
  if (!/^(\/[^/?#\\]+)*\/?$/.test(basePath)) {
    throw new TypeError(`basePath must be a path such as "/docs", but is "${basePath}".`);
  }
  return new URL(basePath || "/", "http://host").pathname.replace(/\/$/, "");
}

/** What drivers and extras take: a `Handler` with any type of state. */
export interface Application {
  fetch(request: Request): Promise<Response>;
  walk(): Iterable<Route>;
  close(): Promise<void>;
}

/** By shape, because the command and the app may each have a copy of this package. */
export function hasCore(app: unknown): app is { readonly core: Core } {
  return Object(app).core?.table !== undefined;
}

export function coreOf(app: Application): Core {
  if (hasCore(app)) return app.core;
  throw new TypeError("Expected a Handler, as made by new Handler().");
}
