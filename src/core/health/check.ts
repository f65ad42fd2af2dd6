import type { Awaitable } from "../../util/awaitable.js";
import { checkDuration } from "../../util/options.js";
import type { AppLogger } from "../errors/log.js";

/** Fails by throwing, by returning `false` or a `Response` that is no 2xx, or by timing out, which fires the signal. */
export type HealthCheck = (signal: AbortSignal) => Awaitable<unknown>;

/** A check with settings of its own. */
export interface HealthCheckOptions {
  readonly check: HealthCheck;
  /** Its failure gives "warn" and a 200, for a dependency that the app can do without. */
  readonly optional?: boolean;
  /** Milliseconds, in place of the shared timeout. */
  readonly timeout?: number;
}

export type Health = "pass" | "warn" | "fail";

export interface CheckResult {
  readonly status: Health;
  /** Milliseconds. */
  readonly duration: number;
}

/** One named check. It logs when its state changes, not at every probe. */
export class Check {
  readonly name: string;
  readonly #options: HealthCheckOptions;
  readonly #timeout: number;
  #running: Promise<CheckResult> | undefined;
  #wasFailing = false;

  constructor(name: string, given: HealthCheck | HealthCheckOptions, timeout: number) {
    this.name = name;
    this.#options = typeof given === "function" ? { check: given } : given;
    if (typeof this.#options?.check !== "function") {
      throw new TypeError(`The health check "${name}" must be a function, or { check, optional }.`);
    }
    this.#timeout = checkDuration(`The timeout of "${name}"`, this.#options.timeout ?? timeout);
  }

  /** Probes that arrive together share one run. A run that hangs is given up at its timeout. */
  run(log: AppLogger): Promise<CheckResult> {
    this.#running ??= this.#measure(log).finally(() => {
      this.#running = undefined;
    });
    return this.#running;
  }

  async #measure(log: AppLogger): Promise<CheckResult> {
    const startedAt = performance.now();
    let status: Health = "pass";
    try {
      await this.#attempt();
      if (this.#wasFailing) log.info({ check: this.name }, "A health check passes again");
    } catch (err) {
      status = this.#options.optional ? "warn" : "fail";
      if (!this.#wasFailing) log.error({ err, check: this.name }, "A health check fails");
    }
    this.#wasFailing = status !== "pass";
    return { status, duration: Math.round((performance.now() - startedAt) * 10) / 10 };
  }

  async #attempt(): Promise<void> {
    const controller = new AbortController();
    const { signal } = controller;
    const expiry = new Promise((_, reject) => {
      signal.addEventListener("abort", () => reject(signal.reason));
    });
    const timer = setTimeout(() => {
      controller.abort(new DOMException(`No answer within ${this.#timeout} ms.`, "TimeoutError"));
    }, this.#timeout);
    try {
      const result = await Promise.race([this.#options.check(signal), expiry]);
      if (result === false) throw new Error("The check returned false.");
      if (Object(result)[Symbol.toStringTag] !== "Response") return;
      const { ok, status, body } = result as Response;
      // An unread body would keep its connection.
      body?.cancel().catch(() => {});
      if (!ok) throw new Error(`The check's request was answered with ${status}.`);
    } finally {
      clearTimeout(timer);
    }
  }
}
