import { checkOptionNames } from "../../util/options.js";
import type { ParamValues } from "../../util/pattern/params.js";
import { joinPatterns, keysOf, parsePattern } from "../../util/pattern/parse.js";
import { type Checks, checkSchema, checksOf, type Schema } from "../../util/schema.js";
import type { UrlOptions } from "../../util/url.js";
import { checkErrors } from "../errors/declared.js";
import type { Context } from "../request/context.js";
import { checkStatus } from "../response/draft.js";
import type { Offers } from "../response/offers.js";
import type { Route, RouteDefinition } from "../router/route.js";
import type { Entry } from "../router/table.js";
import type { Core } from "./core.js";
import { deprecationHeaders } from "./deprecation.js";
import { checkMiddleware, type Middleware } from "./middleware.js";
import type { RouteOptions } from "./route-types.js";
import { type Scope, type ScopeOptions, scopedHost, scopedName } from "./scope.js";
import type { ServedFiles } from "./served-files.js";
import { refine, SCOPED_OPTIONS, type Settings } from "./settings.js";
import { pathsOf, translationsOf } from "./translations.js";

/** A route as it was declared, inside its groups. */
export interface Registration {
  readonly scopes: readonly Scope[];
  readonly definition: RouteDefinition & RouteOptions;
  readonly run: ((c: Context) => unknown) & { readonly files?: ServedFiles };
}

const SCHEMAS = ["params", "query", "headers", "cookies", "body", "response", "events"] as const;
const OPTIONS = [
  ...SCHEMAS,
  ...SCOPED_OPTIONS,
  ...[
    "method",
    "path",
    "name",
    "use",
    "around",
    "status",
    "responses",
    "errors",
    "template",
    "form",
    "export",
    "locales",
    "paths",
    "doc",
    "deprecated",
    "meta",
    "probe",
  ],
];

/** A registered route with everything that it takes to run it. */
export class Endpoint implements Entry {
  readonly name: string | undefined;
  readonly methods: readonly string[];
  readonly pattern: string;
  readonly host: string | undefined;
  readonly locales: readonly string[];
  readonly paths: Route["paths"];
  readonly translations: Entry["translations"];
  readonly definition: Registration["definition"];
  /** The options of its groups from the outside in, then its own. */
  readonly layers: readonly (ScopeOptions | RouteDefinition)[];
  readonly meta: Route["meta"];
  readonly run: Registration["run"];
  readonly isFallback: boolean;
  readonly isLocalised: boolean;
  /** Whether a request can match it by another URL than its page's own. */
  readonly hasAliases: boolean;
  /** Its groups' middleware from the outside in, then its own. */
  middleware: readonly Middleware[] = [];
  /** The same for what runs after validation. */
  readonly around: readonly Middleware[];
  readonly checks: Checks;
  /** The status that the route starts with. */
  readonly status: number | undefined;
  readonly responseSchemas: readonly Schema[];
  /** Whether it says anything of what it returns. */
  readonly isDeclared: boolean;
  readonly settings: Settings;
  readonly offers: Offers;
  /** This route in the app that its own app was mounted in, which is where its URL now leads. */
  mountedAs: Endpoint | undefined;
  readonly #core: Core;
  /** For each group with a `params` schema, the names in its prefix and in those before it. */
  readonly #groupParams = new Map<Scope, readonly string[]>();

  constructor(core: Core, registration: Registration) {
    const { scopes, definition } = registration;
    this.#core = core;
    this.run = registration.run;
    this.definition = definition;
    this.methods = [definition.method].flat().map((method) => String(method).toUpperCase());
    this.pattern = joinPatterns(scopes.map((scope) => scope.prefix).join(""), definition.path);
    this.name = definition.name === undefined ? undefined : scopedName(scopes, definition.name);
    this.host = scopedHost(scopes);
    const owner = `The route ${this.methods} ${this.pattern}`;
    checkRegistration(registration, owner);
    const layers = [...scopes.map((scope) => scope.options), definition];
    this.layers = layers;
    const { locales } = layers.findLast((layer) => layer.locales !== undefined) ?? {};
    // Files are the same in every locale.
    const { files } = this.run;
    this.locales = core.locales.subset(files && locales ? undefined : locales, owner);
    this.isLocalised = files === undefined && this.locales.length > 0;
    this.isFallback = files !== undefined && this.pattern.includes("*");
    this.meta = Object.freeze(Object.assign({}, ...layers.map(({ meta }) => meta)));
    this.paths = pathsOf(this, scopes, definition, core.locales, owner);
    this.translations = this.paths && translationsOf(this, this.paths);
    this.hasAliases =
      core.locales.alwaysInPath || this.paths !== undefined || this.pattern.includes("*");
    this.around = [...scopes.flatMap((scope) => scope.around), ...(definition.around ?? [])];
    this.checks = checksOf(definition);
    let prefix = "";
    for (const scope of scopes) {
      prefix += scope.prefix;
      if (scope.options.params === undefined) continue;
      this.#groupParams.set(
        scope,
        keysOf(parsePattern(prefix || "/")).map(({ name }) => name),
      );
    }
    const { status, response, responses, events } = definition;
    this.status = status ?? (responses && Number(Object.keys(responses)[0]));
    this.responseSchemas = [response, ...Object.values(responses ?? {})].flatMap(
      (each) => each ?? [],
    );
    this.isDeclared = (response ?? responses ?? events) !== undefined;
    this.settings = layers.reduce(refine, core.settings);
    this.offers = definition.template ? this.settings.formats.pages : this.settings.formats.views;
    const deprecation =
      deprecationHeaders(definition.deprecated, owner) ??
      scopes.findLast((scope) => scope.deprecation)?.deprecation;
    const gatherMiddleware = (): void => {
      this.middleware = [...scopes.flatMap((scope) => scope.middleware), ...(definition.use ?? [])];
      // First, so that a guard's refusal has the headers too.
      if (deprecation) this.middleware = [deprecation, ...this.middleware];
    };
    gatherMiddleware();
    for (const scope of scopes) scope.watchers.push(gatherMiddleware);
  }

  paramsOf(scope: Scope): readonly string[] {
    return this.#groupParams.get(scope) ?? [];
  }

  url(params?: ParamValues, options?: UrlOptions): string {
    return this.mountedAs?.url(params, options) ?? this.#core.url(this, params, options);
  }
}

export function filesOf(route: Route): ServedFiles | undefined {
  return (route as Endpoint).run.files;
}

function checkRegistration({ definition, run }: Registration, owner: string): void {
  if (typeof run !== "function")
    throw new TypeError(`${owner} needs a function as its last argument.`);
  checkOptionNames(definition, OPTIONS, owner);
  checkMiddleware(definition.use ?? [], `${owner}: use`);
  checkMiddleware(definition.around ?? [], `${owner}: around`);
  if (definition.status !== undefined && definition.status !== 101) checkStatus(definition.status);
  const methods = [definition.method].flat();
  if (methods.length === 0 || methods.some((method) => !/^([a-z-]+|\*)$/i.test(method ?? ""))) {
    throw new TypeError(`${owner} needs a method, such as "GET".`);
  }
  checkErrors(definition.errors, owner);
  const { response, responses } = definition;
  const byStatus = Object.entries(responses ?? {});
  if (responses && (response || byStatus.length === 0)) {
    throw new TypeError(`${owner} takes either response, or responses with at least one status.`);
  }
  if (responses && definition.status !== undefined && !(definition.status in responses)) {
    throw new TypeError(`${owner}: its status ${definition.status} is not in its responses.`);
  }
  for (const [status] of byStatus) checkStatus(Number(status));
  for (const name of SCHEMAS) checkSchema(definition[name], `${owner}: ${name}`);
  for (const [status, schema] of byStatus)
    checkSchema(schema ?? undefined, `${owner}: responses.${status}`);
}
