/** One link in the chain from an error to what first went wrong. */
export interface ErrorCause {
  readonly message: string;
  /** The lines of the stack trace, without the message. */
  readonly stack: readonly string[];
  /** The file and line of the app's own source where it failed, and the lines around that. */
  readonly code?: string;
}

/** A chain may be a circle. */
const MAX_CAUSES = 10;

/** Describes anything that can be thrown, and its causes. It never throws itself. */
export function causesOf(thrown: unknown): ErrorCause[] {
  const causes: ErrorCause[] = [];
  let error = thrown;
  do {
    const link = error;
    causes.push(describe(link));
    error = isError(link) ? orElse(() => link.cause, undefined) : undefined;
  } while (error !== undefined && causes.length < MAX_CAUSES);
  return causes;
}

/** The message of anything that can be thrown, to put into another error's message. */
export function reasonOf(thrown: unknown): string {
  return isError(thrown) ? textOf(() => thrown.message) : textOf(() => thrown);
}

/** `instanceof` throws for a revoked proxy. */
export function isError(thrown: unknown): thrown is Error {
  return orElse(() => thrown instanceof Error, false);
}

function describe(error: unknown): ErrorCause {
  const reason = reasonOf(error);
  if (!isError(error)) return { message: reason, stack: [] };
  const trace = textOf(() => error.stack)
    .replace(reason, "")
    .split("\n");
  const stack = trace.map((line) => line.trim()).filter((line) => line.startsWith("at "));
  return { message: `${textOf(() => error.name)}: ${reason}`, stack };
}

function textOf(read: () => unknown): string {
  return orElse(() => {
    const value = read();
    if (typeof value !== "object") return String(value);
    return orElse(() => JSON.stringify(value), undefined) ?? Object.prototype.toString.call(value);
  }, "(unreadable)");
}

function orElse<Value>(read: () => Value, fallback: Value): Value {
  try {
    return read();
  } catch {
    return fallback;
  }
}
