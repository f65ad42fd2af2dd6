import type { Schema } from "../../util/schema.js";
import type { DeclaredError } from "../errors/declared.js";
import type { ErrorMapper } from "../errors/problem.js";
import type { Deprecation, RouteDoc } from "../router/route.js";
import { deprecationHeaders } from "./deprecation.js";
import { checkMiddleware, type Middleware } from "./middleware.js";
import type { ScopedOptions } from "./options.js";

/** The options of a group, apart from its middleware. */
export interface ScopeOptions extends ScopedOptions {
  /** Goes before the names of the group's routes: `admin` and `users` give `admin.users`. */
  readonly name?: string;
  /** Only requests to this host, or to the subdomains that `*.example.com` covers. */
  readonly host?: string;
  /** The locales in which its routes exist. `false` gives each one URL, without a locale's prefix. */
  readonly locales?: readonly string[] | false;
  /** The prefix in some locales, such as `{ de: "/artikel" }`. The others have the plain one. */
  readonly paths?: Readonly<Record<string, string>>;
  /** The app's own data about the group's routes, which middleware reads as `c.route.meta`. */
  readonly meta?: object;
  /** Validates the values in the group's prefix before its `use`. Its output joins `c.params`. */
  readonly params?: Schema;
  /** The errors that its routes throw, from `defineError`. */
  readonly errors?: readonly DeclaredError[];
  /** As the app's `mapError`, for the group's routes. The innermost is asked first. */
  readonly mapError?: ErrorMapper;
  /** What the OpenAPI document says of all its routes. `false` leaves them out. */
  readonly doc?: Omit<RouteDoc, "summary" | "operationId"> | false;
  /** Announces the end of all its routes. The innermost wins. */
  readonly deprecated?: Deprecation;
}

/** What one group, or a whole app, gives the routes inside it. */
export class Scope {
  readonly prefix: string;
  readonly options: ScopeOptions;
  readonly around: readonly Middleware[];
  readonly deprecation: Middleware | undefined;
  /** Replaced and never changed, so that a request under way keeps the list it began with. */
  middleware: readonly Middleware[] = [];
  /** Called when middleware is added, which also covers routes that are there already. */
  readonly watchers: (() => void)[] = [];

  constructor(prefix: string, options: ScopeOptions, around: readonly Middleware[] = []) {
    this.prefix = checkPrefix(prefix);
    this.options = options;
    this.around = around;
    this.deprecation = deprecationHeaders(options.deprecated, `The group ${prefix}`);
  }

  use(middleware: unknown): void {
    this.middleware = [...this.middleware, ...checkMiddleware(middleware, "use")];
    for (const watcher of this.watchers) watcher();
  }
}

/** Gives the prefix without a trailing slash. */
export function checkPrefix(prefix: string): string {
  if (prefix === "" || prefix.startsWith("/")) return prefix.replace(/\/$/, "");
  throw new TypeError(`The prefix "${prefix}" must start with a slash.`);
}

export function scopedName(scopes: readonly Scope[], name: string): string {
  const prefixes = scopes.map(({ options }) => options.name ?? "");
  return prefixes.map((prefix) => prefix.replace(/[\p{L}\p{N}]$/u, "$&.")).join("") + name;
}

/** The innermost host, spelt as requests carry it: lower case, and in Punycode. */
export function scopedHost(scopes: readonly Scope[]): string | undefined {
  const host = scopes.findLast(({ options }) => options.host !== undefined)?.options.host;
  if (host === undefined) return undefined;
  const [, star = "", name = ""] = /^(\*\.)?([^*/:@?#\s]+|\[[\da-f:]+\])$/i.exec(host) ?? [];
  if (!URL.canParse(`http://${name}`)) {
    throw new TypeError(`host must be like "example.com" or "*.example.com", but is "${host}".`);
  }
  return star + new URL(`http://${name}`).hostname;
}
