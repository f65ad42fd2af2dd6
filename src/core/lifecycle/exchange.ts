import { parseCookie } from "cookie";
import { type Awaitable, isThenable, mayBeIgnored } from "../../util/awaitable.js";
import type { ByteStream } from "../../util/bytes.js";
import type { Fields } from "../../util/fields.js";
import { boundedMemo } from "../../util/memo.js";
import type { Params, ParamValues } from "../../util/pattern/params.js";
import type { Schema } from "../../util/schema.js";
import { isMalformed, stripPrefix, type UrlOptions } from "../../util/url.js";
import type { HttpError } from "../errors/http-error.js";
import { isAbort, libraryError } from "../errors/library-error.js";
import { isTimeZone } from "../locales/formatter.js";
import { RequestBody } from "../request/body.js";
import type { AnyContext, Context, RawInput } from "../request/context.js";
import { parseQuery } from "../request/fields.js";
import type { FormPart } from "../request/multipart/parts.js";
import { type Origin, originOf } from "../request/origin.js";
import { pathOf, searchOf, unescapeLiterals } from "../request/target.js";
import { streamOf, toWebRequest } from "../request/web-request.js";
import { Draft, type DraftOwner } from "../response/draft.js";
import type { Pool } from "../response/pool.js";
import { Redirect, type RedirectStatus } from "../response/redirect.js";
import { WithStatus } from "../response/with-status.js";
import { type Gate, type ResponseWriter, Writer } from "../response/writer.js";
import type { Route } from "../router/route.js";
import type { Match } from "../router/router.js";
import type { Core } from "../setup/core.js";
import type { Endpoint } from "../setup/endpoint.js";
import type { Settings } from "../setup/settings.js";
import type { Channel } from "./channel.js";
import { Progress } from "./progress.js";
import { RequestLocale } from "./request-locale.js";
import { decodeBody } from "./validate.js";

type Hook = (c: Context) => Awaitable<unknown>;

const NO_PARAMS: Params = Object.freeze({});
const isRoot = boundedMemo((root) => /^https?:\/\/[\w.:[\]~-]+$/.test(root) && URL.canParse(root));

/**
 * One request and its response: the public `Context`, and what the lifecycle keeps behind it.
 * Each getter does its work on first use.
 */
export class Exchange implements Context, DraftOwner {
  readonly core: Core;
  readonly channel: Channel;
  readonly draft: Draft = new Draft(this);
  readonly progress: Progress;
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
  /** Set once the locale has been read or chosen. */
  requestLocale: RequestLocale | undefined;
  variesByAccept = false;
  /** For observers: whether the client had left before there was a reply. */
  clientLeftEarly = false;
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
  #signal: AbortSignal | undefined;
  #res: ResponseWriter | undefined;
  #own: { readonly depth: number; readonly context: Context } | undefined;
  #loggedLate: Set<unknown> | undefined;

  constructor(core: Core, channel: Channel) {
    this.core = core;
    this.channel = channel;
    this.settings = core.settings;
    this.progress = new Progress(this.draft, core.settings.timeout);
    this.id = core.requestIds.of(channel);
    this.sequence = channel.exporting === undefined ? ++core.sequence : 0;
    this.startedAt = core.observers.length === 0 ? 0 : performance.now();
    this.method = channel.method;
    this.fullPath = pathOf(channel.target);
    const path = unescapeLiterals(this.fullPath);
    const inApp = core.basePath === "" ? path : stripPrefix(path, unescapeLiterals(core.basePath));
    const localised = inApp === undefined ? undefined : core.locales.splitPath(inApp);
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
    this.#cookies ??= Object.assign(Object.create(null), parseCookie(this.header("cookie") ?? ""));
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
      this.#signal = this.progress.signal;
      this.onDisconnect(() => this.progress.abort("The client disconnected."));
    }
    return this.#signal;
  }

  get env(): Context["env"] {
    const [first] = this.channel.platform ?? [];
    const isServer = typeof Object(first).requestIP === "function" || "remoteAddr" in Object(first);
    return isServer ? undefined : (first as Context["env"]);
  }

  waitUntil(work: PromiseLike<unknown>): void {
    if (!isThenable(work))
      throw new TypeError("c.waitUntil takes a promise. Call the function first.");
    const settled = Promise.resolve(work).catch((error) =>
      this.logError(error, "Background work failed"),
    );
    // Bun and Deno forget the client's address once the response has left.
    void this.channel.address;
    const context = Object(this.channel.platform?.[1]);
    if (typeof context.waitUntil === "function") context.waitUntil(settled);
    else this.core.background.add(settled);
  }

  onDisconnect(listener: () => void): void {
    this.channel.onDisconnect(listener);
  }

  // Routes and languages

  /** The route for a method, at the request's path or another. */
  match(method: string, path: string = this.path): Match | undefined {
    return this.#isRoutable(path)
      ? this.core.match(method, path, this.#host, this.pathLocale)
      : undefined;
  }

  /** Whether the request is for one of the health probes. It can be asked before the match. */
  get isProbe(): boolean {
    const route = this.route ?? this.match(this.method)?.route;
    return (route as Endpoint | undefined)?.run.isProbe === true;
  }

  allowedMethods(path: string = this.path, pathLocale = this.pathLocale): string[] {
    return this.#isRoutable(path) ? this.core.allowedMethods(path, this.#host, pathLocale) : [];
  }

  #isRoutable(path: string): boolean {
    if (this.channel.exporting === "missing" || this.path === this.#outsidePath) return false;
    return path.startsWith("/") && !isMalformed(path);
  }

  get #host(): string {
    if (!this.core.table.hasHosts) return "";
    const { authority = "" } = this.origin;
    // No host name is longer than 253 characters, and each of its labels costs a look-up.
    return authority.length > 300 ? "" : authority.toLowerCase().replace(/\.?(:\d*)?$/, "");
  }

  get locale(): string {
    const requestLocale = this.#speak();
    requestLocale.isKnownToApp = true;
    return requestLocale.detected.locale;
  }

  set locale(tag: string) {
    if (!this.progress.mayChange()) return;
    const { locales } = this.core;
    const vary = this.requestLocale?.detected.vary;
    const requestLocale = this.#speak();
    requestLocale.detected = { locale: locales.closest(tag) ?? locales.first, vary };
    requestLocale.resetContentLanguage();
  }

  /** Gives the request the best of a route's locales, if its own is not among them. */
  keepLocaleWithin(subset: readonly string[]): void {
    const requestLocale = this.#speak();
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
    return (key, values) => this.#speak().text(key, values, this.timeZone);
  }

  get rich(): Context["rich"] {
    return (key, values) => this.#speak().markup(key, values, this.timeZone);
  }

  get build(): (name: string, params?: ParamValues, options?: UrlOptions) => string {
    return (name, params, options) => {
      const { core, channel, pathLocale } = this;
      const locale =
        options?.locale ?? (core.locales.inPath ? this.#speak().detected.locale : undefined);
      // No cookie reaches an exported page.
      const isChosen =
        (options?.locale ?? pathLocale) !== undefined && channel.exporting === undefined;
      return core.url(core.table.named(name), params, { query: options?.query, locale }, isChosen);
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

  canonical(path: string = this.fullPath): string {
    return this.channel.hostedUrl?.(path) ?? this.url.origin + path;
  }

  #speak(): RequestLocale {
    this.requestLocale ??= new RequestLocale(this.core, this.channel, this.pathLocale);
    return this.requestLocale;
  }

  // The response

  get res(): ResponseWriter {
    this.#res ??= new Writer(this.draft, new ProgressGate(this));
    return this.#res;
  }

  get error(): HttpError | undefined {
    return this.progress.error;
  }

  get pool(): Pool {
    return this.core.pool;
  }

  get responseLimit(): number {
    return this.settings.limits.response;
  }

  reply<Status extends number, Value>(status: Status, value?: Value): WithStatus<Status, Value> {
    return new WithStatus(status, value as Value);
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
   * another, with its own `res` and a copy of `state`, so that it keeps its say across an `await`.
   */
  ownContext(): Context {
    const { progress } = this;
    const depth = progress.activeDepth;
    if (this.#own?.depth === depth) return this.#own.context;
    if (!progress.hasStragglers) return this;
    const own = {
      res: new Writer(this.draft, new ProgressGate(this, depth)),
      state: Object.defineProperties({}, Object.getOwnPropertyDescriptors(this.state)),
    };
    const asAuthor = <Result>(work: () => Result): Result =>
      progress.mayChange(depth) ? progress.runAsActive(work) : work();
    const context = new Proxy(this, {
      get(shared, key) {
        if (key === "res" || key === "state") return own[key];
        const member: unknown = Reflect.get(shared, key);
        if (typeof member !== "function") return member;
        return (...values: unknown[]) => asAuthor(() => member.apply(shared, values));
      },
      set: (shared, key, value) => asAuthor(() => Reflect.set(shared, key, value)),
    });
    this.#own = { depth, context };
    return context;
  }

  // The log

  logError(err: unknown, message: string): void {
    const details = { err, requestId: this.id, method: this.method, path: this.fullPath };
    this.core.log.error(details, message);
  }

  logLateChange(): void {
    const message = "Late change to a response";
    if (!this.#isFirstLate(message)) return;
    const words = "The response was changed after it was chosen or sent. The change is lost.";
    this.logError(new Error(words), message);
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

/** Puts a writer's questions to `Progress`, for the layer at `depth` or for whoever holds `c`. */
class ProgressGate implements Gate {
  readonly #c: Exchange;
  readonly #depth: number | undefined;

  constructor(c: Exchange, depth?: number) {
    this.#c = c;
    this.#depth = depth;
  }

  admits(): boolean {
    if (this.#c.progress.mayChange(this.#depth)) return true;
    this.#c.logLateChange();
    return false;
  }

  change(apply: () => void, isUndoable: boolean, isRefusal?: boolean): void {
    const c = this.#c;
    if (!c.progress.mayChange(this.#depth)) {
      return c.progress.note({ apply, isRefusal, onLost: () => c.logLateChange() });
    }
    apply();
    if (isUndoable) c.progress.note({ apply, isRefusal });
  }

  get isInRoute(): boolean {
    return this.#c.progress.isInRoute;
  }

  get isHead(): boolean {
    return this.#c.method === "HEAD";
  }

  get isHttps(): boolean {
    return this.#c.origin.scheme === "https";
  }
}

/** For the library's own routes and observers, which are only ever given an `Exchange`. */
export function exchangeOf(c: AnyContext): Exchange {
  return c as Exchange;
}
