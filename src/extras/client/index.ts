// Not through the main entry, which would bring the whole server into a browser's bundle.
export { defineError } from "../../core/errors/declared.js";
export { defineRoute } from "../../core/router/route.js";
export type {
  CallBody,
  CallResult,
  Client,
  RouteBody,
  RouteError,
  RouteResult,
} from "./call-types.js";
export { type ClientOptions, createClient, type Interceptor } from "./client.js";
export { ClientError } from "./client-error.js";
