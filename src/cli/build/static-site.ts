import type { Route } from "../../core/router/route.js";
import { isLocalised } from "../../core/router/table.js";
import type { Core } from "../../core/setup/core.js";
import type { Endpoint } from "../../core/setup/endpoint.js";
import type { Middleware } from "../../core/setup/middleware.js";
import type { Rendered } from "../../drivers/export/render-page.js";
import type { Build } from "../../drivers/export/site.js";
import { describeRoute } from "../../util/describe-route.js";
import { Failure } from "../command.js";
import type { StaticModule } from "./static-module.js";

/** A file or a redirect that a static route has made. */
export interface StaticPage extends Pick<Rendered, "status" | "headers" | "route"> {
  readonly url: string;
  /** The path at which a static host serves it. */
  readonly hosted: string;
  readonly file: string | undefined;
  readonly size: number;
}

const CREDENTIAL = /\b(auth(orization)?|token|secret|api-?key)\b/;
const GUARD_ADVICE =
  "A static page is a public file, and no middleware protects it. Move the route to a live module, or put the guard on a group of live routes.";

/** The static half of an app, as the exporter renders it. */
export class StaticSite implements Build {
  readonly core: Core;
  readonly pages: StaticPage[] = [];
  readonly #modules: readonly StaticModule[];
  /** The first page that has looked at the reader's cookies. */
  #personal: string | undefined;

  /** Throws if the static modules have added what cannot be files. */
  constructor(core: Core, modules: readonly StaticModule[]) {
    this.core = core;
    this.#modules = modules;
    const faults = modules.flatMap(({ name, faults, hasPlugin, isRegistered }) =>
      hasPlugin && !isRegistered
        ? `The app never registers the default export of ${name}.`
        : faults,
    );
    if (faults.length > 0) {
      throw new Failure(
        `${faults.join("\n")}\nA static module's plugin may add only named GET routes, their middleware and onExport. Move the rest to another module.`,
      );
    }
    const guarded = this.routes.flatMap((route) => {
      const guard = this.middlewareOf(route).find((each) => guards(each, route));
      return guard ? `${describeRoute(route)} is static, but stands behind ${nameOf(guard)}.` : [];
    });
    if (guarded.length > 0) throw new Failure(`${guarded.join("\n")}\n${GUARD_ADVICE}`);
  }

  get routes(): Route[] {
    return this.core.table.all.filter((route) => !this.isLive(route));
  }

  /** All that has run for a route's pages. */
  middlewareOf(route: Route): Middleware[] {
    const { middleware, around } = route as Endpoint;
    return [...this.core.root.middleware, ...middleware, ...around];
  }

  get warnings(): string[] {
    const { inPath, first } = this.core.locales;
    const warnings: string[] = [];
    if (!inPath && this.routes.some((route) => isLocalised(route) && route.locales.length > 1)) {
      warnings.push(
        `The static pages are only in ${first}, because their URLs name no locale. Give the app localeFrom: { path: true }.`,
      );
    }
    if (this.#personal) {
      warnings.push(
        `${this.#personal} reads the session or a cookie, but is static: every reader gets what one without cookies got.`,
      );
    }
    const data = this.pages.find(({ headers }) => /\borigin\b/i.test(`${headers.vary}`));
    if (data) {
      warnings.push(
        `cors cannot choose among origins for a static file, such as ${data.url}. If other sites read it, allow all origins, or make its route live.`,
      );
    }
    return warnings;
  }

  isLive(route: Route): boolean {
    return !this.#modules.some(({ runs }) => runs.has((route as Endpoint).run));
  }

  /** Finds the guards that do not say that they are one. */
  check(url: string, { status, asked, route, headers }: Rendered): void {
    const hasRun = this.#modules.some(({ answered }) => answered.has(url));
    const middleware = route ? this.middlewareOf(route) : [];
    // `session` always reads the cookie, and says by `Vary` whether anything has used it.
    const isPersonal =
      this.core.locales.cookieName === undefined &&
      (middleware.some(({ name }) => name === "session")
        ? /\bcookie\b/i.test(`${headers.vary}`)
        : asked.includes("cookie"));
    if (isPersonal && status < 300) this.#personal ??= url;
    // An optional guard reads its header too, and lets everybody pass.
    const isOptional = middleware.some(({ security, anyOf }) => security ?? anyOf);
    const header = isOptional ? undefined : asked.find((name) => CREDENTIAL.test(name));
    const isTurnedAway =
      status < 400 && (hasRun ? isPersonal && status >= 300 : asked.includes("cookie"));
    const isRefused = status === 401 || status === 403 || isTurnedAway;
    if (!isRefused && header === undefined) return;
    const sign = isRefused
      ? `a reader without credentials gets a ${status} in its place`
      : `the header ${header} is read for it`;
    throw new Error(`A guard seems to protect it: ${sign}. ${GUARD_ADVICE}`);
  }

  add(
    url: string,
    { status, headers, route, body }: Rendered,
    hosted: string,
    file?: string,
  ): void {
    this.pages.push({ url, hosted, file, status, headers, route, size: body.length });
  }
}

function guards(middleware: Middleware, route: Route): boolean {
  if (middleware.appliesTo?.(route, "GET") === false) return false;
  const { security, anyOf } = middleware;
  return anyOf
    ? anyOf.every((each) => !each.security?.optional)
    : security !== undefined && !security.optional;
}

export function nameOf({ name, security }: Middleware): string {
  return name || (security ? `the guard ${security.name}` : "an unnamed middleware");
}
