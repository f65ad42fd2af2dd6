import type { HttpError } from "../errors/http-error.js";
import { guard } from "../errors/log.js";
import type { Context } from "../request/context.js";

/** How a request ended. */
export interface Outcome {
  readonly status: number;
  /** The size of the body that was sent. */
  readonly bytes: number;
  /** Milliseconds from `begin` until the driver finished with the response. */
  readonly duration: number;
  /** The error that was resolved, or the one that cut a stream. What was thrown is its `cause`. */
  readonly error: HttpError | undefined;
  /** Whether the client left before the response was complete. */
  readonly disconnected: boolean;
}

/** Watches requests. One that throws is logged and changes nothing. */
export interface Observer {
  /** Exactly once for every request, before any middleware. */
  begin?(c: Context): void;
  /** After `begin`: calls `run` at once, inside an async context such as a span. */
  around?(c: Context, run: () => void): void;
  /** At most once, when an error is resolved. */
  abort?(c: Context, error: HttpError): void;
  /** Exactly once for every request, when the response has gone or the client has. */
  commit?(c: Context, outcome: Outcome): void;
}

interface Observed extends Context {
  logError(error: unknown, message: string): void;
}

/** Tells every observer, and keeps their failures from the request and from each other. */
export function notify(
  observers: readonly Observer[],
  c: Observed,
  tell: (observer: Observer) => unknown,
): void {
  const report = (error: unknown): void => c.logError(error, "An observer failed");
  for (const observer of observers) guard(() => tell(observer), report);
}

/** Runs `work` exactly once inside every observer's `around`, whatever those do. */
export function surround(observers: readonly Observer[], c: Observed, work: () => void): void {
  const [outer, ...inner] = observers;
  let ran = false;
  const run = (): void => {
    if (ran) return;
    ran = true;
    if (inner.length === 0) work();
    else surround(inner, c, work);
  };
  if (outer?.around) notify([outer], c, () => outer.around?.(c, run));
  run();
}
