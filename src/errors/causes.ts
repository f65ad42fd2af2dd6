/** One link in the chain from an error to what first went wrong. */
export interface Cause {
  readonly message: string;
  /** The lines of the stack trace, without the message. */
  readonly stack: readonly string[];
}

/** A chain may be a circle. */
const MAX_CAUSES = 10;

/** Describes anything that can be thrown, and its causes. */
export function causesOf(thrown: unknown): Cause[] {
  const causes: Cause[] = [];
  let error = thrown;
  do {
    causes.push(describe(error));
    error = error instanceof Error ? error.cause : undefined;
  } while (error !== undefined && causes.length < MAX_CAUSES);
  return causes;
}

/** The words of anything that can be thrown, to put into another error's message. */
export function reasonOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}

function describe(error: unknown): Cause {
  if (!(error instanceof Error)) return { message: stringify(error), stack: [] };
  const trace = String(error.stack).replace(error.message, "").split("\n");
  const stack = trace.map((line) => line.trim()).filter((line) => line.startsWith("at "));
  return { message: `${error.name}: ${error.message}`, stack };
}

function stringify(value: unknown): string {
  try {
    return typeof value === "object" ? JSON.stringify(value) : String(value);
  } catch {
    return Object.prototype.toString.call(value);
  }
}
