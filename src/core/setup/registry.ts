import type { Core } from "./core.js";
import { Endpoint, type Registration } from "./endpoint.js";
import type { Scope } from "./scope.js";

type Cleanup = () => unknown;
type Follower = (registration: Registration) => Endpoint;

/** What has been declared on one app: its routes, its clean-up, and the apps it is mounted in. */
export class Registry {
  readonly core: Core;
  readonly #routes: [Registration, Endpoint][] = [];
  readonly #followers: Follower[] = [];
  readonly #mounted = new Set<Registry>();
  readonly #cleanups: Cleanup[] = [];
  #closing: Promise<void> | undefined;

  constructor(core: Core) {
    this.core = core;
  }

  add(registration: Registration): Endpoint {
    const endpoint = new Endpoint(this.core, registration);
    this.core.table.add(endpoint);
    this.core.locales.reserve(endpoint.pattern);
    const { listFiles } = registration.run;
    if (listFiles) this.core.fileRoutes.set(endpoint, listFiles);
    this.#routes.push([registration, endpoint]);
    for (const follower of this.#followers) forward(registration, endpoint, follower);
    return endpoint;
  }

  /** Takes over another app's routes, those it gets later too, and its messages and clean-up. */
  mount(scopes: readonly Scope[], other: Registry): void {
    if (other.#holds(this)) throw new TypeError("An app cannot be mounted inside itself.");
    const follower: Follower = (registration) =>
      this.add({ ...registration, scopes: [...scopes, other.core.root, ...registration.scopes] });
    for (const [registration, endpoint] of other.#routes) forward(registration, endpoint, follower);
    other.#followers.push(follower);
    this.#mounted.add(other);
    this.core.translator.adopt(other.core.translator);
    this.onClose(() => other.close());
  }

  onClose(cleanup: Cleanup): void {
    if (typeof cleanup !== "function") throw new TypeError("onClose takes a function.");
    this.#cleanups.push(cleanup);
  }

  close(): Promise<void> {
    this.#closing ??= this.#cleanUp();
    return this.#closing;
  }

  /** One failure does not keep the others from running. */
  async #cleanUp(): Promise<void> {
    const working = this.core.background.finish();
    if (working) await working;
    const failures: unknown[] = [];
    for (const cleanup of this.#cleanups.toReversed()) {
      try {
        await cleanup();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length === 1) throw failures[0];
    if (failures.length > 1) {
      throw new AggregateError(failures, `Clean-up failed: ${failures.map(String).join("; ")}`);
    }
  }

  #holds(registry: Registry): boolean {
    return this === registry || [...this.#mounted].some((inner) => inner.#holds(registry));
  }
}

function forward(registration: Registration, endpoint: Endpoint, follower: Follower): void {
  const mounted = follower(registration);
  endpoint.mountedAs ??= mounted;
}
