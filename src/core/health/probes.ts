import { checkOptionNames } from "../../util/options.js";
import type { Log } from "../errors/log.js";
import { exchangeOf } from "../lifecycle/exchange.js";
import type { Context } from "../request/context.js";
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
  readonly path: string;
  run(c: Context): Promise<string>;
}

const DRAINING: Report = { status: "fail", checks: {}, draining: true };

/** The three probes, as routes for the caller to add. */
export function probesOf(options: HealthOptions, log: Log): Probe[] {
  checkOptionNames(options, ["checks", "timeout", "paths"], "health");
  checkOptionNames(options.paths ?? {}, ["live", "ready", "health"], "health's paths");
  const { live = "/livez", ready = "/readyz", health = "/healthz" } = options.paths ?? {};
  const checks = Object.entries(options.checks ?? {}).map(
    ([name, check]) => new Check(name, check, options.timeout ?? 800, log),
  );
  // The request knows which app is being served, and this one may be mounted in another.
  const readiness = async (c: Context): Promise<Report> => {
    const { core } = exchangeOf(c);
    const report = core.draining ? DRAINING : await runAll(checks);
    return core.draining ? DRAINING : report;
  };
  return [
    ...probe(live, () => runAll([])),
    ...probe(ready, readiness),
    ...probe(health, () => runAll(checks)),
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
  return path === false ? [] : [{ path, run: Object.assign(run, { isProbe: true }) }];
}

async function runAll(checks: readonly Check[]): Promise<Report> {
  const results = await Promise.all(
    checks.map(async (check) => [check.name, await check.run()] as const),
  );
  const worst = (["fail", "warn"] as const).find((status) =>
    results.some(([, result]) => result.status === status),
  );
  return { status: worst ?? "pass", checks: Object.fromEntries(results) };
}
