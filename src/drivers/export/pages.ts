import type { Route } from "../../core/router/route.js";
import {
  endsInSlash,
  entryIn,
  isExportable,
  isFallback,
  isLocalised,
} from "../../core/router/table.js";
import type { Core } from "../../core/setup/core.js";
import { filesOf } from "../../core/setup/endpoint.js";
import type { Located } from "../../core/setup/page-urls.js";
import type { ParamValues } from "../../util/pattern/params.js";
import { keysOf, parsePattern } from "../../util/pattern/parse.js";
import { toggleSlash } from "../../util/url.js";
import { type Findings, findingOf } from "./findings.js";
import type { FoundLink } from "./links.js";
import type { Settings } from "./settings.js";

/** A URL to export, and the route that should answer it. */
export interface Page {
  readonly url: string;
  readonly route: Route;
  /** Whether only a link led here. A missing page is then a broken link. */
  readonly isLinked?: boolean;
  /** Whether that link was a mere mention, so that a page which fails is only missing. */
  readonly isMention?: boolean;
  /** The path in that link, unless this is its page in another locale. */
  readonly link?: string | undefined;
}

/** Dotfiles that nobody means to publish. */
const CLUTTER = /(^|\/)\.(DS_Store|git\w*|keep|_.*|vite|wholly-.*)$/;

/** Whether the route's pages can be known only from links. */
export function needsLinks(route: Route): boolean {
  const { export: list } = route.definition;
  if (typeof list === "object" || typeof list === "function" || filesOf(route)) return false;
  return parsePattern(route.pattern).some(
    (token) => token.type === "param" || token.type === "wildcard",
  );
}

/** The pages that routes declare. Their lists are read one entry at a time, as pages are needed. */
export async function* declaredPages(
  core: Core,
  routes: readonly Route[],
  { server }: Settings,
  findings: Findings,
): AsyncGenerator<Page> {
  const { inPath, alwaysInPath } = core.locales;
  // A static host cannot ask the reader, so there the root leads to the first locale.
  const home = routes.find((route) => entryIn(undefined, route).pattern === "/");
  if (alwaysInPath && home?.locales.length && !server)
    yield { url: `${core.basePath}/`, route: home };
  for (const route of routes.filter((each) => !needsLinks(each))) {
    const report = (error: unknown): void => {
      if (!findings.stopsFor(error)) findings.fail(findingOf(error, { route: route.name }));
    };
    const onHidden = (path: string): void => {
      if (CLUTTER.test(path)) return;
      const name = path.split("/").findLast((each) => each.startsWith("."));
      const message = `${path} was left out, because it is a dotfile. To keep it, give files() dotfiles: ["${name}"].`;
      findings.warn("content", message, { route: route.name });
    };
    const isOne = !inPath || filesOf(route) || route.locales.length === 0;
    for (const locale of isOne ? [route.locales[0] ?? core.locales.first] : route.locales) {
      try {
        for await (const params of await listOf(route, locale, onHidden)) {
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
  route: Route,
  locale: string,
  onHidden: (path: string) => void,
): Promise<Iterable<ParamValues> | AsyncIterable<ParamValues>> {
  const { export: list } = route.definition;
  if (typeof list === "function") return list({ locale });
  if (Array.isArray(list)) return list;
  // An iterator would be used up by the first locale, or by the first export.
  if (typeof list === "object") throw new TypeError("export takes an array, or a function.");
  const files = filesOf(route);
  const wildcard = keysOf(parsePattern(route.pattern)).findLast((key) => key.type === "wildcard");
  if (!files || !wildcard) return [{}];
  return Array.from(files.list(onHidden), (segments) => ({ [wildcard.name]: segments }));
}

/** The route whose page a static host answers a path with. It takes /about/ and /about for one. */
export function routeAt(core: Core, path: string, host: string): Located | undefined {
  const found = core.urls.locate(path, host);
  if (found && (!endsInSlash(found) || isFallback(found.route))) return found;
  const other = core.urls.locate(toggleSlash(path), host);
  return other && (found === undefined || isExportable(other.route)) ? other : found;
}

/** Whether a build leaves a path to its function: for a live route, or to choose the reader's locale. */
export function isServersPath(core: Core, path: string, { server, origin }: Settings): boolean {
  const found = server && routeAt(core, path, origin.hostname);
  if (!found) return false;
  const lacksLocale = core.locales.alwaysInPath && found.locale === undefined;
  return server.isLive(found.route) || (lacksLocale && isLocalised(found.route));
}

/** The pages that a link leads to: one of an exported route, in every locale of the path. */
export function linkedPages(core: Core, { path, isMention }: FoundLink, host: string): Page[] {
  const { locales, basePath, urls } = core;
  const found = routeAt(core, path, host);
  if (found === undefined || !isExportable(found.route)) return [];
  const { route, locale, inner } = found;
  const own = urls.respell(basePath + urls.prefixOf(locale) + inner, host);
  // A link without a prefix may leave the choice to a redirect.
  const hasLocale = locales.alwaysInPath ? locale !== undefined : locales.inPath;
  // A list may give each locale its own slugs, so only routes without one are multiplied.
  const others = hasLocale && isLocalised(route) && needsLinks(route) ? urls.alternates(found) : [];
  const all = [
    own,
    ...others.flatMap((each) => (each.locale === (locale ?? locales.first) ? [] : each.path)),
  ];
  return all.map((url) => ({
    url,
    route,
    isLinked: true,
    isMention,
    link: url === own ? path : undefined,
  }));
}
