import {
  type AppDescription,
  type Application,
  type ErrorDefinition,
  Handler,
  type RouteDescription,
  type Security,
} from "../../index.js";
import { reasonOf } from "../../util/causes.js";
import { describeRoute } from "../../util/describe-route.js";
import type { Converter } from "../../util/json-schema/describe.js";
import { checkOptionNames } from "../../util/options.js";
import {
  keysOf,
  type Piece,
  parsePattern,
  type Variant,
  variantsOf,
} from "../../util/pattern/parse.js";
import { Components } from "./components.js";
import { type DocumentContext, operationOf } from "./operation.js";
import { PROBLEM_SCHEMA } from "./problem-schema.js";
import type { Errors } from "./responses.js";
import { Schemas } from "./schemas.js";

/** The options of `openapi`. */
export interface OpenApiOptions {
  readonly title: string;
  /** The version of your API. */
  readonly version: string;
  readonly description?: string;
  /** Default: the app's `basePath`. */
  readonly servers?: readonly { readonly url: string; readonly description?: string }[];
  /** The schemes that routes name in `doc.security`. Those of guards are there already. */
  readonly securitySchemes?: Readonly<Record<string, object>>;
  /** Replaces the app's `convert` for this document. */
  readonly convert?: Converter;
}

/** An OpenAPI 3.1 document, as plain JSON data. It is 3.2 if a route has the method QUERY. */
export interface OpenApiDocument {
  openapi: string;
  info: { title: string; version: string; description?: string };
  servers?: OpenApiOptions["servers"];
  security?: Record<string, string[]>[];
  paths: Record<string, Record<string, Record<string, unknown>>>;
  components: {
    schemas: Record<string, unknown>;
    securitySchemes?: OpenApiOptions["securitySchemes"];
  };
}

const OPTIONS = ["title", "version", "description", "servers", "securitySchemes", "convert"];
const METHODS = ["get", "put", "post", "delete", "options", "head", "patch", "trace", "query"];
const FOR_ALL = ["get", "post", "put", "patch", "delete"];

export function checkOptions(options: OpenApiOptions, owner: string): void {
  checkOptionNames(options, OPTIONS, owner);
  if (!options.title || !options.version)
    throw new TypeError(`${owner} needs a title and a version.`);
}

/**
 * Describes an app from its routes, their schemas, their guards and their `doc`.
 *
 * @example
 * const document = openapi(app, { title: "Notes", version: "1.0.0" });
 */
export function openapi(app: Application, options: OpenApiOptions): OpenApiDocument {
  checkOptions(options, "openapi");
  const { title, version, description } = options;
  if (typeof Object(app).describe !== "function") {
    throw new TypeError("Expected a Handler, as made by new Handler().");
  }
  const declared = (app as Handler).describe();
  const { basePath } = declared;
  const servers = options.servers ?? [{ url: basePath || "/" }];
  const components = new Components();
  const schemasFor = ({ convert }: AppDescription | RouteDescription): Schemas =>
    new Schemas(components, options.convert ?? convert);
  const schemes = new Map<string, object>();
  const shared = {
    errors: errorsOf(declared, components, schemasFor(declared)),
    nameOf: (security: Security): string => enter(schemes, security),
  };
  const operations = new Paths();
  // A route for all methods gets those that are left over.
  const takesAll = ({ route }: RouteDescription): number => Number(route.methods.includes("*"));
  for (const each of declared.routes.toSorted((a, b) => takesAll(a) - takesAll(b))) {
    try {
      if (each.doc) operations.add(each, { ...shared, schemas: schemasFor(each) });
    } catch (cause) {
      throw new TypeError(`Cannot describe ${describeRoute(each.route)}: ${reasonOf(cause)}`, {
        cause,
      });
    }
  }
  const { paths, schemas } = components.finish(operations.items);
  const securitySchemes = { ...Object.fromEntries(schemes), ...options.securitySchemes };
  return {
    openapi: Object.values(paths).some((item) => item.query) ? "3.2.0" : "3.1.0",
    info: { title, version, ...(description && { description }) },
    servers,
    // Linters take an operation without credentials for an oversight, unless this says that it is the default.
    security: [],
    paths,
    components: { schemas, ...(Object.keys(securitySchemes).length > 0 && { securitySchemes }) },
  };
}

function errorsOf(
  { errorResponse, message, routes }: AppDescription,
  components: Components,
  schemas: Schemas,
): Errors {
  const inEnglish = new Handler().describe().message;
  const own = errorResponse && schemas.describe(errorResponse, "output");
  return {
    schema: own?.$ref ? own : components.add(own ? "Error" : "Problem", own ?? PROBLEM_SCHEMA),
    isProblem: own === undefined,
    shared: sharedErrors(routes),
    // The document's own text is English, and so are the built-in messages in it.
    messageFor: (key) => inEnglish(key) ?? message(key),
  };
}

function sharedErrors(routes: readonly RouteDescription[]): Set<ErrorDefinition> {
  const [seen, shared] = [new Set<ErrorDefinition>(), new Set<ErrorDefinition>()];
  for (const { errors, middleware } of routes) {
    for (const each of new Set([...errors, ...middleware.flatMap((guard) => guard.errors ?? [])])) {
      (seen.has(each?.definition) ? shared : seen).add(each?.definition);
    }
  }
  return shared;
}

/** Two guards may use one name for different schemes. The second then gets a number. */
function enter(schemes: Map<string, object>, { name, scheme }: Security): string {
  for (let count = 1; ; count++) {
    const key = count === 1 ? name : `${name}_${count}`;
    if (!schemes.has(key)) schemes.set(key, scheme);
    if (JSON.stringify(schemes.get(key)) === JSON.stringify(scheme)) return key;
  }
}

class Paths {
  readonly items: OpenApiDocument["paths"] = {};
  readonly #operationIds = new Set<string>();
  /** OpenAPI forbids `/a/{x}` beside `/a/{y}`, so the first spelling of a shape serves for all. */
  readonly #byShape = new Map<string, Variant>();

  /** OpenAPI has no optional segments, so each reading of a pattern is a path of its own. */
  add(described: RouteDescription, around: DocumentContext): void {
    const { route } = described;
    const { methods, definition } = route;
    const verbs = methods.includes("*") ? FOR_ALL : methods.map((method) => method.toLowerCase());
    const name = (definition.doc || undefined)?.operationId ?? route.name;
    const pattern = Object.values(route.paths ?? {})[0] ?? route.pattern;
    for (const variant of variantsOf(parsePattern(pattern))) {
      const shape = templateOf(variant).replace(/\{[^}]*\}/g, "{}");
      const spelling = this.#byShape.get(shape) ?? variant;
      this.#byShape.set(shape, spelling);
      const names = keysOf(spelling.flat()).map((key) => key.name);
      const path = templateOf(spelling);
      const item = this.items[path] ?? {};
      for (const verb of verbs.filter((each) => METHODS.includes(each) && !item[each])) {
        const operation = operationOf(
          described,
          verb.toUpperCase(),
          keysOf(variant.flat()),
          around,
        );
        const parameters = operation.parameters as { name: string }[];
        for (const [at, each] of names.entries())
          Object.assign(parameters[at] as object, { name: each });
        item[verb] =
          name === undefined ? operation : { ...operation, operationId: this.#uniqueId(name) };
        this.items[path] = item;
      }
    }
  }

  #uniqueId(name: string): string {
    let id = name;
    for (let count = 2; this.#operationIds.has(id); count++) id = `${name}_${count}`;
    this.#operationIds.add(id);
    return id;
  }
}

function templateOf(variant: Variant): string {
  const spell = (piece: Piece): string =>
    piece.type === "text" ? encodeURI(piece.value) : `{${piece.name}}`;
  return variant.map((segment) => `/${segment.map(spell).join("")}`).join("");
}
