import { realpathSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, resolve } from "node:path";
import { exportSite } from "../../drivers/export/export-site.js";
import type { Exporter, ExportOptions } from "../../drivers/export/exporter.js";
import type { ExportWarning } from "../../drivers/export/report.js";
import { MAX_BODY } from "../../drivers/lambda/handler.js";
import { Failure } from "../command.js";
import { withApp } from "../load-app.js";
import { Loader } from "../loader/loader.js";
import { workerFirstOf, wranglerFile } from "./cloudflare.js";
import { Copies } from "./copies.js";
import { bundleFunction } from "./function.js";
import type { Output } from "./output.js";
import { filesOfPackage, isDependency, layOut, packageFolder, packageNameOf } from "./packages.js";
import { PAGES, PageFolder } from "./page-index.js";
import { type BuildReport, notesOf, openConnectionsOf, routesOf } from "./report.js";
import { type Scan, scanApp } from "./scan.js";
import { inProject, Sources } from "./sources.js";
import { StaticModule } from "./static-module.js";
import { StaticSite } from "./static-site.js";
import { BUILD_INFO, OWN, type Target } from "./targets.js";

export interface BuildOptions {
  /** The path of the app's module. */
  readonly app: string;
  readonly target: Target;
  readonly out: string;
  readonly externals: readonly string[];
  readonly included: readonly string[];
  readonly pages: ExportOptions;
}

/** Fills the output with the static pages, the function and all that it needs. */
export async function build(options: BuildOptions, output: Output): Promise<BuildReport> {
  const { target } = options;
  const isWorker = target === "cloudflare";
  const sources = new Sources(realpathSync(options.app), target, options.externals);
  const statics = new Map<string, StaticModule>();
  const scan = await scanApp(sources, staticLoader(sources.entry, statics));
  if (!isWorker) addUnimported(sources, options.externals, scan);
  const modules = [...statics.values()];
  const rendered = modules.some(({ hasPlugin }) => hasPlugin)
    ? await renderPages(options, modules, scan, output)
    : undefined;
  const { site } = rendered ?? {};

  const copies = isWorker ? undefined : new Copies(scan, options.included, resolve(options.out));
  const known = site?.core.locales.all ?? scan.locales;
  const locales = known && [...new Set([...known, ...(scan.locales ?? [])])];
  const workerFirst = site && (isWorker ? workerFirstOf(site) : []);
  const [main, ...more] = await bundleFunction({
    sources,
    scan,
    copies,
    statics,
    locales,
    workerFirst,
  });
  if (main) output.add([main], main.path);
  output.add(more, "source map, and modules that load on demand");
  for (const path of copies?.paths ?? [])
    output.add(copies?.filesOf(path) ?? [], inProject(path) || ".", true);
  for (const [place, folder] of layOut(sources.folders))
    output.add(
      filesOfPackage(folder, place),
      `node_modules (${[...sources.folders.keys()].sort().join(", ")})`,
      true,
    );
  const info = { path: BUILD_INFO, body: `${JSON.stringify({ version: 1, target })}\n` };
  output.add([info], OWN);
  if (isWorker) {
    output.add([{ path: "package.json", body: '{ "type": "module" }\n' }], OWN);
    // Wrangler wants the folder to be there.
    if (!site) output.add([{ path: "assets/.assetsignore", body: "" }], OWN);
    output.add([wranglerFile(workerFirst, options.out)], OWN);
  }

  const warnings = [
    ...(copies?.warnings ?? []),
    ...(site?.warnings ?? []),
    ...(target === "lambda" ? [...openConnectionsOf(scan), ...tooLargeOf(site)] : []),
  ];
  const parts = Array.from(output.parts, ([path, bytes]) => ({ path, bytes }))
    .filter(({ path }) => path !== OWN)
    .sort((a, b) => Number(b.path === main?.path) - Number(a.path === main?.path));
  return {
    target,
    routes: site ? routesOf(site) : [],
    parts,
    notes: notesOf(scan, site, locales === undefined),
    warnings: [
      ...(rendered?.warnings ?? []),
      ...warnings.map((message) => ({ kind: "host", message })),
    ],
  };
}

/** A package may be loaded by a name that no import shows, as pino does with its transports. */
function addUnimported(
  { folders, entry }: Sources,
  externals: readonly string[],
  scan: Scan,
): void {
  // Only a package that is not bundled can load another by its name.
  const named = scan.names
    .filter(({ value }) => folders.size > 0 && value !== "wholly" && isDependency(`${value}`))
    .map(({ file, value }) => ({ file, path: value }));
  for (const { file, path } of [...scan.calls("require"), ...named]) {
    const name =
      /^[\w@]/.test(`${path ?? ""}`) &&
      !isBuiltin(`${path}`) &&
      packageNameOf(`/node_modules/${path}`);
    const folder = name && packageFolder(name, resolve(file, ".."));
    if (folder && !folders.has(name)) folders.set(name, folder);
  }
  for (const name of externals.filter((each) => !isBuiltin(each))) {
    const folder = folders.get(name) ?? packageFolder(name, dirname(entry));
    if (folder === undefined)
      throw new Failure(`--external names ${name}, which is not installed.`);
    folders.set(name, folder);
  }
}

/** Runs each static module that live code imports, one after the other, and gives its outline. */
function staticLoader(
  app: string,
  statics: Map<string, StaticModule>,
): (file: string) => Promise<string> {
  const loader = new Loader(app);
  let last: Promise<unknown> = Promise.resolve();
  return (file) => {
    const loading = last.then(async () => {
      if (file === app)
        throw new Failure(
          "The app's own module cannot be static. Put its pages in another, or use wholly export.",
        );
      const module = statics.get(file) ?? new StaticModule(file, await loader.import(file, file));
      statics.set(file, module);
      return module.outline;
    });
    last = loading;
    return loading;
  };
}

function renderPages(
  { app: file, target, pages }: BuildOptions,
  modules: readonly StaticModule[],
  scan: Scan,
  output: Output,
): Promise<{ site: StaticSite; warnings: readonly ExportWarning[] }> {
  return withApp(file, async ({ app: { core } }) => {
    const site = new StaticSite(core, modules);
    const folder =
      target === "cloudflare" ? undefined : new PageFolder(site, scan.calls("compress").length > 0);
    const exporter: Exporter = folder
      ? { write: (page) => output.add(folder.add(page), PAGES) }
      : {
          write: ({ path, body }) => output.add([{ path: `assets/${path}`, body }], "assets/"),
          keeps: (path) => output.keeps(`assets/${path}`),
        };
    const options = { ...pages, ...(!folder && { target: "cloudflare" as const }) };
    const { warnings } = await exportSite(core, exporter, options, site).catch((cause) => {
      throw new Failure(
        cause.message.replace("The export failed", "The static pages have faults"),
        { cause },
      );
    });
    if (folder) output.add([folder.index()], PAGES);
    return { site, warnings };
  }).catch((error) => {
    if (!/protocol 'cloudflare:'/.test(error?.message)) throw error;
    throw new Failure(
      "The app imports a cloudflare: module, but has to load on Node to render its static pages. Read bindings from c.env, or use import() inside the route.",
    );
  });
}

function tooLargeOf(site: StaticSite | undefined): string[] {
  const large = site?.pages.filter(({ size }) => size > MAX_BODY * 0.75) ?? [];
  return large.map(
    ({ url }) => `${url} may be too large for Lambda, whose responses end at 6 MB. Put it on S3.`,
  );
}
