import { Exchange, exchangeOf } from "../../core/lifecycle/exchange.js";
import { handle } from "../../core/lifecycle/lifecycle.js";
import type { Detected } from "../../core/locales/locales.js";
import type { Connection, Context } from "../../core/request/context.js";
import type { Origin } from "../../core/request/origin.js";
import { BodyStream } from "../../core/response/stream.js";
import type { Core } from "../../core/setup/core.js";
import { mayBeIgnored } from "../../util/awaitable.js";
import { cookiesOf } from "../../util/cookies.js";
import { pathOf, searchOf, unescapeLiterals } from "../../util/target.js";
import { stripPrefix } from "../../util/url.js";
import { FetchChannel } from "./driver.js";

/** A route that fetches itself would otherwise never end. */
const MAX_DEPTH = 10;

const DOT_SEGMENT = /[/\\](\.|%2e){1,2}([/\\]|$)/i;

/** `c.fetch`. As the global `fetch` does, it rejects when its signal fires before there is a response. */
export function subrequest(from: Context, path: string, init?: RequestInit): Promise<Response> {
  const parent = exchangeOf(from);
  const answered = new Promise<Response>((resolve, reject) => {
    const request = requestOf(parent, path, init);
    request.signal.throwIfAborted();
    const abort = (): void => reject(request.signal.reason);
    request.signal.addEventListener("abort", abort);
    const platform = [parent.env, parent.channel.platform?.[1]] as const;
    const sent = new Promise<Response>((send) => {
      const c = new Subrequest(parent, new FetchChannel(request, platform, send));
      if (init?.signal === undefined) cancelIfUnread(parent, c, () => answered);
      handle(c);
    });
    parent.core.lifetime.background.add(sent.then(resolve, reject));
  });
  return mayBeIgnored(answered);
}

function requestOf(parent: Exchange, path: string, init: RequestInit = {}): Request {
  // An error's view may need a request, although a timeout has fired the signal.
  const { signal = parent.error ? null : parent.signal } = init;
  const headers = new Headers(init.headers);
  // Nothing would inflate the response.
  headers.delete("accept-encoding");
  // Node demands `duplex` with a body that is a stream.
  return new Request(urlOf(parent, path), {
    duplex: "half",
    ...init,
    headers,
    signal,
  } as RequestInit);
}

/** A stream that is dropped would keep its source open, and its observers waiting. */
function cancelIfUnread(
  parent: Exchange,
  child: Exchange,
  response: () => Promise<Response>,
): void {
  if (!parent.progress.mayChange()) return;
  parent.beforeSend(() => {
    // The parent's own stream may yet read it.
    if (parent.draft.body instanceof BodyStream || !(child.draft.body instanceof BodyStream))
      return;
    mayBeIgnored(response().then(({ body }) => (body?.locked ? undefined : body?.cancel())));
  });
}

/** A path from `c.build` has the `basePath` already, and one as the routes spell it does not. */
function urlOf(parent: Exchange, path: string): string {
  if (typeof path !== "string" || !path.startsWith("/")) {
    throw new TypeError(
      `c.fetch takes a path of this app, such as "/users/7", but got "${path}". For other servers, use fetch.`,
    );
  }
  // A URL parser would resolve them, and a value in the path could then lead to any route.
  if (DOT_SEGMENT.test(path.replace(/[\t\n\r]|[?#].*/gs, "").trimEnd())) {
    throw new TypeError(
      `c.fetch refuses the dot segment in "${path}". Make the path with c.build.`,
    );
  }
  if (depthOf(parent) === MAX_DEPTH) {
    throw new RangeError(
      `c.fetch is nested ${MAX_DEPTH} deep at ${path}. Does a route fetch itself?`,
    );
  }
  const { basePath, url } = parent;
  const isWhole =
    stripPrefix(unescapeLiterals(pathOf(path)), unescapeLiterals(basePath)) !== undefined;
  return url.origin + (isWhole ? "" : basePath) + path;
}

function depthOf({ parent }: Context): number {
  return parent ? depthOf(parent) + 1 : 0;
}

/** A request that comes from where its parent came from. */
class Subrequest extends Exchange {
  readonly #parent: Exchange;

  constructor(parent: Exchange, channel: FetchChannel) {
    const { core } = parent;
    // An export counts no requests, so that its output does not vary.
    super(core, channel, parent.id, parent.sequence && ++core.sequence);
    this.#parent = parent;
    this.timeZone = parent.timeZone;
  }

  override get parent(): Context {
    return this.#parent;
  }

  override get origin(): Origin {
    return this.#parent.origin;
  }

  override get connection(): Connection {
    return this.#parent.connection;
  }

  /** A route may exist only under the prefix that the parent has. */
  override admits(locales: readonly string[], pathLocale: string | undefined): boolean {
    return (
      super.admits(locales, pathLocale) ||
      super.admits(locales, pathLocale ?? this.#parent.pathLocale)
    );
  }

  /** The parent's, unless the URL or the headers ask for another. */
  protected override detectLocale(): Detected {
    const { locales } = this.core;
    const { queryName, cookieName } = locales;
    const isInQuery = queryName && new URLSearchParams(searchOf(this.originalUrl)).has(queryName);
    const isInCookie = cookieName && cookieName in cookiesOf(this.header("cookie"));
    if (this.pathLocale || isInQuery || isInCookie) return super.detectLocale();
    const asked = this.header("accept-language");
    return { locale: asked ? locales.negotiate(asked) : this.#parent.locale, vary: undefined };
  }

  override urlOf(...values: Parameters<Core["url"]>): string {
    return this.#parent.urlOf(...values);
  }

  override get siteOrigin(): string {
    return this.#parent.siteOrigin;
  }

  override servedAt(path: string): string {
    return this.#parent.servedAt(path);
  }

  override onMissingMessage(key: string, locale: string, shownIn: string | undefined): void {
    this.#parent.onMissingMessage?.(key, locale, shownIn);
  }
}
