import { checkOptionNames } from "../../util/options.js";
import type { ParamValues } from "../../util/pattern/params.js";
import { builtInPage } from "../errors/formats.js";
import { guard, Log } from "../errors/log.js";
import { isTimeZone } from "../locales/formatter.js";
import { Locales } from "../locales/locales.js";
import { Translator } from "../locales/translator.js";
import { LocaleUrls } from "../locales/urls.js";
import type { Context } from "../request/context.js";
import { compileTrust, type Trust } from "../request/origin.js";
import { RequestIds } from "../request/request-id.js";
import { BufferPool, type Pool } from "../response/pool.js";
import type { Route } from "../router/route.js";
import { RouteTable } from "../router/table.js";
import { TreeRouter } from "../router/tree-router.js";
import type { ExportHook } from "./export-hook.js";
import { Lifetime } from "./lifetime.js";
import type { Observer } from "./observer.js";
import type { HandlerOptions } from "./options.js";
import { type LinkOptions, PageUrls } from "./page-urls.js";
import { Scope } from "./scope.js";
import type { ServedFiles } from "./served-files.js";
import { defaultSettings, refine, SCOPED_OPTIONS, type Settings } from "./settings.js";

const OPTIONS: readonly (keyof HandlerOptions)[] = [
  ...SCOPED_OPTIONS,
  "router",
  "resolver",
  "mapError",
  "errorResponse",
  "errorPage",
  "pool",
  "locales",
  "localeFrom",
  "messages",
  "timeZone",
  "translateIssue",
  "convert",
  "observers",
  "logger",
  "requestId",
  "basePath",
  "trustProxy",
  "debug",
];

/** `c.fetch`. The fetch driver implements it, because it works with `Request` and `Response`. */
type Subrequest = (parent: Context, path: string, init?: RequestInit) => Promise<Response>;

/** An app's parts and settings, checked and with defaults filled in. Requests and drivers share it. */
export class Core {
  readonly table: RouteTable;
  readonly settings: Settings;
  readonly locales: Locales;
  readonly localeUrls: LocaleUrls | undefined;
  readonly urls: PageUrls;
  readonly translator: Translator;
  readonly timeZone: string | undefined;
  readonly log: Log;
  readonly pool: Pool;
  readonly requestIds: RequestIds;
  /** Replaced and never changed, so that a request under way keeps the list it began with. */
  observers: readonly Observer[];
  readonly trust: Trust;
  /** Percent-encoded, without a trailing slash; empty for none. */
  readonly basePath: string;
  /** `wholly dev` switches it on. */
  debug: boolean;
  readonly resolver: HandlerOptions["resolver"];
  readonly hasErrorPage: boolean;
  readonly errorResponse: HandlerOptions["errorResponse"];
  readonly translateIssue: HandlerOptions["translateIssue"];
  /** Holds the top-level middleware and options, which become a group's when the app is mounted. */
  readonly root: Scope;
  readonly lifetime: Lifetime = new Lifetime();
  readonly exportHooks: Set<ExportHook> = new Set();
  readonly subrequest: Subrequest;
  sequence = 0;

  constructor(options: HandlerOptions, subrequest: Subrequest) {
    checkOptionNames(options, OPTIONS, "Handler");
    this.subrequest = subrequest;
    this.table = new RouteTable(options.router ?? new TreeRouter());
    // An app's locales do not narrow its routes where it is mounted.
    this.root = new Scope("", { ...options, locales: undefined });
    this.locales = new Locales(options.locales ?? ["en"], options.localeFrom);
    this.localeUrls = this.locales.inPath ? new LocaleUrls(this.locales) : undefined;
    this.log = new Log(options.logger);
    this.translator = new Translator(this.locales.all, options.messages ?? {}, this.log);
    this.timeZone = options.timeZone;
    if (this.timeZone !== undefined && !isTimeZone(this.timeZone)) {
      throw new TypeError(
        `timeZone must be a name such as "Europe/Berlin", but is "${this.timeZone}".`,
      );
    }
    const encode = options.errorPage ?? builtInPage(this.translator);
    this.settings = refine(defaultSettings({ type: "text/html", encode }), options);
    this.pool = options.pool ? guardPool(options.pool, this.log) : new BufferPool();
    this.requestIds = new RequestIds(options.requestId ?? {}, this.log);
    this.observers = [...(options.observers ?? [])];
    this.trust = compileTrust(options.trustProxy);
    this.basePath = checkBasePath(options.basePath ?? "");
    this.urls = new PageUrls(this.table, this.locales, this.localeUrls, this.basePath);
    this.debug = options.debug === true;
    this.resolver = options.resolver;
    this.hasErrorPage = options.errorPage !== undefined;
    this.errorResponse = options.errorResponse;
    this.translateIssue = options.translateIssue;
  }

  /** A route's URL from the root of the host. `isChosen` is as for `LocaleUrls.prefixOf`. */
  url(
    route: Route,
    params: ParamValues = {},
    options: LinkOptions = {},
    isChosen = options.locale !== undefined,
  ): string {
    const { files } = (route as Route & { run: { files?: ServedFiles } }).run;
    const values = files?.inUrl?.(route.pattern, params) ?? params;
    return this.urls.build(route, values, options, isChosen);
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

/** Duck-typed instead of `instanceof`, because the command and the app may each have a copy of this package. */
export function hasCore(app: unknown): app is { readonly core: Core } {
  return Object(app).core?.table !== undefined;
}

export function coreOf(app: Application): Core {
  if (hasCore(app)) return app.core;
  throw new TypeError("Expected a Handler, as made by new Handler().");
}
