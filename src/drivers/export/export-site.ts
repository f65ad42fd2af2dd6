import type { Route } from "../../core/router/route.js";
import { isExportable } from "../../core/router/table.js";
import type { Core } from "../../core/setup/core.js";
import { Crawl } from "./crawl.js";
import { ExportError, type Exporter, type ExportOptions, type ExportReport } from "./exporter.js";
import { Findings } from "./findings.js";
import type { FoundLink } from "./links.js";
import { MachineFailure } from "./machine-failure.js";
import { declaredPages, isServersPath, linkedPages, needsLinks, type Page } from "./pages.js";
import { asFailure, type ExportWarning, type Finding, inOrder } from "./report.js";
import { type Settings, settingsOf } from "./settings.js";
import { type Build, Site } from "./site.js";

/** Renders an app into an exporter, and commits only if nothing has failed. */
export async function exportSite(
  core: Core,
  exporter: Exporter,
  options: ExportOptions,
  build?: Build,
): Promise<ExportReport> {
  try {
    return await run(core, exporter, options, build);
  } catch (error) {
    const failure = MachineFailure.behind(error);
    if (failure === undefined) throw error;
    const finding: Finding = { kind: "machine", message: failure.message };
    throw Object.assign(new ExportError([finding]), { cause: failure.cause });
  }
}

async function run(
  core: Core,
  exporter: Exporter,
  options: ExportOptions,
  build: Build | undefined,
): Promise<ExportReport> {
  if (typeof exporter?.write !== "function") {
    throw new TypeError(
      "export takes an exporter with a write() method, such as a FileSystemExporter.",
    );
  }
  const settings = settingsOf(options, core.basePath, build);
  const routes = [...core.table.walk()].filter(
    (route) => isExportable(route) && !build?.isLive(route),
  );
  const scanners =
    settings.links || settings.hasBaseUrl
      ? { ...(await import("./scan-html.js")), ...(await import("./scan-css.js")) }
      : undefined;
  const { target } = settings.host;
  await exporter.begin?.({ basePath: settings.root, ...(target && { target }) });
  try {
    const findings = new Findings(settings);
    const site = new Site(core, exporter, settings, findings, scanners, build);
    const pages = await fill(core, site, routes, settings, findings);
    if (findings.stoppedBy) throw findings.stoppedBy;
    if (findings.failures.length > 0)
      throw new ExportError(inOrder(findings.failures), warningsOf(findings));
    const changes = (await exporter.commit?.()) ?? {
      written: site.output.files.paths(),
      unchanged: [],
      removed: [],
    };
    const [lost, ...more] = settings.links ? [] : changes.removed;
    if (lost !== undefined) {
      const what = more.length > 0 ? `${lost} and ${more.length} more were` : `${lost} was`;
      findings.warn(
        "removed",
        `${what} removed. With --no-links, pages that only links lead to are not exported.`,
      );
    }
    const warnings = warningsOf(findings);
    // Programs compare the report of a clean export as a whole, with these four fields.
    return Object.defineProperty({ pages, ...changes, warnings }, "warnings", {
      enumerable: warnings.length > 0,
    });
  } catch (error) {
    await exporter.abort?.();
    throw error;
  }
}

/** Fills the site, and gives the number of pages. */
async function fill(
  core: Core,
  site: Site,
  routes: Route[],
  settings: Settings,
  findings: Findings,
): Promise<number> {
  const { locales } = core;
  const unreached = new Set(routes.filter((route) => needsLinks(route)));
  const follow = (leads: FoundLink[], host = settings.origin.hostname): Page[] =>
    leads
      .flatMap((lead) => linkedPages(core, lead, host))
      .filter(({ url }) => !isServersPath(core, url, settings));
  const crawl: Crawl = new Crawl(settings, async (page) => {
    unreached.delete(page.route);
    const leads = await site.addPage(page);
    if (findings.stoppedBy) crawl.cancel();
    return follow(leads, page.route.host);
  });

  await crawl.run(declaredPages(core, routes, settings, findings));
  if (findings.stoppedBy) return crawl.count;
  for (const prefix of new Set([
    "",
    ...locales.all.map((locale) => core.localeUrls?.prefixOf(locale) ?? ""),
  ])) {
    if (crawl.count > 0 && !crawl.stoppedAt && !settings.server)
      await crawl.run(follow(await site.addNotFound(prefix)));
  }
  if (crawl.stoppedAt) {
    const message = `The export has more than maxPages (${settings.maxPages}) pages. Look for links or a list without an end, or raise maxPages.`;
    findings.fail({
      kind: "page",
      route: crawl.stoppedAt.route.name,
      url: crawl.stoppedAt.url,
      message,
    });
    return crawl.count;
  }

  for (const { name, pattern } of unreached) {
    const reason = settings.links ? "no link leads to it" : "no link is followed with --no-links";
    const message = `${pattern} has parameters, but no list of pages, and ${reason}. Give it export: [...], or export: false.`;
    findings.fail({ kind: "page", route: name, message });
  }
  if (crawl.count === 0 && !settings.server)
    findings.fail({
      kind: "page",
      message: "There are no pages to export. Give a GET route a name.",
    });
  await site.finish();
  return crawl.count - site.missed;
}

function warningsOf({ warnings }: Findings): ExportWarning[] {
  return inOrder(warnings).map((finding) => ({ kind: finding.kind, ...asFailure(finding) }));
}
