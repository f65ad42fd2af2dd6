import type { HttpError } from "../errors/http-error.js";
import type { MessageValues } from "../i18n/catalogue.js";
import { type Awaitable, mayBeIgnored } from "../request/awaitable.js";
import type { AnyContext, Context } from "../request/context.js";
import type { Schema } from "../request/schema.js";
import { BufferedResponse, type ResponseOwner } from "../response/draft.js";
import type { Pool } from "../response/pool.js";
import { Redirect, type RedirectStatus } from "../response/redirect.js";
import type { Route } from "../routing/route.js";
import type { Params, ParamValues } from "../routing/router.js";
import type { UrlOptions } from "../routing/url.js";
import type { Core } from "../setup/core.js";
import type { Channel } from "./channel.js";
import { Deadline } from "./deadline.js";
import { type Detected, detectLocale } from "./detect-locale.js";
import { RequestView } from "./request-view.js";
import { decodeBody } from "./validate.js";

type Hook = (c: Context) => Awaitable<unknown>;

const NO_PARAMS: Params = Object.freeze({});

/** The context as the lifecycle sees it: the public `Context`, and the state behind it. */
export class Exchange extends RequestView implements Context, ResponseOwner {
  readonly id: string;
  readonly sequence: number;
  readonly res: BufferedResponse = new BufferedResponse(this);
  readonly deadline: Deadline;
  route: Route | undefined;
  params: Params = NO_PARAMS;
  body: unknown;
  hooks: Hook[] | undefined;
  /** Set once the locale has been read or chosen. */
  detected: Detected | undefined;
  variesByAccept = false;
  /** Whether the outcome is decided. Routes and middleware that still run have no say any more. */
  concluded = false;
  timedOut = false;
  error: HttpError | undefined;
  startedAt = 0;
  #state: object | undefined;
  #controller: AbortController | undefined;
  #reportedLateChange = false;

  constructor(core: Core, channel: Channel) {
    super(core, channel);
    this.id = core.requestIds.of(channel);
    this.sequence = channel.exporting === undefined ? ++core.sequence : 0;
    this.deadline = new Deadline(core.setup.timeout);
  }

  get state(): object {
    this.#state ??= {};
    return this.#state;
  }

  get locale(): string {
    this.detected ??= detectLocale(this);
    return this.detected.locale;
  }

  set locale(tag: string) {
    const { locales } = this.core;
    this.detected = { locale: locales.closest(tag) ?? locales.first, vary: this.detected?.vary };
  }

  get signal(): AbortSignal {
    if (this.#controller === undefined) {
      this.#controller = new AbortController();
      this.channel.onDisconnect(() => this.abort("The client disconnected.", "AbortError"));
    }
    return this.#controller.signal;
  }

  get pool(): Pool {
    return this.core.pool;
  }

  get responseLimit(): number {
    return this.setup.limits.response;
  }

  decode(schema?: Schema): Promise<unknown> {
    return mayBeIgnored(decodeBody(this, schema));
  }

  t(key: string, values?: MessageValues): string {
    return this.core.translator.translate(this.locale, key, values);
  }

  build(name: string, params?: ParamValues, options?: UrlOptions): string {
    const { core } = this;
    const locale = options?.locale ?? (core.locales.inPath ? this.locale : undefined);
    return core.url(core.table.named(name), params, { query: options?.query, locale });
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
    if (!this.res.acceptsChange()) return;
    this.hooks ??= [];
    this.hooks.push(hook);
  }

  abort(message: string, name: "AbortError" | "TimeoutError"): void {
    this.#controller ??= new AbortController();
    this.#controller.abort(new DOMException(message, name));
  }

  /**
   * Runs a step that shapes the final answer. After a timeout the response is closed to the late
   * route, and opens only for the synchronous part of such steps.
   */
  answering<Result>(step: () => Result): Result {
    if (!this.timedOut || !this.res.closed) return step();
    this.res.closed = false;
    try {
      return step();
    } finally {
      this.res.closed = true;
    }
  }

  logError(err: unknown, message: string): void {
    const details = { err, requestId: this.id, method: this.method, path: this.fullPath };
    this.core.log.error(details, message);
  }

  reportLateChange(): void {
    if (this.#reportedLateChange) return;
    this.#reportedLateChange = true;
    const error = new Error("The response was changed after it was finished. The change is lost.");
    this.logError(error, "Late change to a response");
  }
}

/** For the library's own middleware and routes, which are only ever given an `Exchange`. */
export function exchangeOf(c: AnyContext): Exchange {
  return c as Exchange;
}
