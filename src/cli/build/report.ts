import type { Route } from "../../core/router/route.js";
import { printable } from "../../util/printable.js";
import { member } from "./constants.js";
import type { Scan } from "./scan.js";
import { nameOf, type StaticSite } from "./static-site.js";
import type { Target } from "./targets.js";

/** What a build has made. `--json` prints this. */
export interface BuildReport {
  readonly target: Target;
  /** Empty for an app without static routes, which is not imported. */
  readonly routes: readonly RouteRow[];
  /** The function first, and then the other parts of the output. */
  readonly parts: readonly { readonly path: string; readonly bytes: number }[];
  readonly notes: readonly string[];
  readonly warnings: readonly { readonly message: string }[];
}

interface RouteRow {
  readonly method: string;
  readonly pattern: string;
  readonly name: string | undefined;
  readonly kind: "static" | "live";
  readonly files?: number;
  readonly bytes?: number;
}

/** By each middleware that keeps something in memory: what that is, and the option for a shared store. */
const IN_MEMORY = {
  rateLimit: ["counts requests", "limiter"],
  idempotency: ["keeps its keys", "store"],
  cache: ["keeps its entries", "store"],
  memoryStore: ["keeps its keys", ""],
} as const;

export function routesOf(site: StaticSite): RouteRow[] {
  const sizes = new Map<Route | undefined, number[]>();
  for (const { route, size, file } of site.pages) {
    if (!sizes.has(route)) sizes.set(route, []);
    if (file !== undefined) sizes.get(route)?.push(size);
  }
  return site.core.table.all.map((route) => {
    const { methods, host = "", pattern, name } = route;
    const row = {
      method: methods.join(",").replace("*", "ALL"),
      pattern: host + site.core.basePath + pattern,
      name,
    };
    if (site.isLive(route)) return { ...row, kind: "live" };
    const all = sizes.get(route) ?? [];
    return {
      ...row,
      kind: "static",
      files: all.length,
      bytes: all.reduce((sum, size) => sum + size, 0),
    };
  });
}

/** What works otherwise than under `wholly dev`. */
export function notesOf(
  scan: Scan,
  site: StaticSite | undefined,
  keepsAllLanguages: boolean,
): string[] {
  const middleware = new Set(site?.routes.flatMap((route) => site.middlewareOf(route)));
  const inMemory = Object.entries(IN_MEMORY).flatMap(([name, [does, option]]) =>
    scan
      .calls(name)
      .filter(
        ({ values: [options = {}] }) => option === "" || member(options, option) === undefined,
      )
      .map(({ place }) => {
        const advice = option
          ? `To share that, give it a ${option}.`
          : "Instances can share redisStore or postgresStore.";
        return `${place}: ${name}() ${does} in memory, which is per instance. ${advice}`;
      }),
  );
  return [
    ...(middleware.size > 0
      ? [
          `This middleware ran once for the static pages, at build time, and does not protect them: ${[...new Set(Array.from(middleware, nameOf))].join(", ")}.`,
        ]
      : []),
    ...inMemory,
    ...(keepsAllLanguages
      ? [
          "All built-in languages are kept, because the source does not show the app's locales. To leave the others out, list them in new Handler({ locales }).",
        ]
      : []),
  ];
}

export function openConnectionsOf(scan: Scan): string[] {
  return scan
    .calls("sse", "websocket")
    .map(
      ({ name, place }) =>
        `${place}: Lambda sends only whole responses, so ${name}() answers 501 there. Build for node or cloudflare if you need it.`,
    );
}

export function formatReport({ routes, parts, notes }: BuildReport): string {
  const rows = routes.map(({ method, pattern, kind, files, bytes = 0 }) => [
    kind,
    method,
    pattern,
    files === undefined ? "" : `${files} ${files === 1 ? "file" : "files"}, ${sizeOf(bytes)}`,
  ]);
  const sections = [
    rows.length > 0
      ? tableOf(rows)
      : ["Every route is live, since no static module adds any. wholly routes lists them."],
    tableOf(parts.map(({ path, bytes }) => [path, sizeOf(bytes)])),
    notes,
  ];
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.map(printable).join("\n"))
    .join("\n\n");
}

function tableOf(rows: readonly string[][]): string[] {
  const widths = rows[0]?.map((_, at) =>
    rows.reduce((most, row) => Math.max(most, row[at]?.length ?? 0), 0),
  );
  return rows.map((row) =>
    row
      .map((cell, at) => cell.padEnd(widths?.[at] ?? 0))
      .join("  ")
      .trimEnd(),
  );
}

function sizeOf(bytes: number): string {
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}
