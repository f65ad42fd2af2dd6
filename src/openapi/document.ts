import type { Converter } from "../request/plan/describe.js";
import { keysOf, type Piece, parsePattern, type Variant, variantsOf } from "../routing/pattern.js";
import { describeRoute } from "../routing/route.js";
import { checkOptionNames } from "../setup/check-options.js";
import { type Application, coreOf } from "../setup/core.js";
import type { Endpoint } from "../setup/endpoint.js";
import { operationOf } from "./operation.js";
import { PROBLEM_SCHEMA } from "./problem-schema.js";
import { Schemas } from "./schemas.js";

/** The options of `openapi`. */
export interface OpenApiOptions {
  readonly title: string;
  /** The version of your API. */
  readonly version: string;
  readonly description?: string;
  /** Default: the app's `basePath`. */
  readonly servers?: readonly { readonly url: string; readonly description?: string }[];
  /** The schemes that routes name in `doc.security`. */
  readonly securitySchemes?: Readonly<Record<string, object>>;
  /** Replaces the app's `convert` for this document. */
  readonly convert?: Converter;
}

/** An OpenAPI 3.1 document, as plain JSON data. */
export interface OpenApiDocument {
  openapi: string;
  info: { title: string; version: string; description?: string };
  servers?: OpenApiOptions["servers"];
  paths: Record<string, Record<string, Record<string, unknown>>>;
  components: {
    schemas: Record<string, unknown>;
    securitySchemes?: OpenApiOptions["securitySchemes"];
  };
}

const OPTIONS = ["title", "version", "description", "servers", "securitySchemes", "convert"];
const METHODS = ["get", "put", "post", "delete", "options", "head", "patch", "trace"];
const FOR_ALL = ["get", "post", "put", "patch", "delete"];

/** Describes an app from its routes, their schemas and their `doc`. */
export function openapi(app: Application, options: OpenApiOptions): OpenApiDocument {
  checkOptionNames(options, OPTIONS, "openapi");
  const { title, version, description, securitySchemes } = options;
  if (!title || !version) throw new TypeError("openapi needs a title and a version.");
  const { basePath } = coreOf(app);
  const servers = options.servers ?? (basePath === "" ? undefined : [{ url: basePath }]);
  const schemas = new Schemas({ Problem: structuredClone(PROBLEM_SCHEMA) });
  const paths = new Paths(schemas);
  const routes = [...app.walk()] as Endpoint[];
  // A route for all methods gets those that are left over.
  const takesAll = (route: Endpoint): number => Number(route.methods.includes("*"));
  for (const route of routes.sort((a, b) => takesAll(a) - takesAll(b))) {
    schemas.convert = options.convert ?? route.settings.plans.convert;
    try {
      if (route.definition.doc !== false) paths.add(route);
    } catch (cause) {
      throw new TypeError(`Cannot describe ${describeRoute(route)}: ${Object(cause).message}`, {
        cause,
      });
    }
  }
  return {
    openapi: "3.1.0",
    info: { title, version, ...(description && { description }) },
    ...(servers && { servers }),
    paths: paths.items,
    components: { schemas: schemas.components, ...(securitySchemes && { securitySchemes }) },
  };
}

class Paths {
  readonly items: OpenApiDocument["paths"] = {};
  readonly #schemas: Schemas;
  readonly #operationIds = new Set<string>();
  /** OpenAPI forbids `/a/{x}` beside `/a/{y}`, so the first spelling of a shape serves for all. */
  readonly #byShape = new Map<string, Variant>();

  constructor(schemas: Schemas) {
    this.#schemas = schemas;
  }

  /** OpenAPI has no optional segments, so each reading of a pattern is a path of its own. */
  add(route: Endpoint): void {
    const { methods, definition } = route;
    const verbs = methods.includes("*") ? FOR_ALL : methods.map((method) => method.toLowerCase());
    const name = (definition.doc || undefined)?.operationId ?? route.name;
    for (const variant of variantsOf(parsePattern(route.pattern))) {
      const shape = templateOf(variant).replace(/\{[^}]*\}/g, "{}");
      const spelling = this.#byShape.get(shape) ?? variant;
      this.#byShape.set(shape, spelling);
      const names = keysOf(spelling.flat()).map((key) => key.name);
      const path = templateOf(spelling);
      const item = this.items[path] ?? {};
      for (const verb of verbs.filter((each) => METHODS.includes(each) && !item[each])) {
        const operation = operationOf(route, keysOf(variant.flat()), this.#schemas);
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
