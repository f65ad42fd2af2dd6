import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, relative } from "node:path";
import { decode } from "@jridgewell/sourcemap-codec";
import { type AnyNode, parseExpressionAt } from "acorn";
import type { Metafile } from "esbuild";
import type { LineTable } from "../../drivers/built/source-places.js";
import { outranksFile } from "../../drivers/built/static-pages.js";
import { toggleSlash } from "../../util/url.js";
import { Failure } from "../command.js";
import { Constants } from "./constants.js";
import type { Scan } from "./scan.js";
import { inProject, type Sources } from "./sources.js";
import type { StaticSite } from "./static-site.js";
import { LAYOUTS, type OutputFile } from "./targets.js";

/** The one that the tests run with. */
const COMPATIBILITY_DATE = "2026-01-01";
const MAX_RULES = 100;
const MAX_RULE_LENGTH = 100;

/** Node's modules that a Worker lacks, or has only as stubs that throw. */
const LACKING =
  /^node:(child_process|cluster|dgram|domain|fs|http2|inspector|readline|repl|sea|sqlite|test|trace_events|tty|v8|vm|wasi|worker_threads)\b/;

/** Fails if the function holds a module that needs what a Worker lacks. */
export function checkImports({ inputs, outputs }: Metafile, sources: Sources, scan: Scan): void {
  const kept = new Set(
    Object.values(outputs).flatMap((output) =>
      Object.entries(output.inputs).flatMap(([file, { bytesInOutput }]) =>
        bytesInOutput > 0 ? file : [],
      ),
    ),
  );
  const entry = inProject(sources.entry);
  const chains = new Map([[entry, [entry]]]);
  const faults = new Map<string, string>();
  for (const [file, chain] of chains) {
    for (const { path, original = path } of inputs[file]?.imports ?? []) {
      const lacking = LACKING.test(path) && !sources.externals.has(path) && kept.has(file);
      const isOurs = chain.at(-1)?.startsWith("wholly");
      if (lacking && !faults.has(isOurs ? `${chain}` : file))
        faults.set(isOurs ? `${chain}` : file, `  ${[...chain, path].join(" → ")}`);
      // The package's own files mean nothing to its users.
      const step =
        isOurs || path.startsWith("wholly:")
          ? []
          : [/^wholly($|\/)/.test(original) ? original : path];
      if (!chains.has(path)) chains.set(path, [...chain, ...step]);
    }
  }
  if (faults.size === 0) return;
  const calls = scan
    .calls("files", "loadMessages")
    .map(
      ({ name, place }) =>
        `${place} calls ${name}(), which reads the disk. Move that to a static module, whose files the host serves and whose exports are inlined.`,
    );
  const advice =
    "Import it only from a static module (*.static.ts), which runs at build time, or build for node or lambda. If that code never runs, name the module with --external.";
  throw new Failure(
    [
      "A Worker cannot use these modules of Node:",
      "",
      ...faults.values(),
      "",
      ...(calls.length > 0 ? calls : [advice]),
    ].join("\n"),
  );
}

/** The paths that have a file, but which the Worker has to see first: the root, and those with a live route. */
export function workerFirstOf(site: StaticSite): string[] {
  const { table, urls, basePath } = site.core;
  // The host has the same files for every name.
  if (table.hasHosts) return ["/*"];
  const isShared = (url: string): boolean =>
    [...table.methods].some((method) => {
      const route = urls.locate(url, "", method)?.route;
      return route && site.isLive(route) && (method !== "GET" || outranksFile(route));
    });
  const shared = site.pages.flatMap(({ url, hosted }) => {
    const spellings = [url, hosted, toggleSlash(url), toggleSlash(hosted)].filter(
      (path) => path !== "",
    );
    return spellings.some(isShared) ? spellings : [];
  });
  let rules = [...new Set([`${basePath}/`, basePath || "/", ...shared])];
  const fits = (rule: string): boolean => rule.length <= MAX_RULE_LENGTH && !/\*./.test(rule);
  // Past the limits, the deepest rules give way to one for their folder.
  for (
    let depth = Math.max(...rules.map(depthOf));
    rules.length > MAX_RULES || !rules.every(fits);
    depth--
  ) {
    const isTooMany = rules.length > MAX_RULES;
    const wider = rules.map((rule) =>
      depthOf(rule) >= depth && (isTooMany || !fits(rule))
        ? `${rule.split("/").slice(0, Math.max(depth, 1)).join("/")}/*`
        : rule,
    );
    rules = [...new Set(wider)];
  }
  // Cloudflare refuses a rule that another covers.
  const patterns = rules.filter((rule) => rule.endsWith("*"));
  return rules
    .filter((rule) => !patterns.some((each) => each !== rule && rule.startsWith(each.slice(0, -1))))
    .sort();
}

function depthOf(rule: string): number {
  return rule.split("/").length - 1;
}

/** The project's own settings, such as its name and bindings, with those that the output needs. */
export function wranglerFile(workerFirst: readonly string[] | undefined, out: string): OutputFile {
  const { $schema: _, assets, compatibility_flags: flags = [], ...own } = projectSettings();
  const name = basename(process.cwd())
    .toLowerCase()
    .replace(/[^a-z\d]+/g, "-")
    .slice(0, 54)
    .replace(/^-|-$/g, "");
  const settings = {
    name: name || "app",
    compatibility_date: COMPATIBILITY_DATE,
    ...own,
    // Its paths start from the file.
    ...(Array.isArray(own.d1_databases) && {
      d1_databases: own.d1_databases.map((each) => ({
        ...each,
        migrations_dir: relative(out, each.migrations_dir ?? "migrations").replaceAll("\\", "/"),
      })),
    }),
    compatibility_flags: [...new Set(["nodejs_compat", ...(flags as string[])])],
    main: LAYOUTS.cloudflare.entry,
    no_bundle: true,
    find_additional_modules: true,
    base_dir: dirname(LAYOUTS.cloudflare.entry),
    rules: [{ type: "ESModule", globs: ["**/*.mjs"] }],
    assets: {
      directory: "assets",
      binding: "ASSETS",
      // With a 404 page, a browser that navigates to a live route would get that page.
      not_found_handling: "none",
      ...(workerFirst && { run_worker_first: workerFirst }),
    },
  };
  return { path: "wrangler.json", body: `${JSON.stringify(settings, null, 2)}\n` };
}

function projectSettings(): Record<string, unknown> {
  const file = ["wrangler.json", "wrangler.jsonc"].find(existsSync);
  if (file === undefined && existsSync("wrangler.toml"))
    throw new Failure("The build cannot read wrangler.toml. Write its settings as wrangler.jsonc.");
  if (file === undefined) return {};
  try {
    // As JavaScript, because it may have comments and trailing commas.
    const node = parseExpressionAt(readFileSync(file, "utf8"), 0, { ecmaVersion: "latest" });
    return Object(new Constants(node).valueOf(node as AnyNode));
  } catch (error) {
    throw new Failure(`Cannot read ${file}: ${(error as Error).message}.`);
  }
}

/** The part of a source map that is about the app's own files. */
export function lineTableOf(map: { sources: string[]; mappings: string }): LineTable {
  const sources = map.sources.filter((source) => !/^wholly[/:]|(^|\/)node_modules\//.test(source));
  const places = map.sources.map((source) => sources.indexOf(source));
  const lines = decode(map.mappings).flatMap((segments, at) => {
    const all = segments.map(([column, source = -1, line = 0, start = 0]) =>
      (places[source] ?? -1) === -1
        ? [column + 1]
        : [column + 1, places[source] as number, line + 1, start + 1],
    );
    const needed = all.filter(
      (each, index) => each.length > 1 || (all[index - 1]?.length ?? 0) > 1,
    );
    return needed.length > 0 ? [[at + 1, needed] as const] : [];
  });
  return { sources, lines: Object.fromEntries(lines) };
}
