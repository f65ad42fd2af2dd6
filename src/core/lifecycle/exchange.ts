import { type Awaitable, isThenable, mayBeIgnored } from "../../util/awaitable.js";
import type { ByteStream } from "../../util/bytes.js";
import { cookiesOf } from "../../util/cookies.js";
import type { Fields } from "../../util/fields.js";
import { directionOf } from "../../util/language-tags.js";
import { boundedMemo } from "../../util/memo.js";
import { checkOptionNames } from "../../util/options.js";
import type { Params, ParamValues } from "../../util/pattern/params.js";
import { shortened } from "../../util/printable.js";
import type { Schema } from "../../util/schema.js";
import { pathOf, searchOf, unescapeLiterals } from "../../util/target.js";
import type { Timeout } from "../../util/timeout.js";
import { stripPrefix, tryDecode, type UrlOptions } from "../../util/url.js";
import type { HttpError } from "../errors/http-error.js";
import { isAbort, libraryError } from "../errors/library-error.js";
import { type AppLogger, appLogger } from "../errors/log.js";
import type { Problem } from "../errors/problem.js";
import { isTimeZone } from "../locales/formatter.js";
import type { Detected } from "../locales/locales.js";
import { RequestBody } from "../request/body.js";
import type { Alternate, AnyContext, Connection, Context, RawInput } from "../request/context.js";
import { parseQuery } from "../request/fields.js";
import type { FormPart } from "../request/multipart/parts.js";
import { type Origin, originOf } from "../request/origin.js";
import { streamOf, toWebRequest } from "../request/web-request.js";
import { Draft, type DraftOwner } from "../response/draft.js";
import type { Pool } from "../response/pool.js";
import { Redirect, type RedirectStatus } from "../response/redirect.js";
import { type ReplyOptions, WithStatus } from "../response/with-status.js";
import type { ResponseWriter } from "../response/writer.js";
import type { Route } from "../router/route.js";
import type { Found } from "../router/table.js";
import type { Core } from "../setup/core.js";
import type { Observer } from "../setup/observer.js";
import type { Reader } from "../setup/page-urls.js";
import type { Settings } from "../setup/settings.js";
import { finishInBackground } from "./background.js";
import type { Channel } from "./channel.js";
import { contextAt, writerAt } from "./ownership.js";
import { Progress } from "./progress.js";
import { RequestLocale } from "./request-locale.js";
import { decodeBody } from "./validate.js";

type Hook = (c: Context) => Awaitable<unknown>;

const MAX_INSTANCE = 2000;
const NO_PARAMS: Params = Object.freeze({});
const isRoot = /* @__PURE__ */ boundedMemo(
  (root) => /^https?:\/\/[\w.:[\]~-]+$/.test(root) && URL.canParse(root),
);

/**
 * One request and its response: the public `Context`, and what the lifecycle keeps behind it.
 * Each getter does its work on first use. Exports and subrequests each have a subclass.
 */
export class Exchange implements Context, DraftOwner, Reader {
  readonly core: Core;
  readonly channel: Channel;
  readonly draft: Draft = new Draft(this);
  readonly progress: Progress = new Progress(this.draft);
  /** Those that the app had when the request began. */
  readonly observers: readonly Observer[];
  readonly id: string;
  readonly sequence: number;
  readonly startedAt: number;
  readonly method: string;
  /** The path as it was asked for, with `basePath` and the locale's prefix. */
  readonly fullPath: string;
  /** The locale that the path's prefix names. */
  readonly pathLocale: string | undefined;
  path: string;
  settings: Settings;
  route: Route | undefined;
  params: Params = NO_PARAMS;
  body: unknown;
  hooks: Hook[] | undefined;
  commitWork: (() => unknown)[] | undefined;
  committed: boolean | undefined;
  /** The path's values as they were matched, once a group's schema has replaced `params`. */
  rawParams: Params | undefined;
  /** Set once the locale has been read or chosen. */
  requestLocale: RequestLocale | undefined;
  variesByAccept = false;
  /** Only a request that waits has one. */
  timeout: Timeout | undefined;
  /** The path, if it lies outside `basePath`. Only a rewrite can then lead to a route. */
  readonly #outsidePath: string | undefined;
  #origin: Origin | undefined;
  #url: URL | undefined;
  #query: Fields | undefined;
  #headers: RawInput["headers"] | undefined;
  #cookies: RawInput["cookies"] | undefined;
  #requestBody: RequestBody | undefined;
  #request: Request | undefined;
  #timeZone: string | undefined;
  #state: object | undefined;
  #controller: AbortController | undefined;
  #signal: AbortSignal | undefined;
  #log: AppLogger | undefined;
  #logFields: Record<string, unknown> | undefined;
  #res: ResponseWriter | undefined;
  #own: { readonly depth: number; readonly context: Context } | undefined;
  #loggedLate: Set<unknown> | undefined;

  constructor(
    core: Core,
    channel: Channel,
    id = core.requestIds.of(channel),
    sequence = ++core.sequence,
  ) {
    this.core = core;
    this.channel = channel;
    this.settings = core.settings;
    this.observers = core.observers;
    this.id = id;
    this.sequence = sequence;
    this.startedAt = core.observers.length === 0 ? 0 : performance.now();
    this.method = channel.method;
    this.fullPath = pathOf(channel.target);
    const path = unescapeLiterals(this.fullPath);
    const inApp = core.basePath === "" ? path : stripPrefix(path, unescapeLiterals(core.basePath));
    const localised = inApp === undefined ? undefined : core.localeUrls?.split(inApp);
    this.#outsidePath = inApp === undefined ? path : undefined;
    this.pathLocale = localised?.locale;
    this.path = localised?.path ?? inApp ?? path;
  }

  // The request

  get origin(): Origin {
    this.#origin ??= originOf(this.channel, this.core.trust);
    return this.#origin;
  }

  get ip(): string | undefined {
    return this.origin.ip;
  }

  get connection(): Connection {
    const { scheme, authority: host } = this.origin;
    const { httpVersion, address: remoteAddress } = this.channel;
    return { scheme, host, httpVersion, remoteAddress };
  }

  get parent(): Context | undefined {
    return undefined;
  }

  get basePath(): string {
    return this.core.basePath;
  }

  get draining(): boolean {
    return this.core.lifetime.draining;
  }

  get originalUrl(): string {
    return this.fullPath + searchOf(this.channel.target);
  }

  get url(): URL {
    if (this.#url !== undefined) return this.#url;
    const authority = this.origin.authority || "localhost";
    const root = `${this.origin.scheme}://${authority}`;
    if (!isRoot(root)) throw libraryError(400, "error.badHost");
    const path = this.fullPath.startsWith("/") ? this.fullPath : "/";
    this.#url = new URL(root + path + searchOf(this.channel.target));
    return this.#url;
  }

  get query(): Fields {
    this.#query ??= parseQuery(searchOf(this.channel.target).slice(1), this.settings.limits.fields);
    return this.#query;
  }

  set query(validated: Fields) {
    this.#query = validated;
  }

  get headers(): RawInput["headers"] {
    this.#headers ??= this.channel.headers();
    return this.#headers;
  }

  set headers(validated: RawInput["headers"]) {
    this.#headers = validated;
  }

  get cookies(): RawInput["cookies"] {
    this.#cookies ??= Object.assign(Object.create(null), cookiesOf(this.header("cookie")));
    return this.#cookies as RawInput["cookies"];
  }

  set cookies(validated: RawInput["cookies"]) {
    this.#cookies = validated;
  }

  get requestBody(): RequestBody {
    this.#requestBody ??= new RequestBody(this.channel);
    return this.#requestBody;
  }

  header(name: string): string | undefined {
    return this.channel.header(name.toLowerCase());
  }

  bytes(): Promise<Uint8Array> {
    return mayBeIgnored(this.requestBody.bytes(this.settings));
  }

  text(): Promise<string> {
    return mayBeIgnored(this.bytes().then((bytes) => this.requestBody.text(bytes)));
  }

  decode(schema?: Schema): Promise<unknown> {
    return mayBeIgnored(decodeBody(this, schema));
  }

  receive(): Promise<boolean> {
    return mayBeIgnored(this.requestBody.receive(this.settings.limits));
  }

  stream(): ByteStream {
    const chunks = this.#chunks("c.stream()", this.settings.limits.body);
    return streamOf(() => chunks);
  }

  parts(): AsyncIterable<FormPart> {
    return this.requestBody.parts(this.settings.limits, this.signal);
  }

  get request(): Request {
    this.#request ??= toWebRequest(
      this.channel,
      this.url,
      streamOf(() => this.#chunks("c.request", this.requestBody.limitUnder(this.settings))),
      this.signal,
    );
    return this.#request;
  }

  #chunks(reader: string, limit: number): AsyncIterable<Uint8Array> {
    return this.requestBody.chunks(reader, limit, this.signal);
  }

  get state(): object {
    this.#state ??= {};
    return this.#state;
  }

  get signal(): AbortSignal {
    if (this.#signal === undefined) {
      this.#controller ??= new AbortController();
      this.#signal = this.#controller.signal;
      this.onDisconnect(() => this.abort("The client disconnected."));
    }
    return this.#signal;
  }

  abort(message: string, name: "AbortError" | "TimeoutError" = "AbortError"): void {
    this.#controller ??= new AbortController();
    this.#controller.abort(new DOMException(message, name));
  }

  /** What a straggler's `next()` rejects with. */
  get supersededError(): unknown {
    const overtaken = "The request was answered without waiting for this.";
    return this.#controller?.signal.reason ?? new DOMException(overtaken, "AbortError");
  }

  get env(): Context["env"] {
    return this.channel.env as Context["env"];
  }

  waitUntil(work: PromiseLike<unknown>): void {
    if (!isThenable(work))
      throw new TypeError("c.waitUntil takes a promise. Call the function first.");
    const settled = Promise.resolve(work).catch((error) =>
      this.logError(error, "Background work failed"),
    );
    if (!this.channel.waitUntil?.(settled)) this.core.lifetime.background.add(settled);
  }

  afterCommit(work: () => unknown): void {
    if (typeof work !== "function")
      throw new TypeError("c.afterCommit takes a function, which it calls later.");
    this.commitWork ??= [];
    this.commitWork.push(work);
    if (this.isSent) finishInBackground(this);
  }

  fetch(path: string, init?: RequestInit): Promise<Response> {
    return this.core.subrequest(this, path, init);
  }

  onDisconnect(listener: () => void): void {
    this.channel.onDisconnect(listener);
  }

  // Routes and languages

  match(method: string, path: string = this.path): Found | undefined {
    const match = this.find(method, path, this.pathLocale);
    if (method !== "OPTIONS" || this.header("access-control-request-method")) return match;
    // HAProxy checks with OPTIONS, so a probe takes that too, also from a route for many paths.
    const get = this.find("GET", path, this.pathLocale);
    const pattern = match?.route.pattern ?? "*";
    const isOwn = pattern === get?.route.pattern || !/[*:]/.test(pattern);
    return get?.route.definition.probe && !isOwn ? get : match;
  }

  /** The sorted methods that a path answers to, or none if it is not routed. */
  allowedMethods(path: string = this.path, pathLocale = this.pathLocale): string[] {
    const all = [...this.core.table.methods];
    const methods = all.filter((method) => this.find(method, path, pathLocale));
    if (methods.length === 0) return methods;
    if (methods.includes("GET")) methods.push("HEAD");
    return [...new Set([...methods, "OPTIONS"])].sort();
  }

  find(method: string, path: string, pathLocale: string | undefined): Found | undefined {
    if (!this.isRoutable(path)) return undefined;
    const { table, urls } = this.core;
    return urls.varyByLocale
      ? urls.find(method, path, this.hostName, pathLocale, this)
      : table.find(method, path, this.hostName);
  }

  admits(locales: readonly string[], pathLocale: string | undefined): boolean {
    return this.core.urls.admits(locales, pathLocale);
  }

  isRoutable(path: string): boolean {
    if (this.path === this.#outsidePath || !path.startsWith("/")) return false;
    return !path.includes("%") || tryDecode(path) !== undefined;
  }

  /** As a router takes it. */
  get hostName(): string {
    if (!this.core.table.hasHosts) return "";
    const { authority = "" } = this.origin;
    // No host name is longer than 253 characters, and each of its labels costs a look-up.
    return authority.length > 300 ? "" : authority.toLowerCase().replace(/\.?(:\d*)?$/, "");
  }

  get locale(): string {
    const requestLocale = this.#ensureLocale();
    requestLocale.isKnownToApp = true;
    return requestLocale.detected.locale;
  }

  set locale(tag: string) {
    if (!this.progress.mayChange()) return;
    const { locales } = this.core;
    const vary = this.requestLocale?.detected.vary;
    const requestLocale = this.#ensureLocale();
    requestLocale.detected = { locale: locales.closest(tag) ?? locales.first, vary };
    requestLocale.resetContentLanguage();
  }

  get dir(): Context["dir"] {
    return directionOf(this.locale);
  }

  localeAmong(subset: readonly string[]): string {
    const { locale } = this.#ensureLocale().detected;
    if (subset.includes(locale)) return locale;
    return this.core.locales.narrowedTo(subset).detect(this.channel, undefined).locale;
  }

  /** Gives the request the best of a route's locales, if its own is not among them. */
  keepLocaleWithin(subset: readonly string[]): void {
    const requestLocale = this.#ensureLocale();
    const { locale, vary } = requestLocale.detected;
    if (subset.includes(locale)) return;
    const best = this.core.locales.narrowedTo(subset).detect(this.channel, undefined);
    requestLocale.detected = { locale: best.locale, vary: best.vary ?? vary };
  }

  get timeZone(): string | undefined {
    return this.#timeZone ?? this.core.timeZone;
  }

  /** It often comes from a cookie, so one that does not exist leaves the app's. */
  set timeZone(name: string | undefined) {
    if (this.progress.mayChange()) this.#timeZone = name && isTimeZone(name) ? name : undefined;
  }

  // These are functions of their own, so that a template can take them from the context.

  get t(): Context["t"] {
    return (key, values) => this.#ensureLocale().text(key, values, this.timeZone);
  }

  get rich(): Context["rich"] {
    return (key, values) => this.#ensureLocale().markup(key, values, this.timeZone);
  }

  get build(): (name: string, params?: ParamValues, options?: UrlOptions) => string {
    return (name, params, options) => {
      const { core } = this;
      const route = core.table.named(name);
      const { query, locale } = options ?? {};
      const follows = locale === undefined && (core.localeUrls || route.paths);
      const from = follows ? this.#ensureLocale().detected.locale : undefined;
      const isChosen = (locale ?? this.pathLocale) !== undefined;
      return this.urlOf(route, params, { query, locale, from }, isChosen);
    };
  }

  // And middleware may wrap them, as it could any method.

  set t(value: Context["t"]) {
    Object.defineProperty(this, "t", { value, writable: true });
  }

  set rich(value: Context["rich"]) {
    Object.defineProperty(this, "rich", { value, writable: true });
  }

  set build(value: (name: string, params?: ParamValues, options?: UrlOptions) => string) {
    Object.defineProperty(this, "build", { value, writable: true });
  }

  urlOf(...values: Parameters<Core["url"]>): string {
    return this.core.url(...values);
  }

  canonical(url: string = this.fullPath): string {
    // A client may ask for "//other.example/", which must not pass for another site's URL.
    const isForeign = /^([a-z][a-z\d+.-]*:|\/\/)/i.test(url) && pathOf(url) !== this.fullPath;
    return isForeign ? url : this.siteOrigin + this.#canonicalPath(url);
  }

  alternates(paramsFor?: Parameters<Context["alternates"]>[0]): Alternate[] {
    if (paramsFor !== undefined && typeof paramsFor !== "function")
      throw new TypeError("c.alternates takes a function from a locale to the page's params.");
    const page = this.match("GET");
    const all = page ? this.core.urls.alternates(page, paramsFor) : [];
    return all.map(({ locale, path }) => ({ locale, path: this.#canonicalPath(path) }));
  }

  #canonicalPath(url: string): string {
    const { urls } = this.core;
    const [, given = "", rest = ""] = /^([^?#]*)(.*)$/s.exec(url) ?? [];
    let path = given || this.fullPath;
    if (path !== this.fullPath) {
      path = path.startsWith("/")
        ? urls.withBasePath(path)
        : pathOf(this.#canonicalPath("").replace(/[^/]*$/, "") + path);
    }
    return this.servedAt(urls.respell(path, this.hostName)) + rest;
  }

  /** What canonical URLs start with. */
  get siteOrigin(): string {
    return this.url.origin;
  }

  /** Where readers get the page at a path of the app. A static host has a spelling of its own. */
  servedAt(path: string): string {
    return path;
  }

  /** Called for a key that had no message, or only one in another language. */
  onMissingMessage?(key: string, locale: string, shownIn: string | undefined): void;

  protected detectLocale(): Detected {
    return this.core.locales.detect(this.channel, this.pathLocale);
  }

  #ensureLocale(): RequestLocale {
    this.requestLocale ??= new RequestLocale(this.detectLocale(), this.core.translator, this);
    return this.requestLocale;
  }

  // The response

  get res(): ResponseWriter {
    const { progress } = this;
    // Middleware that resumes among stragglers gets its own, which still counts after an `await`.
    if (progress.isRunningActive && progress.hasStragglers)
      return writerAt(this, progress.activeDepth);
    this.#res ??= writerAt(this);
    return this.#res;
  }

  get error(): HttpError | undefined {
    return this.progress.error;
  }

  get isSent(): boolean {
    return this.progress.isSent;
  }

  get pool(): Pool {
    return this.core.pool;
  }

  get responseLimit(): number {
    return this.settings.limits.response;
  }

  reply<Status extends number, Value>(
    status: Status,
    value?: Value,
    options?: ReplyOptions,
  ): WithStatus<Status, Value> {
    const reply = new WithStatus(status, value as Value);
    if (options !== undefined) checkOptionNames(options, ["headers"], "c.reply");
    reply.headers = options?.headers;
    return reply;
  }

  redirect(url: string | URL, status: RedirectStatus = 303): Redirect {
    return new Redirect(url, status, this.core.basePath);
  }

  redirectTo(
    name: string,
    params?: ParamValues,
    options?: UrlOptions & { status?: RedirectStatus },
  ): Redirect {
    return this.redirect(this.build(name, params, options), options?.status);
  }

  beforeSend(hook: Hook): void {
    if (!this.progress.mayChange()) return this.logLateChange();
    this.hooks ??= [];
    this.hooks.push(hook);
  }

  /**
   * The context to hand to a resolver, an encoder or a hook. While stragglers hold this one, it is
   * another, so that its changes still count after an `await`.
   */
  ownContext(): Context {
    const depth = this.progress.activeDepth;
    if (this.#own?.depth === depth) return this.#own.context;
    if (!this.progress.hasStragglers) return this;
    this.#own = { depth, context: contextAt(this, depth) };
    return this.#own.context;
  }

  /** Where the built-in error page leads, if the app has a home page and this request is not for it. */
  homeUrl(): string | undefined {
    const route = this.homeRoute();
    if (route === undefined) return undefined;
    try {
      const url = this.urlOf(route, {}, { locale: this.locale }, this.pathLocale !== undefined);
      return this.method === "GET" && url === this.originalUrl ? undefined : url;
    } catch {
      // The router builds no URLs, or the route needs values.
      return `${this.basePath}/`;
    }
  }

  protected homeRoute(): Route | undefined {
    const { table, urls } = this.core;
    const own = urls.find("GET", "/", this.hostName, this.pathLocale, this);
    const route = (own ?? table.find("GET", "/", this.hostName, (routes) => routes[0]))?.route;
    return route?.definition.probe || route?.definition.status === 101 ? undefined : route;
  }

  /** The members by which a problem names this request. */
  occurrence(): Pick<Problem, "instance" | "requestId"> {
    return { instance: shortened(this.fullPath, MAX_INSTANCE), requestId: this.id };
  }

  // The log

  get logFields(): Record<string, unknown> {
    this.#logFields ??= {};
    return this.#logFields;
  }

  get log(): AppLogger {
    this.#log ??= appLogger(this.core.log, this);
    return this.#log;
  }

  set log(logger: AppLogger) {
    this.#log = logger;
  }

  logError(err: unknown, message: string): void {
    const details = { err, requestId: this.id, method: this.method, path: this.fullPath };
    this.core.log.error({ ...this.#logFields, ...details }, message);
  }

  /** For the error that has become the response, if the fault is the server's. */
  logFailure(err: unknown): void {
    this.logError(err, "Request failed");
  }

  logRenderFailure(thrown: unknown): void {
    // A first error of 500 or more is in the log already.
    if (this.error && this.error.status < 500)
      this.logError(this.error, "An error could not be rendered");
    this.logError(thrown, "Rendering an error failed");
  }

  logLateChange(): void {
    const message = "Late change to a response";
    if (!this.#isFirstLate(message)) return;
    const text = "The response was changed after it was chosen or sent. The change is lost.";
    this.logError(new Error(text), message);
  }

  /** For what a straggler throws. It passes here at each middleware on its way out. */
  logLateFailure(thrown: unknown): void {
    if (isAbort(thrown) || Redirect.is(thrown) || !this.#isFirstLate(thrown)) return;
    this.logError(thrown, "A route or middleware failed after its request had been answered");
  }

  #isFirstLate(event: unknown): boolean {
    this.#loggedLate ??= new Set();
    return !this.#loggedLate.has(event) && Boolean(this.#loggedLate.add(event));
  }
}

/** For the drivers' routes, which are only ever given an `Exchange`. */
export function exchangeOf(c: AnyContext): Exchange {
  return c as Exchange;
}
