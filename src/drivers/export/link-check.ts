import { isExportable, isFallback } from "../../core/router/table.js";
import type { Core } from "../../core/setup/core.js";
import { filesOf } from "../../core/setup/endpoint.js";
import { equalBytes } from "../../util/bytes.js";
import { describeRoute } from "../../util/describe-route.js";
import { stripPrefix, toggleSlash } from "../../util/url.js";
import type { Findings } from "./findings.js";
import type { Hosted, Links, QueryLink } from "./links.js";
import { isServersPath, routeAt } from "./pages.js";
import { renderPage } from "./render-page.js";
import type { Settings } from "./settings.js";

/** Reports the links that will not work on the host, with what the app knows of the reason. */
export async function checkLinks(
  core: Core,
  links: Links,
  hosted: Hosted,
  settings: Settings,
  findings: Findings,
): Promise<void> {
  const failed = new Set(findings.failures.map(({ url }) => url));
  const missing = await missingLiveFiles(core, links, settings);
  const explain = (path: string): string | undefined => {
    if (isServersPath(core, path, settings) && !missing.has(path)) return undefined;
    if (stripPrefix(path, core.basePath) === undefined)
      return `it lies outside the basePath ${core.basePath}`;
    if (failed.has(path)) return "that page failed";
    const { hostname } = settings.origin;
    const { route } = routeAt(core, path, hostname) ?? {};
    const lack = `no file is served at ${path}`;
    if (route === undefined || isFallback(route)) {
      const reason = explainLocale(core, path, hostname);
      if (reason !== undefined || route === undefined) return lack + (reason ?? "");
    }
    const spellings = ["json", "txt", "xml"].map((ending) => `${path}.${ending}`);
    const file = spellings.find((each) => hosted.bare.answer(each).status === 200);
    if (file !== undefined) return `${lack}. Its file is ${file}`;
    const named = `its route ${describeRoute(route)}`;
    if (settings.server) return lack;
    if (route.definition.export === false) return `${lack}, because ${named} has export: false`;
    if (route.name === undefined) return `${lack}, because ${named} needs a name to be exported`;
    return lack;
  };
  links.check(hosted, explain, findings);
  if (settings.severities.brokenLinks === "ignore") return;
  for (const { method, path, source } of links.forms.values()) {
    const host = source.host ?? settings.origin.hostname;
    const route = [path, toggleSlash(path)]
      .map((each) => core.urls.locate(each, host, method)?.route)
      .find(Boolean);
    // A script may read the query of a page that is there.
    const isServed = method === "GET" && hosted.hosting.follow(path).answer?.status !== 404;
    if (isServed || hosted.hosting.answer(path).location?.startsWith("http")) continue;
    if (settings.server && !(route && settings.server.isLive(route))) {
      const message = `A form is sent to ${method} ${path}, which no live route answers.`;
      findings.add({ kind: "brokenLinks", route: source.route, url: source.url, message });
    }
    if (route === undefined || settings.server) continue;
    const message = `A form is sent to ${describeRoute(route)}, which a static host cannot run. Give it an action that a server answers, or use --ignore-link if one answers there.`;
    findings.warn("host", message, source);
  }
  for (const alike of links.queries.values()) {
    for (const link of alike) {
      if (!(await isAnotherPage(core, link, settings))) continue;
      const message = `The link to ${link.path}${link.search} is another page than ${link.path}, but a static host ignores the query. Put the value in the path.`;
      findings.warn("content", message, link.source);
      break;
    }
  }
}

/** No live route runs in a build, but for a folder, which needs nothing from `onStart`. */
async function missingLiveFiles(
  core: Core,
  links: Links,
  settings: Settings,
): Promise<Set<string>> {
  const missing = new Set<string>();
  for (const url of settings.server ? links.paths() : []) {
    const route = routeAt(core, url, settings.origin.hostname)?.route;
    if (!route || !filesOf(route) || !settings.server?.isLive(route)) continue;
    if ((await renderPage(core, { url }, settings)).status === 404) missing.add(url);
  }
  return missing;
}

/** Why a path that some locale has is not there in the one that a link asks for. */
function explainLocale(core: Core, path: string, host: string): string | undefined {
  const { urls, locales, localeUrls, basePath } = core;
  const inApp = stripPrefix(path, basePath) as string;
  const { locale = locales.first, path: inner = inApp } = localeUrls?.split(inApp) ?? {};
  const found = [undefined, ...locales.all]
    .map((each) => routeAt(core, basePath + urls.prefixOf(each) + inner, host))
    .find((each) => each && !isFallback(each.route));
  if (found === undefined) return undefined;
  const { route, params } = found;
  const named = `its route ${describeRoute(route)}`;
  if (!route.locales.includes(locale)) return `, because ${named} does not exist in ${locale}`;
  const own = urls.tryPathIn(locale, route, params);
  return own && `. In ${locale}, ${named} is at ${basePath}${urls.prefixOf(locale)}${own}`;
}

async function isAnotherPage(
  core: Core,
  { path, search }: QueryLink,
  settings: Settings,
): Promise<boolean> {
  const found = routeAt(core, path, settings.origin.hostname);
  if (found === undefined || !isExportable(found.route) || filesOf(found.route)) return false;
  if (settings.server?.isLive(found.route)) return false;
  const { route, locale, inner } = found;
  const url = core.basePath + (locale === undefined ? "" : `/${locale}`) + inner;
  try {
    const plain = await renderPage(core, { url, host: route.host }, settings);
    if (plain.status >= 300) return false;
    const asked = await renderPage(core, { url: url + search, host: route.host }, settings);
    return !equalBytes(plain.body, asked.body);
  } catch {
    // A page that does not end has been reported, or is not the one that was exported.
    return false;
  }
}
