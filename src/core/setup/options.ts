import type { Awaitable } from "../../util/awaitable.js";
import type { Converter } from "../../util/json-schema/describe.js";
import type { Schema, SchemaIssue } from "../../util/schema.js";
import type { FieldError } from "../errors/http-error.js";
import type { Logger } from "../errors/log.js";
import type { ErrorMapper, Problem, Resolver } from "../errors/problem.js";
import type { Messages } from "../locales/catalogue.js";
import type { LocaleFrom } from "../locales/locales.js";
import type { Context } from "../request/context.js";
import type { Decoder } from "../request/decoder.js";
import type { Limits } from "../request/limits.js";
import type { TrustProxy } from "../request/origin.js";
import type { RequestIdOptions } from "../request/request-id.js";
import type { Encoder } from "../response/encoder.js";
import type { Html } from "../response/html.js";
import type { Pool } from "../response/pool.js";
import type { Router } from "../router/router.js";
import type { Observer } from "./observer.js";

/** What an app, a group and a route can each set. The innermost wins. */
export interface ScopedOptions {
  /** How views are written, in order of preference. Default: JSON. */
  readonly encoders?: readonly Encoder[];
  /** How bodies are read. Default: JSON, URL-encoded, multipart and text. */
  readonly decoders?: readonly Decoder[];
  readonly limits?: Partial<Limits>;
  /** Milliseconds until `c.signal` fires and the answer is a 503. Default: none. */
  readonly timeout?: number | false;
}

/** The options of `new Handler()`. With none, it is a sound JSON API. */
export interface HandlerOptions<ErrorBody = unknown> extends ScopedOptions {
  /** Default: a `TreeRouter`. */
  readonly router?: Router;
  /** Sees every error, and gives its view. Default: an RFC 9457 problem. */
  readonly resolver?: Resolver;
  /** Turns what a library throws, such as a database's error, into an `HttpError`. Groups can have one too. */
  readonly mapError?: ErrorMapper;
  /** What the resolver gives in place of a problem, for OpenAPI and the client. It checks nothing. */
  readonly errorResponse?: Schema<unknown, ErrorBody>;
  /** Replaces the page that browsers get for a problem. API clients still get the problem. */
  readonly errorPage?: (problem: Problem, c: Context) => Awaitable<Html>;
  /** Default: a `BufferPool`. */
  readonly pool?: Pool;
  /** The first is the fallback. Default `["en"]`. */
  readonly locales?: readonly string[];
  readonly localeFrom?: LocaleFrom;
  /** ICU messages by locale, then key. */
  readonly messages?: Messages;
  /** For dates in messages, such as `Europe/Berlin`. Default: that of the machine. */
  readonly timeZone?: string;
  /** Words for a validator's issue whose message is not a key. `undefined` keeps the message. */
  readonly translateIssue?: (
    issue: SchemaIssue,
    c: Context,
    field: { readonly in: FieldError["in"]; readonly value: unknown },
  ) => string | undefined;
  /** Describes the schemas of a validator that cannot do so itself, for reading input and for OpenAPI. */
  readonly convert?: Converter;
  readonly observers?: readonly Observer[];
  /** pino and `console` fit as they are; `false` silences. Default: stderr. */
  readonly logger?: Logger | false;
  readonly requestId?: RequestIdOptions;
  /** The path that the whole app lives under, such as `/docs`. */
  readonly basePath?: string;
  /** Whose forwarded headers to believe. Default: nobody's. */
  readonly trustProxy?: TrustProxy;
  /** Shows causes and stacks to the client. Never for production. */
  readonly debug?: boolean;
}
