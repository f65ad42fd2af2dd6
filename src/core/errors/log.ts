import { type Awaitable, isThenable } from "../../util/awaitable.js";
import { causesOf, isError, reasonOf } from "../../util/causes.js";
import { printable } from "../../util/printable.js";
import { surviveStdioErrors } from "../../util/stdio.js";

/** Where errors go: facts first and the message second, as pino takes them. The error is in `err`. */
export interface Logger {
  error(details: Record<string, unknown>, message: string): void;
  /** For mistakes, such as in translations. Without it, `error` gets them. */
  warn?(details: Record<string, unknown>, message: string): void;
  /** For `c.log.info`, and recoveries, such as a health check that passes again. */
  info?(details: Record<string, unknown>, message: string): void;
}

/** Takes a message, or pino's order: facts or an error first, and then a message. */
export type LogMethod = (detailsOrMessage: object | string, message?: string) => void;

/** The app's logger, as `app.log` and `c.log` give it. It has every level, and never throws. */
export interface AppLogger {
  readonly error: LogMethod;
  readonly warn: LogMethod;
  readonly info: LogMethod;
}

type Details = Record<string, unknown>;

/** A logger that cannot fail the work it reports on. */
export class Log {
  readonly #logger: Logger | false;

  constructor(logger: Logger | false = { error: toStderr, info: toStderr }) {
    if (logger !== false && typeof logger?.error !== "function") {
      throw new TypeError("logger must be false, or have an error(details, message) method.");
    }
    this.#logger = logger;
  }

  error(details: Details, message: string): void {
    this.#write("error", details, message);
  }

  warn(details: Details, message: string): void {
    this.#write(Object(this.#logger).warn ? "warn" : "error", details, message);
  }

  info(details: Details, message: string): void {
    this.#write("info", details, message);
  }

  #write(level: keyof Logger, details: Details, message: string): void {
    const logger = this.#logger;
    if (logger === false) return;
    const fallBack = (err: unknown): void => {
      toStderr(details, message);
      toStderr({ err }, "The logger failed");
    };
    guard(() => logger[level]?.(details, message), fallBack);
  }
}

export function appLogger(log: Log, c?: { id: string; logFields: Details }): AppLogger {
  const at =
    (level: keyof Logger): LogMethod =>
    (first, message) => {
      const isText = typeof first === "string";
      const details = isText ? {} : isError(first) ? { err: first } : first;
      const text = isText ? first : (message ?? (isError(first) ? reasonOf(first) : ""));
      log[level]({ ...c?.logFields, ...details, ...(c && { requestId: c.id }) }, text);
    };
  return { error: at("error"), warn: at("warn"), info: at("info") };
}

/** Runs someone else's callback, and hands over whatever it throws or rejects with. */
export function guard(run: () => Awaitable<unknown>, onError: (error: unknown) => void): void {
  try {
    const result = run();
    if (isThenable(result)) result.then(undefined, onError);
  } catch (error) {
    onError(error);
  }
}

function toStderr(details: Details, message: string): void {
  const facts = Object.entries(details).filter(([name]) => name !== "err");
  const lines = [
    [message, ...facts.map(([name, value]) => `${name}=${reasonOf(value)}`)].join(" "),
  ];
  for (const [at, cause] of ("err" in details ? causesOf(details.err) : []).entries()) {
    lines.push(`  ${at > 0 ? "caused by " : ""}${cause.message}`);
    lines.push(...cause.stack.map((frame) => `    ${frame}`));
  }
  surviveStdioErrors();
  console.error("%s", lines.map(printable).join("\n"));
}
