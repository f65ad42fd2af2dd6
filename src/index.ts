export type { Group, GroupOptions } from "./core/app/group.js";
export { defineError, type ErrorClass } from "./core/errors/declared.js";
export { type FieldError, HttpError, type HttpErrorOptions } from "./core/errors/http-error.js";
export type { Logger } from "./core/errors/log.js";
export type { Problem, Resolver } from "./core/errors/problem.js";
export type { HealthOptions } from "./core/health/probes.js";
export type { AppMessages, Messages } from "./core/locales/catalogue.js";
export type { AnyContext, AppEnv, Context } from "./core/request/context.js";
export type { Decoder, EncodedBody } from "./core/request/decoder.js";
export {
  formDecoder,
  jsonDecoder,
  multipartDecoder,
  textDecoder,
} from "./core/request/decoders.js";
export type { Limits } from "./core/request/limits.js";
export type { FormPart } from "./core/request/multipart/parts.js";
export type { CookieOptions } from "./core/response/cookie.js";
export { type Encoder, jsonEncoder } from "./core/response/encoder.js";
export { type Html, html, jsonForScript, raw } from "./core/response/html.js";
export { BufferPool, type Pool } from "./core/response/pool.js";
export { type EventStream, type ServerEvent, sse } from "./core/response/sse.js";
export { buffered } from "./core/response/stream.js";
export type { WithStatus } from "./core/response/with-status.js";
export type { RouteNames } from "./core/router/names.js";
export { defineRoute, type Route, type RouteDefinition } from "./core/router/route.js";
export type { Builder, Match, Router, Walker } from "./core/router/router.js";
export { TreeRouter } from "./core/router/tree-router.js";
export type { Middleware, Next, Origins } from "./core/setup/middleware.js";
export type { Observer, Outcome } from "./core/setup/observer.js";
export type { HandlerOptions } from "./core/setup/options.js";
export type { FormState, RouteOptions } from "./core/setup/route-types.js";
export type { Exporter, ExportOptions, ExportReport } from "./drivers/export/exporter.js";
export { Handler } from "./handler.js";
export type { Converter } from "./util/json-schema/describe.js";
export type { ParamValues } from "./util/pattern/params.js";
