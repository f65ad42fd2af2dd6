import { subscribe } from "node:diagnostics_channel";
import { filesOf } from "../../core/setup/endpoint.js";
import { type RunningServer, serve } from "../../drivers/node/serve.js";
import { causesOf, type ErrorCause } from "../../util/causes.js";
import { withCode } from "../../util/code-frame.js";
import { Failure } from "../command.js";
import { loadApp } from "../load-app.js";
import { Loader } from "../loader/loader.js";
import { machineFault } from "../machine.js";
import { flushed } from "../output.js";
import type { Package } from "./imports.js";
import { pageObserver } from "./observer.js";

/** What the supervisor tells the process that runs the app. */
export type Order =
  | { readonly kind: "warm"; readonly packages: readonly Package[] }
  | { readonly kind: "load" }
  | { readonly kind: "stop" };

/** What that process reports. */
export type Report =
  | { readonly kind: "uses" | "reads"; readonly path: string }
  | {
      readonly kind: "serves";
      readonly port: number;
      readonly basePath: string;
      readonly roots: readonly string[];
    }
  | { readonly kind: "failed"; readonly causes: readonly ErrorCause[] };

export const help = "wholly dev runs this by itself.";

/** An open stream must not hold a reload up for long. */
const SHUTDOWN_MS = 500;

export async function run([entry = ""]: string[]): Promise<undefined> {
  const report = (message: Report, then?: () => void): void => {
    if (process.connected) process.send?.(message, undefined, undefined, () => then?.());
    else then?.();
  };
  const fail = (error: unknown): void => {
    const message = error instanceof Failure ? error.message : machineFault(error);
    const causes = message ? [{ message, stack: [] }] : causesOf(error).map(withCode);
    report({ kind: "failed", causes }, stop);
  };
  let server: RunningServer | undefined;
  const stop = async (): Promise<void> => {
    await server?.close();
    await Promise.all([process.stdout, process.stderr].map(flushed));
    process.exit();
  };

  const load = async (): Promise<void> => {
    subscribe("wholly:read", (path) => report({ kind: "reads", path: `${path}` }));
    const { app } = await loadApp(entry, (path) => report({ kind: "uses", path }));
    app.core.debug = true;
    app.observe(pageObserver(app.core));
    const roots = app.core.table.all.flatMap((route) => filesOf(route)?.root ?? []);
    const options = {
      drainDelay: 0,
      shutdownTimeout: SHUTDOWN_MS,
      requestTimeout: 0,
      signals: false,
    };
    server = await serve(app, { port: 0, host: "127.0.0.1", ...options });
    report({ kind: "serves", port: server.port, basePath: app.core.basePath, roots });
  };

  let warming: Promise<void> | undefined;
  process.on("message", (order: Order) => {
    if (order.kind === "warm") warming = warm(entry, order.packages);
    else if (order.kind === "stop") stop();
    else Promise.resolve(warming).then(load).catch(fail);
  });
  process.on("uncaughtException", fail).on("disconnect", stop);
  // The supervisor gets a Ctrl-C too, and then stops this process in good order.
  process.on("SIGINT", () => {}).on("SIGTERM", stop);
}

/** Loads what a save does not change, so that only the app's own files are left for then. */
async function warm(entry: string, packages: readonly Package[]): Promise<void> {
  try {
    const loader = new Loader(entry);
    for (const { name, importer } of packages) await loader.import(name, importer);
  } catch {
    // If it matters, the app will meet the same fault, and in its own place.
  }
}
