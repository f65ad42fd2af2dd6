// `wholly/types`: the types that compute other types. They show in the declaration files of generic
// code, and so need a name that can be imported.
export type { PartHead } from "./core/request/multipart/head.js";
export type { ArgumentsFor, CheckedName, UrlArguments } from "./core/router/names.js";
export type { RouteData } from "./core/router/route.js";
export type {
  Contract,
  FailuresBehind,
  FailuresIn,
  FailuresOf,
  InputOf,
  OutputOf,
  Placed,
  StatusOr,
} from "./core/setup/contract.js";
export type { ScopedOptions } from "./core/setup/options.js";
export type {
  AddedBy,
  Checked,
  CheckedUse,
  MiddlewareFor,
  ParamsBehind,
  PartsOf,
  RouteFunction,
  RouteMethod,
  StateBehind,
  Templated,
  Threaded,
  UntemplatedOptions,
  UseList,
} from "./core/setup/route-types.js";
export type { ScopeOptions } from "./core/setup/scope.js";
export type { Awaitable } from "./util/awaitable.js";
export type { AfterJson } from "./util/json.js";
export type { Joined, PatternParams, PatternValues, Unslashed } from "./util/pattern/params.js";
export type { SchemaInput, SchemaOutput } from "./util/schema.js";
