import type { ParamValues } from "../routing/params.js";
import { keysOf, parsePattern } from "../routing/pattern.js";
import type { Route } from "../routing/route.js";
import { stripPrefix, toggleSlash, tryDecode } from "../routing/url.js";
import type { Core } from "../setup/core.js";
import { describeError } from "./describe-error.js";
import type { ExportFailure } from "./exporter.js";

/** A URL to export, and the route that should answer it. */
export interface Page {
  readonly url: string;
  readonly route: Route;
  /** Whether only a link led here. A missing page is then a broken link. */
  readonly isLinked?: boolean;
}

export function isExported({ name, methods, definition }: Route): boolean {
  const answersGet = methods.includes("GET") || methods.includes("*");
  return name !== undefined && answersGet && definition.export !== false;
}

/** Whether the route's pages can be known only from links. */
export function needsLinks(core: Core, route: Route): boolean {
  const { export: list } = route.definition;
  if (typeof list === "object" || typeof list === "function" || core.fileRoutes.has(route))
    return false;
  return parsePattern(route.pattern).some(
    (token) => token.type === "param" || token.type === "wildcard",
  );
}

/** The pages that routes declare. Their lists are read one entry at a time, as pages are needed. */
export async function* declaredPages(
  core: Core,
  routes: readonly Route[],
  fail: (failure: ExportFailure) => void,
): AsyncGenerator<Page> {
  const { all, first, inPath, alwaysInPath } = core.locales;
  // A static host cannot ask the reader, so there the root leads to the first locale.
  const home = routes.find(({ pattern }) => pattern === "/");
  if (alwaysInPath && home) yield { url: `${core.basePath}/`, route: home };
  for (const route of routes.filter((each) => !needsLinks(core, each))) {
    const report = (error: unknown): void =>
      fail({ route: route.name, message: describeError(error) });
    for (const locale of inPath && !core.fileRoutes.has(route) ? all : [first]) {
      try {
        for await (const params of await listOf(core, route, locale)) {
          try {
            yield { url: core.url(route, params, inPath ? { locale } : undefined, false), route };
          } catch (error) {
            report(error);
          }
        }
      } catch (error) {
        report(new Error("Its export list failed", { cause: error }));
      }
    }
  }
}

async function listOf(
  core: Core,
  route: Route,
  locale: string,
): Promise<Iterable<ParamValues> | AsyncIterable<ParamValues>> {
  const { export: list } = route.definition;
  if (typeof list === "function") return list({ locale });
  if (Array.isArray(list)) return list;
  // An iterator would be used up by the first locale, or by the first export.
  if (typeof list === "object") throw new TypeError("export takes an array, or a function.");
  const listFiles = core.fileRoutes.get(route);
  const wildcard = keysOf(parsePattern(route.pattern)).findLast((key) => key.type === "wildcard");
  if (!listFiles || !wildcard) return [{}];
  return Array.from(listFiles(), (segments) => ({ [wildcard.name]: segments }));
}

/** The pages that a link leads to: one of an exported route, in every locale of the path. */
export function linkedPages(core: Core, path: string, host: string): Page[] {
  const { locales, basePath, table } = core;
  const inApp = stripPrefix(path, basePath);
  if (inApp === undefined || tryDecode(inApp) === undefined) return [];
  const localised = locales.splitPath(inApp);
  const inner = localised?.path ?? inApp;
  // A host serves /about/ from the page of /about, and the other way round.
  for (const candidate of [inner, toggleSlash(inner)]) {
    const route = candidate === "" ? undefined : table.match("GET", candidate, host)?.route;
    if (route === undefined) continue;
    if (!isExported(route)) return [];
    const own = localised?.locale ?? locales.first;
    // A list may give each locale its own slugs, so only routes without one are multiplied.
    const others = locales.inPath && needsLinks(core, route) ? locales.all : [own];
    const urlIn = (locale: string): string => basePath + locales.prefixOf(locale) + candidate;
    // Files have no prefix. Nor has a link that leaves the choice to a redirect.
    if (locales.alwaysInPath && !localised)
      return [{ url: basePath + candidate, route, isLinked: true }];
    return others.map((locale) => ({ url: urlIn(locale), route, isLinked: true }));
  }
  return [];
}
