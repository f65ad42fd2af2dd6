import { causesOf } from "../../util/causes.js";
import { withCode } from "../../util/code-frame.js";
import { describeError } from "./describe-error.js";
import { MachineFailure } from "./machine-failure.js";
import type { Finding } from "./report.js";
import type { Settings } from "./settings.js";

type Place = Pick<Finding, "route" | "url">;

/** What has gone wrong in an export so far. */
export class Findings {
  readonly failures: Finding[] = [];
  readonly warnings: Finding[] = [];
  /** The first failure of the machine. Whatever else fails after it may only follow from it. */
  stoppedBy: MachineFailure | undefined;
  readonly #settings: Settings;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Says whether the export has to stop, for this error or an earlier one. */
  stopsFor(error: unknown): boolean {
    this.stoppedBy ??= MachineFailure.behind(error);
    return this.stoppedBy !== undefined;
  }

  fail(finding: Finding): void {
    this.failures.push(finding);
  }

  warn(kind: Finding["kind"], message: string, { route, url }: Place = {}): void {
    this.warnings.push({ kind, route, url, message });
  }

  /** For the kinds that an option rules. One that `isMild` is at worst a warning. */
  add(finding: Finding & { kind: keyof Settings["severities"] }, isMild = false): void {
    const severity = this.#settings.severities[finding.kind];
    if (severity === "ignore") return;
    (severity === "fail" && !isMild ? this.failures : this.warnings).push(finding);
  }
}

/** Errors that were thrown by one line of the app have one cause, whatever their messages. */
export function findingOf(error: unknown, { route, url }: Place, thrown: unknown = error): Finding {
  const code = causesOf(thrown)
    .reverse()
    .map((cause) => withCode({ ...cause, stack: cause.stack.slice(0, 5) }).code)
    .find(Boolean);
  return { kind: "page", route, url, message: describeError(error), code, cause: code };
}
