import { reasonOf } from "../../util/causes.js";
import type { ParamValues } from "../../util/pattern/params.js";
import { describeRoute, type Route } from "./route.js";
import type { Builder, Match, Router, Walker } from "./router.js";

/** What every router gets for free: names, HEAD, and errors for abilities it lacks. */
export class RouteTable {
  /** While false, requests are matched without reading their host. */
  hasHosts = false;
  /** Every method that some route names. */
  readonly methods: Set<string> = new Set();
  readonly #router: Router & Partial<Builder & Walker>;
  readonly #byName = new Map<string, Route>();

  constructor(router: Router) {
    this.#router = router;
  }

  add(route: Route): void {
    const namesake = route.name === undefined ? undefined : this.#byName.get(route.name);
    if (namesake) {
      throw new Error(
        `The route ${describeRoute(route)} has the same name as ${describeRoute(namesake)}. Rename one of them.`,
      );
    }
    this.#router.add(route);
    if (route.name !== undefined) this.#byName.set(route.name, route);
    if (route.host !== undefined) this.hasHosts = true;
    for (const method of route.methods) this.methods.add(method);
  }

  /** HEAD runs the GET route, unless a route asks for HEAD by name. */
  match(method: string, path: string, host: string): Match | undefined {
    const found = this.#router.match(method, path, host);
    if (method !== "HEAD" || found?.route.methods.includes("HEAD")) return found;
    return this.#router.match("GET", path, host);
  }

  named(name: string): Route {
    const route = this.#byName.get(name);
    if (route) return route;
    const known = [...this.#byName.keys()];
    const listed = known.slice(0, 20).join(", ") + (known.length > 20 ? ", …" : "");
    throw new Error(`No route is named "${name}". Named routes: ${listed || "none"}.`);
  }

  build(route: Route, params: ParamValues): string {
    if (!this.#router.build) throw lacks("build URLs", "Builder", "build");
    try {
      return this.#router.build(route, params);
    } catch (cause) {
      throw new TypeError(`Cannot build a URL for ${describeRoute(route)}: ${reasonOf(cause)}.`);
    }
  }

  walk(): Iterable<Route> {
    if (!this.#router.walk) throw lacks("list its routes", "Walker", "walk");
    return this.#router.walk();
  }
}

function lacks(ability: string, role: string, method: string): TypeError {
  return new TypeError(
    `This app's router cannot ${ability}: it is not a ${role}. Give it a ${method}() method, or use TreeRouter.`,
  );
}
