import { Exchange, exchangeOf } from "../../core/lifecycle/exchange.js";
import { handle } from "../../core/lifecycle/lifecycle.js";
import type { Detected } from "../../core/locales/locales.js";
import type { Connection, Context } from "../../core/request/context.js";
import type { Origin } from "../../core/request/origin.js";
import { pathOf, searchOf, unescapeLiterals } from "../../core/request/target.js";
import type { Core } from "../../core/setup/core.js";
import { mayBeIgnored } from "../../util/awaitable.js";
import { stripPrefix } from "../../util/url.js";
import { FetchChannel } from "./driver.js";

/** A route that fetches itself would otherwise never end. */
const MAX_DEPTH = 10;

/** `c.fetch`. As the global `fetch` does, it rejects when its signal fires before there is a response. */
export function subrequest(from: Context, path: string, init?: RequestInit): Promise<Response> {
  const parent = exchangeOf(from);
  const answered = new Promise<Response>((resolve, reject) => {
    const signal = init?.signal === undefined ? parent.signal : init.signal;
    signal?.throwIfAborted();
    // Node demands `duplex` with a body that is a stream.
    const request = new Request(urlOf(parent, path), {
      duplex: "half",
      ...init,
      signal,
    } as RequestInit);
    const abort = (): void => reject(signal?.reason);
    const channel = new FetchChannel(
      request,
      [parent.env, parent.channel.platform?.[1]],
      (response) => {
        request.signal.removeEventListener("abort", abort);
        resolve(response);
      },
    );
    request.signal.addEventListener("abort", abort);
    handle(new Subrequest(parent, channel));
  });
  return mayBeIgnored(answered);
}

/** A path from `c.build` has the `basePath` already, and one as the routes spell it does not. */
function urlOf(parent: Exchange, path: string): string {
  if (typeof path !== "string" || !path.startsWith("/")) {
    throw new TypeError(
      `c.fetch takes a path of this app, such as "/users/7", but got "${path}". For other servers, use fetch.`,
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

  /** The parent's, unless the URL or the headers ask for another. */
  protected override detectLocale(): Detected {
    const { locales } = this.core;
    const query = new URLSearchParams(searchOf(this.originalUrl));
    if (this.pathLocale || (locales.queryName && query.has(locales.queryName)))
      return super.detectLocale();
    const asked = this.header("accept-language");
    return { locale: asked ? locales.negotiate(asked) : this.#parent.locale, vary: undefined };
  }

  override urlOf(...values: Parameters<Core["url"]>): string {
    return this.#parent.urlOf(...values);
  }

  override canonical(path: string = this.fullPath): string {
    return this.#parent.canonical(path);
  }

  override onMissingMessage(key: string, locale: string, shownIn: string | undefined): void {
    this.#parent.onMissingMessage?.(key, locale, shownIn);
  }
}
