import { checkOptionNames } from "../../util/options.js";
import type { Joined, Unslashed } from "../../util/pattern/params.js";
import { checkSchema } from "../../util/schema.js";
import { checkErrors } from "../errors/declared.js";
import { type AppLogger, appLogger } from "../errors/log.js";
import { type HealthOptions, probesOf } from "../health/probes.js";
import type { Messages } from "../locales/catalogue.js";
import type { Route, RouteDefinition } from "../router/route.js";
import type { FailuresBehind, FailuresIn, InputOf, OutputOf, Placed } from "../setup/contract.js";
import type { Application } from "../setup/core.js";
import type { Registration } from "../setup/endpoint.js";
import type { ExportHook } from "../setup/export-hook.js";
import type { StartHook } from "../setup/lifetime.js";
import { checkMiddleware } from "../setup/middleware.js";
import type { Observer } from "../setup/observer.js";
import type { Registry } from "../setup/registry.js";
import type {
  AddedBy,
  Checked,
  CheckedUse,
  MiddlewareFor,
  ParamsBehind,
  RouteFunction,
  RouteMethod,
  StateBehind,
  Templated,
  Threaded,
  UntemplatedOptions,
  UseList,
} from "../setup/route-types.js";
import { Scope, type ScopeOptions } from "../setup/scope.js";
import { SCOPED_OPTIONS } from "../setup/settings.js";
import type { AppDescription } from "./describe.js";
import { type FetchFunction, forwardTo } from "./forward.js";
import { paramsGuard } from "./group-params.js";

/** The options of a group. */
export interface GroupOptions<State extends object = object> extends ScopeOptions {
  readonly use?: readonly MiddlewareFor<State>[];
  /** Runs after all of `use` and after validation, right around each route. */
  readonly around?: readonly MiddlewareFor<State>[];
}

const OPTIONS = [
  ...SCOPED_OPTIONS,
  "name",
  "host",
  "locales",
  "paths",
  "meta",
  "doc",
  "deprecated",
  "use",
  "around",
  "params",
  "errors",
  "mapError",
];

/** Routes that share a prefix, middleware and options. A `Handler` is the outermost one. */
export class Group<
  State extends object = object,
  Prefix extends string = "",
  Failures = unknown,
  GroupParams = unknown,
> {
  /** Adds a GET route, which also answers HEAD. */
  readonly get: RouteMethod<"GET", State, Prefix, Failures, GroupParams> = this.#method("GET");
  readonly post: RouteMethod<"POST", State, Prefix, Failures, GroupParams> = this.#method("POST");
  readonly put: RouteMethod<"PUT", State, Prefix, Failures, GroupParams> = this.#method("PUT");
  readonly patch: RouteMethod<"PATCH", State, Prefix, Failures, GroupParams> =
    this.#method("PATCH");
  readonly delete: RouteMethod<"DELETE", State, Prefix, Failures, GroupParams> =
    this.#method("DELETE");
  /** Replaces the automatic HEAD. */
  readonly head: RouteMethod<"HEAD", State, Prefix, Failures, GroupParams> = this.#method("HEAD");
  /** Replaces the automatic OPTIONS. */
  readonly options: RouteMethod<"OPTIONS", State, Prefix, Failures, GroupParams> =
    this.#method("OPTIONS");
  /** Adds a route for every method that has none of its own on this pattern. */
  readonly all: RouteMethod<"*", State, Prefix, Failures, GroupParams> = this.#method("*");
  readonly #registry: Registry;
  readonly #scopes: readonly Scope[];

  /** @internal */
  constructor(registry: Registry, scopes: readonly Scope[]) {
    this.#registry = registry;
    this.#scopes = scopes;
  }

  /** The app's logger, for work outside a request. */
  get log(): AppLogger {
    return appLogger(this.#registry.core.log);
  }

  /** The app that serves this group: after a `mount`, the outer one. It is settled in `onStart`. */
  get app(): Group & { describe(): AppDescription } {
    return this.#registry.outermost.app as never;
  }

  /** Adds a route from its definition, such as one from `defineRoute`. */
  add<
    const Definition extends RouteDefinition & UntemplatedOptions<State>,
    View = unknown,
    Result = unknown,
  >(
    definition: Definition &
      Templated<View, State> &
      Checked<Definition, State, Prefix, Definition["path"]>,
    run: RouteFunction<
      State,
      `${Prefix}${Definition["path"]}`,
      NoInfer<Definition>,
      Result,
      GroupParams
    >,
  ): Route<
    Joined<Prefix, Definition["path"]>,
    {
      method: Definition["method"] extends readonly (infer Method)[]
        ? Method
        : Definition["method"];
      input: InputOf<Definition>;
      output: OutputOf<Definition, Result>;
      failures: Failures & FailuresBehind<Definition>;
    }
  > {
    return this.#add(definition, run) as never;
  }

  /** Adds middleware, also to routes added before. The result knows what it puts in `c.state`. */
  use<const List extends UseList<State>>(
    ...middleware: Threaded<List, State>
  ): Group<State & AddedBy<List>, Prefix, Failures & FailuresIn<List>, GroupParams> {
    (this.#scopes.at(-1) ?? this.#registry.core.root).use(middleware);
    return this as never;
  }

  /** Starts a group inside this one. */
  group<
    Inner extends string,
    const Options extends ScopeOptions & {
      readonly use?: UseList<State>;
      readonly around?: UseList<State>;
    },
  >(
    prefix: Inner,
    options?: Options & NoInfer<CheckedUse<Options, State> | GroupOptions<State>>,
  ): Group<
    StateBehind<State, Options>,
    `${Prefix}${Unslashed<Inner>}`,
    Failures & FailuresBehind<Options>,
    ParamsBehind<GroupParams, Options>
  > {
    const owner = `The group ${prefix}`;
    checkOptionNames(options ?? {}, OPTIONS, owner);
    checkErrors(options?.errors, owner);
    checkSchema(options?.params, `${owner}: params`);
    const around = checkMiddleware(options?.around ?? [], `${owner}: around`);
    const scope = new Scope(prefix, options ?? {}, around);
    if (options?.params) scope.use([paramsGuard(scope, options.params)]);
    scope.use(options?.use ?? []);
    return new Group(this.#registry, [...this.#scopes, scope]);
  }

  /**
   * Calls a plugin with a new group inside this one, and gives what it returns.
   *
   * @example
   * const notes = (api: Group) => [api.get("/notes", list), api.post("/notes", add)];
   * export const routes = app.group("/v1").register(notes);
   */
  register<Result, Own extends "" | Prefix = Prefix, OwnParams = GroupParams>(
    plugin: (
      group: Group<State, Own, Failures, GroupParams extends OwnParams ? OwnParams : GroupParams>,
    ) => Result,
  ): Own extends "" ? Placed<Result, Prefix, Failures> : Result {
    if (typeof plugin !== "function") {
      throw new TypeError("register takes a function of a group. For a Handler, use mount.");
    }
    return plugin(this.group("") as never) as never;
  }

  /** Adds an observer of the whole app, from the next request on. */
  observe(observer: Observer): void {
    this.#registry.observe(observer);
  }

  /** Adds messages to the whole app. Its own win, and a locale that it does not have is no error. */
  addMessages(messages: Messages): void {
    this.#registry.core.translator.add(messages);
  }

  /** Adds work that runs once before the first request, such as opening a database. */
  onStart(hook: StartHook): void {
    this.#registry.onStart(hook);
  }

  /** Adds clean-up for the app's `close`, such as closing a database. */
  onClose(cleanup: () => unknown): void {
    this.#registry.onClose(cleanup);
  }

  /** Adds work that runs in an export, after the pages and before their links are checked. */
  onExport(hook: ExportHook): void {
    this.#registry.onExport(hook);
  }

  /**
   * Puts another `Handler` under a prefix, where its routes, names and middleware join this app's.
   * A function gets every request below the prefix, with the prefix removed from its URL.
   */
  mount(prefix: string, other: Application | FetchFunction): void {
    const scopes = [...this.#scopes, new Scope(prefix, {})];
    if (other instanceof Group) {
      this.#registry.mount(scopes, other.#registry);
    } else if (typeof other === "function") {
      const definition = { method: "*", path: "{/{*mounted}}", export: false, doc: false } as const;
      this.#registry.add({ scopes, definition, run: forwardTo(other) });
    } else {
      throw new TypeError("mount takes a Handler, or a function from Request to Response.");
    }
  }

  /** Serves `/livez`, `/readyz` and `/healthz` in this group. */
  health(options: HealthOptions = {}): void {
    for (const { definition, run } of probesOf(options)) this.#add(definition, run);
  }

  #method<Method extends string>(
    method: Method,
  ): RouteMethod<Method, State, Prefix, Failures, GroupParams> {
    const register = (path: string, second: unknown, third?: unknown): Route =>
      third === undefined
        ? this.#add({ method, path }, second)
        : this.#add({ ...(second as object), method, path }, third);
    return register as never;
  }

  /** The types above have done their work at the call; from here on all routes are alike. */
  #add(definition: RouteDefinition, run: unknown): Route {
    return this.#registry.add({ scopes: this.#scopes, definition, run } as Registration);
  }
}
