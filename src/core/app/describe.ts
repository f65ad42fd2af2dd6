import type { Converter } from "../../util/json-schema/describe.js";
import type { Schema } from "../../util/schema.js";
import type { DeclaredError } from "../errors/declared.js";
import type { Deprecation, Route, RouteDoc } from "../router/route.js";
import type { Core } from "../setup/core.js";
import type { Endpoint } from "../setup/endpoint.js";
import type { Middleware } from "../setup/middleware.js";

/** What an app has declared, as `app.describe()` gives it. */
export interface AppDescription {
  readonly basePath: string;
  readonly errorResponse: Schema | undefined;
  readonly convert: Converter | undefined;
  readonly routes: readonly RouteDescription[];
  /** A message in the app's first locale, with its placeholders; `undefined` if it is no key. */
  message(key: string): string | undefined;
}

/** A route with all that its groups and its app add to it. */
export interface RouteDescription {
  readonly route: Route;
  /** All that runs before it, from the outside in: `use`, then `around`. */
  readonly middleware: readonly Middleware[];
  /** The `params` schemas of its groups, then its own. */
  readonly params: readonly Schema[];
  /** The `errors` of its groups, then its own. */
  readonly errors: readonly DeclaredError[];
  /** Its `doc` over that of its groups, whose tags add up. `false` if any of them is. */
  readonly doc: RouteDoc | false;
  /** Its own `deprecated`, or that of the innermost group that has one. */
  readonly deprecated?: Deprecation | undefined;
  /** The status that it starts with, if it declares one. */
  readonly status: number | undefined;
  /** The media types that its decoders read. */
  readonly consumes: readonly string[];
  /** The media types in which it can write a view. */
  readonly produces: readonly string[];
  /** Whether its function is one from `files()`. */
  readonly servesFiles: boolean;
  /** The `convert` of its own app, which may be a mounted one. */
  readonly convert: Converter | undefined;
}

export function describeApp(core: Core): AppDescription {
  const routes = Array.from(core.table.walk() as Iterable<Endpoint>, (route) => ({
    route,
    middleware: [...core.root.middleware, ...route.middleware, ...route.around],
    params: route.layers.flatMap(({ params }) => params ?? []),
    errors: route.layers.flatMap(({ errors }) => errors ?? []),
    doc: mergeDocs(route.layers.flatMap(({ doc }) => doc ?? [])),
    deprecated: route.layers.findLast(({ deprecated }) => deprecated)?.deprecated,
    status: route.status,
    consumes: route.settings.decoders.flatMap(({ types }) => types),
    produces: route.offers.all.map(({ type }) => type),
    servesFiles: route.run.files !== undefined,
    convert: route.settings.plans.convert,
  }));
  return {
    basePath: core.basePath,
    errorResponse: core.errorResponse,
    convert: core.settings.plans.convert,
    routes,
    message: (key) => core.translator.messageFor(core.locales.first, key)?.source,
  };
}

function mergeDocs(docs: readonly (RouteDoc | false)[]): RouteDoc | false {
  const layers = docs.filter((doc) => doc !== false);
  if (layers.length < docs.length) return false;
  const tags = [...new Set(layers.flatMap((doc) => doc.tags ?? []))];
  const responses = Object.assign({}, ...layers.map((doc) => doc.responses));
  return Object.assign({}, ...layers, { responses }, tags.length > 0 && { tags });
}
