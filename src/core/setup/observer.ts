import type { HttpError } from "../errors/http-error.js";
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
  /** Set if it left before any of the response was sent, so that it never saw `status`. */
  readonly clientLeftEarly?: boolean;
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
