import { checkOptionNames } from "../../util/options.js";
import type { ParamValues } from "../../util/pattern/params.js";
import { toSearchParams, type UrlOptions, withQuery } from "../../util/url.js";
import { builtInPage } from "../errors/formats.js";
import { guard, Log } from "../errors/log.js";
import { isTimeZone } from "../locales/formatter.js";
import { Locales } from "../locales/locales.js";
import { Translator } from "../locales/translator.js";
import { compileTrust, type Trust } from "../request/origin.js";
import { RequestIds } from "../request/request-id.js";
import { BufferPool, type Pool } from "../response/pool.js";
import type { Route } from "../router/route.js";
import type { Match } from "../router/router.js";
import { RouteTable } from "../router/table.js";
import { TreeRouter } from "../router/tree-router.js";
import { Background } from "./background.js";
import type { Observer } from "./observer.js";
import type { HandlerOptions } from "./options.js";
import { Scope } from "./scope.js";
import { defaultSettings, refine, SCOPED_OPTIONS, type Settings } from "./settings.js";

const OPTIONS: readonly (keyof HandlerOptions)[] = [
  ...SCOPED_OPTIONS,
  "router",
  "resolver",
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

/** Gives the segments of every file that a route serves, and tells of the dotfiles that it does not. */
export type ListFiles = (onHidden: (path: string) => void) => Iterable<readonly string[]>;

/** An app's parts and settings, checked and with defaults filled in. Requests and drivers share it. */
export class Core {
  readonly table: RouteTable;
  readonly settings: Settings;
  readonly locales: Locales;
  readonly translator: Translator;
  readonly timeZone: string | undefined;
  readonly log: Log;
  readonly pool: Pool;
  readonly requestIds: RequestIds;
  readonly observers: readonly Observer[];
  readonly trust: Trust;
  /** Percent-encoded, without a trailing slash; empty for none. */
  readonly basePath: string;
  /** `wholly dev` switches it on. */
  debug: boolean;
  readonly resolver: HandlerOptions["resolver"];
  readonly errorResponse: HandlerOptions["errorResponse"];
  readonly translateIssue: HandlerOptions["translateIssue"];
  /** Routes that serve files, which are the same in every locale, with how to list them. */
  readonly fileRoutes = new Map<Route, ListFiles>();
  /** Holds the top-level middleware and options, which become a group's when the app is mounted. */
  readonly root: Scope;
  readonly background: Background = new Background();
  sequence = 0;
  /** Set by a server that is shutting down, and read by the readiness probe. */
  draining = false;

  constructor(options: HandlerOptions) {
    checkOptionNames(options, OPTIONS, "Handler");
    this.table = new RouteTable(options.router ?? new TreeRouter());
    // An app's locales are those that it speaks. They do not narrow its routes where it is mounted.
    this.root = new Scope("", { ...options, locales: undefined });
    this.locales = new Locales(options.locales ?? ["en"], options.localeFrom);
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
    this.debug = options.debug === true;
    this.resolver = options.resolver;
    this.errorResponse = options.errorResponse;
    this.translateIssue = options.translateIssue;
  }

  /** The route for a request, if it exists under the locale's prefix that the request has. */
  match(method: string, path: string, host: string, pathLocale?: string): Match | undefined {
    const found = this.#find(method, path, host);
    return found && this.locales.admits(found.route.locales, pathLocale) ? found : undefined;
  }

  /** `/app/` is the root of a folder served as `/app{/*path}`. */
  #find(method: string, path: string, host: string): Match | undefined {
    const found = this.table.match(method, path, host);
    if (this.fileRoutes.size === 0 || path === "/" || !path.endsWith("/")) return found;
    // Only a wildcard further out gives way to the folder.
    if (found && !Object.values(found.params).some(Array.isArray)) return found;
    const folder = this.table.match(method, path.slice(0, -1), host);
    const isRoot = folder && !Object.values(folder.params).some(Array.isArray);
    return isRoot && this.servesFolder(folder.route) ? folder : found;
  }

  /** The sorted methods that a path answers to, or none if it is not routed. */
  allowedMethods(path: string, host: string, pathLocale?: string): string[] {
    const methods = [...this.table.methods].filter((method) =>
      this.match(method, path, host, pathLocale),
    );
    if (methods.length === 0) return methods;
    if (methods.includes("GET")) methods.push("HEAD");
    return [...new Set([...methods, "OPTIONS"])].sort();
  }

  /** Whether a route serves files by a wildcard. */
  servesFolder(route: Route | undefined): boolean {
    return route !== undefined && this.fileRoutes.has(route) && route.pattern.includes("*");
  }

  /** A route's URL from the root of the host. `isChosen` is as for `Locales.prefixOf`. */
  url(
    route: Route,
    params: ParamValues = {},
    { query, locale }: UrlOptions = {},
    isChosen = locale !== undefined,
  ): string {
    const { locales } = this;
    const spoken = this.fileRoutes.has(route) ? [] : route.locales;
    const asked = locale === undefined || spoken.length === 0 ? undefined : locales.require(locale);
    // A link to a page that does not exist in a locale leads to one in which it does.
    const wanted = asked && !spoken.includes(asked) ? spoken[0] : asked;
    const shown = wanted ?? spoken[0];
    const prefix = this.basePath + (shown === undefined ? "" : locales.prefixOf(shown, isChosen));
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
