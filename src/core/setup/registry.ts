import { describeRoute } from "../../util/describe-route.js";
import { describer } from "../../util/json-schema/describe.js";
import { keysOf, parsePattern } from "../../util/pattern/parse.js";
import { TreeRouter } from "../router/tree-router.js";
import type { Application, Core } from "./core.js";
import { Endpoint, type Registration } from "./endpoint.js";
import type { ExportHook } from "./export-hook.js";
import type { StartHook } from "./lifetime.js";
import type { Observer } from "./observer.js";
import type { Scope } from "./scope.js";

/** Where an app is mounted. */
interface Mount {
  readonly host: Registry;
  readonly scopes: readonly Scope[];
}

/** Takes what is declared on one app, and passes it on to the apps that it is mounted in. */
export class Registry {
  readonly core: Core;
  /** The `Handler`, which sets it. */
  app: Application | undefined;
  readonly #routes: [Registration, Endpoint][] = [];
  readonly #mounts: Mount[] = [];
  #hasStartHooks = false;

  constructor(core: Core) {
    this.core = core;
  }

  /** This one, or that of the app which it was first mounted in, and so on. */
  get outermost(): Registry {
    return this.#mounts[0]?.host.outermost ?? this;
  }

  add(registration: Registration): Endpoint {
    const { core } = this;
    const endpoint = new Endpoint(core, registration);
    core.urls.add(endpoint);
    if (endpoint.definition.params) core.lifetime.onStart(() => checkParams(core, endpoint));
    this.#routes.push([registration, endpoint]);
    for (const mount of this.#mounts) this.#forward(registration, endpoint, mount);
    return endpoint;
  }

  observe(observer: Observer): void {
    if (typeof observer !== "object" || observer === null) {
      throw new TypeError("observe takes an observer, such as accessLog() or { commit(c) {} }.");
    }
    const { core } = this;
    if (!core.observers.includes(observer)) core.observers = [...core.observers, observer];
    for (const { host } of this.#mounts) host.#warnOfUnused("observers");
  }

  onStart(hook: StartHook): void {
    if (typeof hook !== "function") throw new TypeError("onStart takes a function.");
    this.core.lifetime.onStart(hook);
    this.#hasStartHooks = true;
    for (const { host } of this.#mounts) host.#startWith(this);
  }

  onClose(cleanup: () => unknown): void {
    if (typeof cleanup !== "function") throw new TypeError("onClose takes a function.");
    this.core.lifetime.onClose(cleanup);
  }

  onExport(hook: ExportHook): void {
    if (typeof hook !== "function") throw new TypeError("onExport takes a function.");
    this.core.exportHooks.add(hook);
    for (const { host } of this.#mounts) host.onExport(hook);
  }

  /** Takes over another app's routes, messages, start and clean-up, also those that it gets later. */
  mount(scopes: readonly Scope[], other: Registry): void {
    if (this.#isWithin(other)) throw new TypeError("An app cannot be mounted inside itself.");
    const mount = { host: this, scopes };
    for (const [registration, endpoint] of other.#routes)
      other.#forward(registration, endpoint, mount);
    other.#mounts.push(mount);
    for (const hook of other.core.exportHooks) this.onExport(hook);
    const { translator, lifetime, observers, resolver, hasErrorPage } = other.core;
    this.core.translator.adopt(translator);
    if (other.#hasStartHooks) this.#startWith(other);
    this.onClose(() => lifetime.close());
    if (observers.some((each) => !this.core.observers.includes(each)))
      this.#warnOfUnused("observers");
    if (resolver && resolver !== this.core.resolver) this.#warnOfUnused("resolver");
    if (hasErrorPage && !this.core.hasErrorPage) this.#warnOfUnused("errorPage");
  }

  #forward(registration: Registration, endpoint: Endpoint, { host, scopes }: Mount): void {
    const all = [...scopes, this.core.root, ...registration.scopes];
    const mounted = host.add({ ...registration, scopes: all });
    endpoint.mountedAs ??= mounted;
  }

  #startWith({ core: { lifetime } }: Registry): void {
    this.onStart((signal) => {
      signal.addEventListener("abort", () => lifetime.shutDown());
      return lifetime.start();
    });
  }

  #isWithin(other: Registry): boolean {
    return this === other || this.#mounts.some(({ host }) => host.#isWithin(other));
  }

  #warnOfUnused(option: string): void {
    this.core.log.warn(
      { option },
      `A mounted app's ${option} will not be used. Make it a plugin for register(), which can call observe() and have a mapError, or give the outer app the option.`,
    );
  }
}

/** Types cannot decide this: a name may come from the prefix of a mount, which is known only later. */
function checkParams({ log, table }: Core, route: Endpoint): void {
  const { params } = route.definition;
  // Another router may have another syntax for patterns.
  if (params === undefined || route.mountedAs || !(table.router instanceof TreeRouter)) return;
  let required: unknown;
  try {
    required = describer(route.settings.plans.convert, () => {})(params, "input")?.required;
  } catch {
    // The first request reports a schema that cannot be described.
  }
  const names = keysOf(parsePattern(route.pattern)).map(({ name }) => name);
  const missing = [required ?? []].flat().find((name) => !names.includes(name as string));
  if (missing === undefined) return;
  log.warn(
    { route: describeRoute(route) },
    `The params schema requires "${missing}", which the route's pattern does not have. Every request will get a 422.`,
  );
}
