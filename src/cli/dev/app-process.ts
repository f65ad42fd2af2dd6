import { type ChildProcess, fork } from "node:child_process";
import { join } from "node:path";
import type { ErrorCause } from "../../util/causes.js";
import { packageRoot } from "../command.js";
import { machineFault } from "../machine.js";
import type { Order, Report } from "./child.js";
import type { Package } from "./imports.js";

/** What has come of loading the app: where it listens, or what went wrong. */
export interface Outcome {
  readonly port?: number;
  readonly basePath?: string;
  /** The files and folders that it serves. */
  readonly roots?: readonly string[];
  readonly causes?: readonly ErrorCause[];
}

/** More than the drain and the clean-up may take together. */
const KILL_MS = 5000;

/** One run of the app. A process of its own leaves no timer, socket or cached module behind. */
export class AppProcess {
  /** Resolves when the process has ended, to why it did. */
  readonly ended: Promise<readonly ErrorCause[]>;
  readonly #child: ChildProcess;

  constructor(entry: string, env: NodeJS.ProcessEnv) {
    const child = fork(join(packageRoot(), "dist/cli/main.js"), ["dev-child", entry], { env });
    this.#child = child;
    this.ended = new Promise((resolve) => {
      let causes: readonly ErrorCause[] | undefined;
      const end = (message: string): void => resolve(causes ?? [{ message, stack: [] }]);
      child.on("message", (report: Report) => {
        if (report.kind === "failed") causes ??= report.causes;
      });
      child.on("error", (error) =>
        end(`Cannot start the app. ${machineFault(error) ?? error.message}`),
      );
      child.on("close", (code, signal) =>
        end(`The app ended with ${signal ?? `exit code ${code}`}.`),
      );
    });
  }

  get isAlive(): boolean {
    return this.#child.connected;
  }

  warm(packages: readonly Package[]): void {
    this.#send({ kind: "warm", packages });
  }

  load(onUse: (path: string) => void, onRead: (path: string) => void): Promise<Outcome> {
    return new Promise((resolve) => {
      this.#child.on("message", (report: Report) => {
        if (report.kind === "uses") onUse(report.path);
        if (report.kind === "reads") onRead(report.path);
        if (report.kind === "serves") resolve(report);
      });
      this.ended.then((causes) => resolve({ causes }));
      this.#send({ kind: "load" });
    });
  }

  /** Resolves once `onClose` has run. */
  async stop(): Promise<void> {
    const timer = setTimeout(() => this.#child.kill("SIGKILL"), KILL_MS);
    this.#send({ kind: "stop" });
    await this.ended;
    clearTimeout(timer);
  }

  #send(order: Order): void {
    if (this.#child.connected) this.#child.send(order, () => {});
  }
}
