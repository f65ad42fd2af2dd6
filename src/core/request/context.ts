import type { Awaitable } from "../../util/awaitable.js";
import type { ByteStream } from "../../util/bytes.js";
import type { Fields } from "../../util/fields.js";
import type { Params, ParamValues } from "../../util/pattern/params.js";
import type { Schema, SchemaOutput } from "../../util/schema.js";
import type { UrlOptions } from "../../util/url.js";
import type { HttpError } from "../errors/http-error.js";
import type { AppLogger } from "../errors/log.js";
import type { MessageKey, MessageValues, RichValues } from "../locales/catalogue.js";
import type { Html } from "../response/html.js";
import type { Redirect, RedirectStatus } from "../response/redirect.js";
import type { ReplyOptions, WithStatus } from "../response/with-status.js";
import type { ResponseWriter } from "../response/writer.js";
import type { ArgumentsFor, RouteName } from "../router/names.js";
import type { Route } from "../router/route.js";
import type { Match } from "../router/router.js";
import type { FormPart } from "./multipart/parts.js";

/** The parts of a request that a route's schemas can replace. */
export interface RouteInput {
  readonly params: unknown;
  readonly query: unknown;
  readonly headers: unknown;
  readonly cookies: unknown;
  readonly body: unknown;
}

/** Those parts as they are without schemas. */
export interface RawInput extends RouteInput {
  readonly params: Params;
  readonly query: Fields;
  readonly headers: Record<string, string | undefined>;
  readonly cookies: Record<string, string | undefined>;
}

/** The context of any route, whatever its schemas: the type for helpers that routes share. */
export type AnyContext<State extends object = object> = Context<State, RouteInput>;

/** How a request reached the app. */
export interface Connection {
  /** Like `host`, it follows `trustProxy`. */
  readonly scheme: "http" | "https";
  /** With its port, as the client sent it. Unlike `c.url`, it is not checked. */
  readonly host: string | undefined;
  /** Such as `1.1`, where the driver knows it. */
  readonly httpVersion: string | undefined;
  /** The peer's address, which is the proxy's if there is one. The client's is `c.ip`. */
  readonly remoteAddress: string | undefined;
}

/** A page in one locale. */
export interface Alternate {
  readonly locale: string;
  /** From the root of the host, and spelt as in `c.canonical`. */
  readonly path: string;
}

type WithoutBody<Views> = number &
  { [Status in keyof Views]: undefined extends Views[Status] ? Status : never }[keyof Views];

/** One request and its response. Whatever a request does not use is not computed. */
export interface Context<
  State extends object = object,
  Parts extends RouteInput = RawInput,
  Views = Record<number, unknown>,
> {
  readonly method: string;
  /**
   * The path within the app: percent-encoded, without `basePath` and the locale's prefix.
   * Top-level middleware may rewrite it before the match.
   */
  path: string;
  /** The whole URL as it was asked for. Scheme and host follow `trustProxy`. */
  readonly url: URL;
  /** The path and query as they were asked for. Unlike `url`, reading it never throws. */
  readonly originalUrl: string;
  /** The app's `basePath`, without a trailing slash. Empty for none. */
  readonly basePath: string;
  readonly connection: Connection;
  readonly params: Parts["params"];
  /** Without a schema: a string for each key, or an array when the key repeats. */
  readonly query: Parts["query"];
  /** The request's headers, named in lower case. */
  readonly headers: Parts["headers"];
  readonly cookies: Parts["cookies"];
  /** The output of the route's `body` schema. Other routes call `decode`. */
  readonly body: Parts["body"];
  /** The request as a web `Request`, for libraries that take one. Reading its body is `stream()`. */
  readonly request: Request;
  /** The request ID. It is echoed in the response and stands in every log line. */
  readonly id: string;
  /** Counts this app's requests from 1. */
  readonly sequence: number;
  /** One of the app's locales. Reading it adds `Content-Language` and the right `Vary`. */
  locale: string;
  /** The direction in which the locale is written, for `<html dir>`. */
  readonly dir: "ltr" | "rtl";
  /** The zone for dates in messages. Set it for one request; a name that does not exist is ignored. */
  timeZone: string | undefined;
  /** The client's address, following `trustProxy`, if the driver knows it. */
  readonly ip: string | undefined;
  /** Fires when the client leaves, the request times out or fails early, or its stream is stopped. */
  readonly signal: AbortSignal;
  /** The platform's bindings, where it has any, as Workers do. `AppEnv` gives them a type. */
  readonly env: keyof AppEnv extends never ? Readonly<Record<string, unknown>> | undefined : AppEnv;
  /** The matched route: `undefined` before the match, and if there is none. */
  readonly route: Route | undefined;
  /** Values that middleware hands on to what runs behind it. */
  readonly state: State;
  readonly res: ResponseWriter;
  /** The error that has become the response, for hooks to tell. `undefined` until there is one. */
  readonly error: HttpError | undefined;
  /**
   * Whether the request's transaction has committed; `undefined` without one. `transaction` sets it,
   * and so should a transaction of your own. `afterCommit` and `idempotency` go by it.
   */
  committed: boolean | undefined;
  /** Whether the server has begun to shut down. */
  readonly draining: boolean;
  /** The request that made this one with `c.fetch`. */
  readonly parent: Context | undefined;
  /**
   * The app's logger, with this request's ID and `logFields` in each entry.
   *
   * @example
   * c.log.info({ orderId }, "Order placed");
   */
  readonly log: AppLogger;
  /** Fields for all of this request's log entries, the access log's too. Add yours to it. */
  readonly logFields: Record<string, unknown>;

  /** The route that a method would reach at this request's path, or at another within the app. */
  match(method: string, path?: string): Match | undefined;
  /** One request header, by a name in any case. */
  header(name: string): string | undefined;
  /** The body, inflated. Like `text` and `decode`, it can be called more than once. */
  bytes(): Promise<Uint8Array>;
  /** The body as text, by its byte-order mark or charset. */
  text(): Promise<string>;
  /** The body decoded by its type, or `undefined` if there is none. */
  decode(): Promise<unknown>;
  /** The body decoded and validated. Rejects with a 422 whose `errors` name the fields. */
  decode<Of extends Schema>(schema: Of): Promise<SchemaOutput<Of>>;
  /**
   * Waits until all of the body has arrived, and keeps it in memory for any of the readers here.
   * Gives `false` if it has been streamed already, and so cannot be read any more.
   */
  receive(): Promise<boolean>;
  /**
   * The body as a stream, inflated and within the limit, for what is too large to hold. It is read
   * once, and in place of the methods above.
   *
   * @example
   * await pipeline(c.stream(), createWriteStream(path));
   */
  stream(): ByteStream;
  /**
   * The same for a multipart body, part by part.
   *
   * @example
   * for await (const { filename, stream } of c.parts()) if (filename) await save(stream);
   */
  parts(): AsyncIterable<FormPart>;
  /** A message in the request's locale. Text that is not a key comes back as it is. */
  t(key: MessageKey, values?: MessageValues): string;
  /**
   * A message as markup. A value that is a function fills the tag of its name; all else is escaped.
   *
   * @example
   * // "I accept the <link>terms</link>."
   * c.rich("accept", { link: (text) => html`<a href="/terms">${text}</a>` });
   */
  rich(key: MessageKey, values?: RichValues): Html;
  /** The URL of a named route. With locales in the path, it keeps the current one. */
  build<Name extends RouteName>(name: Name, ...values: ArgumentsFor<Name, UrlOptions>): string;
  /**
   * The absolute URL of this page without its query, or of the page or file at a path. In an export it
   * is spelt as the host will serve it, such as `https://example.com/about/`. A whole URL stays as it is.
   *
   * @example
   * html`<link rel="canonical" href="${c.canonical()}">`;
   */
  canonical(path?: string): string;
  /**
   * This page in each locale that has it; empty if no GET route has this path. `paramsFor` gives the
   * values that differ in a locale, or nothing if there is no such page.
   *
   * @example
   * c.alternates((locale) => post.slugs[locale] ? { slug: post.slugs[locale] } : undefined);
   */
  alternates(paramsFor?: (locale: string) => ParamValues | null | undefined): Alternate[];
  /**
   * An answer under a status, to return. The route's `responses` say which it may be.
   *
   * @example
   * return isQueued ? c.reply(202, { ticket }) : c.reply(201, user, { headers: { location } });
   */
  reply<Status extends keyof Views & number, Value extends Views[Status]>(
    status: Status,
    value: Value,
  ): WithStatus<Status, Value>;
  reply<Status extends keyof Views & number, Value extends Views[Status]>(
    status: Status,
    value: Value,
    options: ReplyOptions,
  ): WithStatus<Status, Value>;
  reply<Status extends WithoutBody<Views>>(status: Status): WithStatus<Status, undefined>;
  /** A redirect to return or throw. The default status is 303. */
  redirect(url: string | URL, status?: RedirectStatus): Redirect;
  /** A redirect to a named route. */
  redirectTo<Name extends RouteName>(
    name: Name,
    ...values: ArgumentsFor<Name, UrlOptions & { readonly status?: RedirectStatus }>
  ): Redirect;
  /**
   * A request to this app, in process and through the whole lifecycle. It has this request's ID,
   * address and locale, and no credentials but those in `init`.
   *
   * @example
   * const user = await (await c.fetch(c.build("user", { id }))).json();
   */
  fetch(path: string, init?: RequestInit): Promise<Response>;
  /**
   * Work that outlives the response. Shutdown waits for it, and a failure is logged.
   *
   * @example
   * c.waitUntil(sendWelcomeMail(user));
   */
  waitUntil(work: PromiseLike<unknown>): void;
  /**
   * Background work that starts, at most once, if the transaction has committed. Without a
   * transaction it starts if the response is a success.
   *
   * @example
   * c.afterCommit(() => sendReceipt(order));
   */
  afterCommit(work: () => unknown): void;
  /** Runs once the response is whole, be it a success or an error, and before it is sent. */
  beforeSend(hook: (c: Context) => Awaitable<unknown>): void;
}

/**
 * Extend this to give `c.env` the type of your bindings.
 *
 * @example
 * declare module "wholly" {
 *   interface AppEnv extends Env {}
 * }
 */
// biome-ignore lint/suspicious/noEmptyInterface: apps add to it
export interface AppEnv {}
