import type { Group, GroupOptions } from "../../core/app/group.js";
import { notFound } from "../../core/errors/library-error.js";
import { type Exchange, exchangeOf } from "../../core/lifecycle/exchange.js";
import type { Context } from "../../core/request/context.js";
import type { Route, RouteDefinition } from "../../core/router/route.js";
import { isLocalised } from "../../core/router/table.js";
import type { Core } from "../../core/setup/core.js";
import type { Middleware } from "../../core/setup/middleware.js";
import type { ServedFiles } from "../../core/setup/served-files.js";
import type { Awaitable } from "../../util/awaitable.js";
import type { ParamValues } from "../../util/pattern/params.js";
import { redirectToRoute } from "../node/missing-file.js";

/** Where the files of a build are: on the disk, or with the host. Paths are from the host's root. */
export interface Pages {
  /** Whether a file may have this path, among the requests that reach the function. */
  has(path: string): boolean;
  /** What a route would return for the file, in a list because that may be nothing. */
  answer(c: Exchange, path: string): Awaitable<readonly [unknown] | undefined>;
}

/** What the function knows of a folder from `files()`. */
export interface StaticFolder {
  /** The name of its wildcard. */
  readonly wildcard: string;
  readonly hashed: readonly (readonly [plain: string, hashed: string])[];
  /** The URL of a single-page app's page. */
  readonly fallback?: string;
}

/** What a static module has added to its group, without any of its code. */
export type Declared =
  | { readonly definition: RouteDefinition; readonly folder?: StaticFolder }
  | { readonly prefix: string; readonly options: GroupOptions; readonly inner: Declared[] };

/** Whether a live route has the better claim to a path for which there is a file. */
export function outranksFile({ pattern, host }: Route): boolean {
  return host !== undefined || !/[:*]/.test(pattern);
}

const standIns = new WeakSet<object>();
const pagesOf = new WeakMap<Core, Pages>();

/** Puts the files before all middleware, as a host does. */
export function servePages(core: Core, pages: Pages): void {
  pagesOf.set(core, pages);
  const root = core.basePath;
  const serve: Middleware = (context, next) => {
    const c = exchangeOf(context);
    const { method, fullPath } = c;
    if ((method !== "GET" && method !== "HEAD") || !pages.has(fullPath)) return next();
    const route = c.match("GET")?.route;
    if (route && !standIns.has(route.definition) && outranksFile(route)) return next();
    const home = (fullPath === root || fullPath === `${root}/`) && route;
    // A file has one language, so the reader's is at another URL.
    if (home && core.locales.inPath && isLocalised(home) && c.locale !== core.locales.first) {
      if (home.locales.includes(c.locale))
        return c.redirect(`${root}/${c.locale}/${c.url.search}`, 302);
    }
    return Promise.resolve(pages.answer(c, fullPath)).then((found) => (found ? found[0] : next()));
  };
  core.root.middleware = [serve, ...core.root.middleware];
}

/**
 * Stands in for a static module's plugin. Its routes keep their names and their place among the others.
 * `calls` has what each registration added, and `results` makes what it returned from those routes.
 */
export function staticPlugin(
  calls: readonly (readonly Declared[])[],
  results: readonly ((routes: Route[]) => unknown)[],
): (group: Group) => unknown {
  let count = 0;
  return (group) => {
    const at = Math.min(count++, calls.length - 1);
    return results[at]?.(declare(group, calls[at] ?? []));
  };
}

function declare(group: Group, all: readonly Declared[]): Route[] {
  return all.flatMap((each) => {
    if ("inner" in each)
      return declare(group.group(each.prefix, each.options) as never, each.inner);
    const { definition, folder } = each;
    standIns.add(definition);
    const run = (c: Context): Promise<unknown> => answerMissing(exchangeOf(c), folder);
    return group.add(definition, Object.assign(run, folder && { files: servedFiles(folder) }));
  });
}

function servedFiles({ wildcard, hashed }: StaticFolder): ServedFiles {
  const names = new Map(hashed);
  const inUrl = (_: string, params: ParamValues): ParamValues => {
    const name = names.get([params[wildcard]].flat().join("/"));
    return name === undefined ? params : { ...params, [wildcard]: name.split("/") };
  };
  return { root: "", list: () => [], inUrl };
}

/** No file had the request's own path. One may have it without `/en`, or after a rewrite. */
async function answerMissing(c: Exchange, folder: StaticFolder | undefined): Promise<unknown> {
  const pages = pagesOf.get(c.core) as Pages;
  const hasPrefix = isLocalised(c.route as Route) || c.route?.locales.length === 0;
  const prefix = hasPrefix ? c.core.urls.prefixOf(c.pathLocale) : "";
  const found = await pages.answer(c, c.basePath + prefix + c.path);
  if (found) return found[0];
  const elsewhere = folder && (await redirectToRoute(c, folder.fallback));
  if (elsewhere) return elsewhere;
  // A missing script or image stays a 404.
  const wantsPage = !/\.\w+$/.test(c.path) || c.header("accept")?.includes("text/html");
  const page = folder?.fallback && wantsPage && (await pages.answer(c, folder.fallback));
  if (!page) throw notFound();
  return page[0];
}
