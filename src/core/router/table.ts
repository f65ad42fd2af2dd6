import { reasonOf } from "../../util/causes.js";
import { describeRoute } from "../../util/describe-route.js";
import type { ParamValues } from "../../util/pattern/params.js";
import type { Route } from "./route.js";
import type { Builder, Choose, Match, Router, Walker } from "./router.js";

/** A route as the app adds it. A router hands it back as a plain `Route`. */
export interface Entry extends Route {
  /** Whether its wildcard stands for "whatever else is there", as that of a folder does. */
  readonly isFallback?: boolean;
  /** Whether its URL has a locale. */
  readonly isLocalised?: boolean;
  /** With `paths`, what the router gets in its place: a route for each pattern, in its locales. */
  readonly translations?: readonly Entry[] | undefined;
  /** The route of which this is a translation. */
  readonly original?: Route;
}

/** A match, and which of its route's patterns it was by. */
export interface Found extends Match {
  readonly translation?: Route;
}

/** What every router gets for free: names, HEAD, and errors for abilities it lacks. */
export class RouteTable {
  /** While false, requests are matched without reading their host. */
  hasHosts = false;
  /** Every method that some route names. */
  readonly methods: Set<string> = new Set();
  /** In the order in which they were added, whether or not the router can list them. */
  readonly all: Route[] = [];
  #hasFallbacks = false;
  readonly router: Router & Partial<Builder & Walker>;
  readonly #byName = new Map<string, Route>();

  constructor(router: Router) {
    this.router = router;
  }

  add(route: Entry): void {
    const namesake = route.name === undefined ? undefined : this.#byName.get(route.name);
    if (namesake) {
      throw new Error(
        `The route ${describeRoute(route)} has the same name as ${describeRoute(namesake)}. Rename one of them.`,
      );
    }
    for (const each of route.translations ?? [route]) this.router.add(each);
    this.all.push(route);
    if (route.name !== undefined) this.#byName.set(route.name, route);
    if (route.host !== undefined) this.hasHosts = true;
    if (isFallback(route)) this.#hasFallbacks = true;
    for (const method of route.methods) this.methods.add(method);
  }

  /** HEAD runs the GET route, unless a route asks for HEAD by name. */
  match(method: string, path: string, host: string, choose?: Choose): Found | undefined {
    const found = this.#match(method, path, host, choose);
    if (method !== "HEAD" || found?.route.methods.includes("HEAD")) return found;
    return this.#match("GET", path, host, choose);
  }

  #match(method: string, path: string, host: string, choose?: Choose): Found | undefined {
    if (choose === undefined) return this.router.match(method, path, host);
    const found = this.router.match(method, path, host, choose);
    // A router need not know `choose`.
    if (found === undefined || choose([found.route]) === undefined) return undefined;
    const { original } = found.route as Entry;
    return original ? { route: original, params: found.params, translation: found.route } : found;
  }

  /** As `match`, but `/app/` also leads to a fallback route `/app{/*path}`. */
  find(method: string, path: string, host: string, choose?: Choose): Found | undefined {
    const found = this.match(method, path, host, choose);
    if (!this.#hasFallbacks || path === "/" || !path.endsWith("/")) return found;
    // Only a wildcard further out gives way to it.
    if (found && !hasWildcardValue(found)) return found;
    const root = this.match(method, path.slice(0, -1), host, choose);
    return root && !hasWildcardValue(root) && isFallback(root.route) ? root : found;
  }

  named(name: string): Route {
    const route = this.#byName.get(name);
    if (route) return route;
    const known = [...this.#byName.keys()];
    const listed = known.slice(0, 20).join(", ") + (known.length > 20 ? ", …" : "");
    throw new Error(`No route is named "${name}". Named routes: ${listed || "none"}.`);
  }

  build(route: Route, params: ParamValues, choose?: Choose): string {
    if (!this.router.build) throw lacks("build URLs", "Builder", "build");
    try {
      return this.router.build(route, params, choose);
    } catch (cause) {
      throw new TypeError(`Cannot build a URL for ${describeRoute(route)}: ${reasonOf(cause)}.`);
    }
  }

  walk(): Iterable<Route> {
    if (!this.router.walk) throw lacks("list its routes", "Walker", "walk");
    return [...new Set(Array.from(this.router.walk(), (route: Entry) => route.original ?? route))];
  }
}

export function isFallback(route: Entry | undefined): boolean {
  return route?.isFallback === true;
}

export function isLocalised(route: Entry): boolean {
  return route.isLocalised === true;
}

/** Whether a route gives pages, which an export takes. */
export function isExportable({ name, methods, definition }: Route): boolean {
  const answersGet = methods.includes("GET") || methods.includes("*");
  return (
    name !== undefined && answersGet && definition.export !== false && definition.status !== 101
  );
}

/** What the router knows a route as in a locale. The default is the route's first. */
export function entryIn(locale: string | undefined, route: Entry): Route {
  const { translations = [] } = route;
  return (
    translations.find(({ locales }) => locale && locales.includes(locale)) ??
    translations[0] ??
    route
  );
}

/** Whether a wildcard has taken a trailing slash, as an empty segment. */
export function endsInSlash({ params }: Match): boolean {
  return Object.values(params).findLast(Array.isArray)?.at(-1) === "";
}

function hasWildcardValue({ params }: Match): boolean {
  return Object.values(params).some(Array.isArray);
}

function lacks(ability: string, role: string, method: string): TypeError {
  return new TypeError(
    `This app's router cannot ${ability}: it is not a ${role}. Give it a ${method}() method, or use TreeRouter.`,
  );
}
