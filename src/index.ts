// The compiler finds those names for a declaration file only if they are part of the program.
/// <reference path="./types.ts" preserve="true" />

export type { AppDescription, RouteDescription } from "./core/app/describe.js";
export type { FetchFunction } from "./core/app/forward.js";
export type { Group, GroupOptions } from "./core/app/group.js";
export {
  type DeclaredError,
  defineError,
  type ErrorClass,
  type ErrorDefinition,
} from "./core/errors/declared.js";
export { type FieldError, HttpError, type HttpErrorOptions } from "./core/errors/http-error.js";
export type { AppLogger, Logger, LogMethod } from "./core/errors/log.js";
export type { ErrorMapper, Problem, Resolver } from "./core/errors/problem.js";
export type { HealthCheck, HealthCheckOptions } from "./core/health/check.js";
export type { HealthOptions } from "./core/health/probes.js";
export type {
  AppMessages,
  Catalogue,
  MessageKey,
  Messages,
  MessageValues,
  RichValues,
} from "./core/locales/catalogue.js";
export type { LocaleFrom } from "./core/locales/locales.js";
export type {
  Alternate,
  AnyContext,
  AppEnv,
  Connection,
  Context,
  RawInput,
  RouteInput,
} from "./core/request/context.js";
export type { Decoder, EncodedBody } from "./core/request/decoder.js";
export {
  formDecoder,
  jsonDecoder,
  multipartDecoder,
  textDecoder,
} from "./core/request/decoders.js";
export type { Limits } from "./core/request/limits.js";
export type { FormPart } from "./core/request/multipart/parts.js";
export type { TrustProxy } from "./core/request/origin.js";
export type { RequestIdOptions } from "./core/request/request-id.js";
export type { CookieOptions } from "./core/response/cookie.js";
export { type Encoder, jsonEncoder } from "./core/response/encoder.js";
export type { HeaderList } from "./core/response/headers.js";
export { type Html, html, jsonForScript, raw } from "./core/response/html.js";
export { BufferPool, type BufferPoolOptions, type Pool } from "./core/response/pool.js";
export type { Redirect, RedirectStatus } from "./core/response/redirect.js";
export { type EventStream, type ServerEvent, type SseOptions, sse } from "./core/response/sse.js";
export { type Buffered, buffered, type StreamSource } from "./core/response/stream.js";
export type { ReplyOptions, WithStatus } from "./core/response/with-status.js";
export type { ResponseHeaders, ResponseWriter } from "./core/response/writer.js";
export type { RouteName, RouteNames } from "./core/router/names.js";
export {
  type Deprecation,
  defineRoute,
  type ExportList,
  type Route,
  type RouteDefinition,
  type RouteDoc,
} from "./core/router/route.js";
export type { Builder, Choose, Match, Router, Walker } from "./core/router/router.js";
export { TreeRouter } from "./core/router/tree-router.js";
export type { Application } from "./core/setup/core.js";
export type { ExportedPage, ExportHook } from "./core/setup/export-hook.js";
export type { StartHook } from "./core/setup/lifetime.js";
export type { Middleware, Next, Origins, Security } from "./core/setup/middleware.js";
export type { Observer, Outcome } from "./core/setup/observer.js";
export type { HandlerOptions } from "./core/setup/options.js";
export type { FormState, RouteOptions } from "./core/setup/route-types.js";
export type { Exporter, ExportOptions, ExportReport } from "./drivers/export/exporter.js";
export { Handler } from "./handler.js";
export type { ByteStream } from "./util/bytes.js";
export type { ErrorCause } from "./util/causes.js";
export type { Fields } from "./util/fields.js";
export type { Converter, SchemaSide } from "./util/json-schema/describe.js";
export type { Params, ParamValues } from "./util/pattern/params.js";
export type { Schema, SchemaIssue } from "./util/schema.js";
export type { QueryValues, UrlOptions } from "./util/url.js";
