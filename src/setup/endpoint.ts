import type { Exchange } from "../lifecycle/exchange.js";
import { checkMiddleware, compose, type Middleware, type Step } from "../lifecycle/middleware.js";
import { routeStep } from "../lifecycle/run-route.js";
import type { Pending } from "../request/awaitable.js";
import type { Context } from "../request/context.js";
import { checkStatus } from "../response/draft.js";
import type { Offers } from "../response/offers.js";
import { joinPatterns } from "../routing/pattern.js";
import type { Route, RouteDefinition } from "../routing/route.js";
import type { Params, ParamValues } from "../routing/router.js";
import type { UrlOptions } from "../routing/url.js";
import { checkOptionNames } from "./check-options.js";
import type { Core } from "./core.js";
import type { RouteOptions } from "./route-types.js";
import { type Scope, scopedHost, scopedName } from "./scope.js";
import { refine, SCOPED_OPTIONS, type Setup } from "./settings.js";

/** A route as it was declared, inside its groups. */
export interface Registration {
  readonly scopes: readonly Scope[];
  readonly definition: RouteDefinition & RouteOptions;
  readonly run: ((c: Context) => unknown) & {
    /** Set by `files()`: the segments of every file that the route serves. */
    readonly listFiles?: () => Iterable<readonly string[]>;
  };
}

const SCHEMAS = ["params", "query", "headers", "cookies", "body", "response"] as const;
const OPTIONS = [
  ...SCHEMAS,
  ...SCOPED_OPTIONS,
  ...["method", "path", "name", "use", "status", "template", "export", "doc"],
];

/** A registered route with everything that it takes to run it. */
export class Endpoint implements Route {
  readonly name: string | undefined;
  readonly methods: readonly string[];
  readonly pattern: string;
  readonly host: string | undefined;
  readonly definition: Registration["definition"];
  readonly setup: Setup;
  readonly offers: Offers;
  /** This route in the app that its own app was mounted in, which is where its URL now leads. */
  mountedAs: Endpoint | undefined;
  readonly #core: Core;
  readonly #registration: Registration;
  #step: Step | undefined;

  constructor(core: Core, registration: Registration) {
    const { scopes, definition } = registration;
    this.#core = core;
    this.#registration = registration;
    this.definition = definition;
    this.methods = [definition.method].flat().map((method) => String(method).toUpperCase());
    this.pattern = joinPatterns(scopes.map((scope) => scope.prefix).join(""), definition.path);
    this.name = definition.name === undefined ? undefined : scopedName(scopes, definition.name);
    this.host = scopedHost(scopes);
    checkRegistration(registration, `The route ${this.methods} ${this.pattern}`);
    this.setup = [...scopes.map((scope) => scope.options), definition].reduce(refine, core.setup);
    this.offers = definition.template ? this.setup.formats.pages : this.setup.formats.views;
    for (const scope of scopes) {
      scope.watchers.push(() => {
        this.#step = undefined;
      });
    }
  }

  /** Its groups' middleware from the outside in, then its own. */
  get middleware(): Middleware[] {
    const ofGroups = this.#registration.scopes.flatMap((scope) => scope.middleware);
    return [...ofGroups, ...(this.definition.use ?? [])];
  }

  url(params?: ParamValues, options?: UrlOptions): string {
    return this.mountedAs?.url(params, options) ?? this.#core.url(this, params, options);
  }

  enter(c: Exchange, params: Params): Pending {
    c.route = this;
    c.params = params;
    c.setup = this.setup;
    c.deadline.change(this.setup.timeout);
    this.#step ??= compose(
      this.middleware,
      routeStep(this.definition, this.#registration.run, this.offers),
    );
    return this.#step(c);
  }
}

function checkRegistration({ definition, run }: Registration, owner: string): void {
  if (typeof run !== "function")
    throw new TypeError(`${owner} needs a function as its last argument.`);
  checkOptionNames(definition, OPTIONS, owner);
  checkMiddleware(definition.use ?? [], `${owner}: use`);
  if (definition.status !== undefined) checkStatus(definition.status);
  const methods = [definition.method].flat();
  if (methods.length === 0 || methods.some((method) => !/^([a-z-]+|\*)$/i.test(method ?? ""))) {
    throw new TypeError(`${owner} needs a method, such as "GET".`);
  }
  for (const part of SCHEMAS) {
    const schema = definition[part];
    if (schema === undefined || typeof schema?.["~standard"]?.validate === "function") continue;
    throw new TypeError(
      `${owner}: ${part} is not a Standard Schema, such as one from zod or valibot.`,
    );
  }
}
