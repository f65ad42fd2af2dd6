import { checkOptionNames } from "../../util/options.js";
import type { Context } from "../request/context.js";
import type { RouteDefinition } from "../router/route.js";
import {
  Check,
  type CheckResult,
  type Health,
  type HealthCheck,
  type HealthCheckOptions,
} from "./check.js";

/** The options of `app.health()`. */
export interface HealthOptions {
  /** What the app depends on, by name. They run concurrently. */
  readonly checks?: Readonly<Record<string, HealthCheck | HealthCheckOptions>>;
  /** Milliseconds for each check. Default 800, within Kubernetes' default probe timeout of 1 s. */
  readonly timeout?: number;
  /** Other paths for `/livez`, `/readyz` and `/healthz`. `false` leaves one out. */
  readonly paths?: Partial<Record<"live" | "ready" | "health", string | false>>;
}

interface Report {
  readonly status: Health;
  readonly checks: Record<string, CheckResult>;
  readonly draining?: true;
}

interface Probe {
  readonly definition: RouteDefinition;
  run(c: Context): Promise<string>;
}

const PROBE = { method: "GET", probe: true, export: false, doc: false, timeout: false } as const;
const DRAINING: Report = { status: "fail", checks: {}, draining: true };

/** The three probes, as routes for the caller to add. */
export function probesOf(options: HealthOptions): Probe[] {
  checkOptionNames(options, ["checks", "timeout", "paths"], "health");
  checkOptionNames(options.paths ?? {}, ["live", "ready", "health"], "health's paths");
  const { live = "/livez", ready = "/readyz", health = "/healthz" } = options.paths ?? {};
  const checks = Object.entries(options.checks ?? {}).map(
    ([name, check]) => new Check(name, check, options.timeout ?? 800),
  );
  const readiness = async (c: Context): Promise<Report> => {
    const report = c.draining ? DRAINING : await runAll(c, checks);
    return c.draining ? DRAINING : report;
  };
  return [
    ...probe(live, (c) => runAll(c, [])),
    ...probe(ready, readiness),
    ...probe(health, (c) => runAll(c, checks)),
  ];
}

function probe(path: string | false, getReport: (c: Context) => Promise<Report>): Probe[] {
  const run = async (c: Context): Promise<string> => {
    const report = await getReport(c);
    c.res.status = report.status === "fail" ? 503 : 200;
    c.res.headers.set("cache-control", "no-store");
    // A string is not negotiated, so a probe is answered whatever its Accept says.
    c.res.headers.set("content-type", "application/json");
    return JSON.stringify(report);
  };
  return path === false ? [] : [{ definition: { ...PROBE, path }, run }];
}

async function runAll(c: Context, checks: readonly Check[]): Promise<Report> {
  const results = await Promise.all(
    checks.map(async (check) => [check.name, await check.run(c.log)] as const),
  );
  const worst = (["fail", "warn"] as const).find((status) =>
    results.some(([, result]) => result.status === status),
  );
  return { status: worst ?? "pass", checks: Object.fromEntries(results) };
}
