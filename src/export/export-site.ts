import type { Route } from "../routing/route.js";
import type { Core } from "../setup/core.js";
import { Crawl } from "./crawl.js";
import {
  ExportError,
  type Exporter,
  type ExportFailure,
  type ExportOptions,
  type ExportReport,
} from "./exporter.js";
import { declaredPages, isExported, linkedPages, needsLinks, type Page } from "./pages.js";
import { type Settings, settingsOf } from "./settings.js";
import { Site } from "./site.js";

/** Renders an app into an exporter, and commits only if nothing at all went wrong. */
export async function exportSite(
  core: Core,
  exporter: Exporter,
  options: ExportOptions,
): Promise<ExportReport> {
  if (typeof exporter?.write !== "function") {
    throw new TypeError(
      "export takes an exporter with a write() method, such as a FileSystemExporter.",
    );
  }
  const settings = settingsOf(options, core.basePath);
  const routes = [...core.table.walk()].filter(isExported);
  const scanner = settings.links ? await import("./scan-html.js") : undefined;
  await exporter.begin?.({ basePath: core.basePath });
  try {
    const site = new Site(core, exporter, settings, scanner?.scanHtml);
    const pages = await build(core, site, routes, settings);
    if (site.failures.length > 0) throw new ExportError(site.failures.sort(byPlace));
    const changes = await exporter.commit?.();
    return { pages, ...(changes ?? { written: site.files.paths(), unchanged: [], removed: [] }) };
  } catch (error) {
    await exporter.abort?.();
    throw error;
  }
}

/** Fills the site, and gives the number of pages. */
async function build(core: Core, site: Site, routes: Route[], settings: Settings): Promise<number> {
  const { locales } = core;
  const fail = (failure: ExportFailure): void => void site.failures.push(failure);
  const unreached = new Set(routes.filter((route) => needsLinks(core, route)));
  const follow = (paths: string[], host = settings.origin.hostname): Page[] =>
    paths.flatMap((path) => linkedPages(core, path, host));
  const crawl = new Crawl(settings, async (page) => {
    unreached.delete(page.route);
    return follow(await site.addPage(page), page.route.host);
  });

  await crawl.run(declaredPages(core, routes, fail));
  for (const prefix of new Set(["", ...locales.all.map((locale) => locales.prefixOf(locale))])) {
    if (crawl.count > 0 && !crawl.stoppedAt)
      await crawl.run(follow(await site.addNotFound(prefix)));
  }
  if (crawl.stoppedAt) {
    const message = `The export has more than maxPages (${settings.maxPages}) pages. Look for links or a list without an end, or raise maxPages.`;
    fail({ route: crawl.stoppedAt.route.name, url: crawl.stoppedAt.url, message });
    return crawl.count;
  }

  for (const { name, pattern } of unreached) {
    const message = `${pattern} has parameters, but no list of pages, and no link leads to it. Give it export: [...], or export: false.`;
    fail({ route: name, message });
  }
  if (crawl.count === 0)
    fail({ message: "There are no pages to export. Give a GET route a name." });
  await site.addIndexes();
  site.checkLinks();
  return crawl.count;
}

/** Pages finish in any order, and the report should not. */
function byPlace(a: ExportFailure, b: ExportFailure): number {
  const [first, second] = [`${a.url ?? ""} ${a.message}`, `${b.url ?? ""} ${b.message}`];
  return first < second ? -1 : Number(first > second);
}
