import { toHttpError } from "../errors/library-error.js";
import { Pieces } from "../response/pieces.js";
import { BodyStream } from "../response/stream.js";
import { notify } from "../setup/observer.js";
import type { Delivery } from "./channel.js";
import type { Exchange } from "./exchange.js";

/** Most responses hold no buffer and have no observer, and so the driver need not report back. */
export function needsCommit({ core, res: { body } }: Exchange): boolean {
  return core.observers.length > 0 || body instanceof Pieces || body instanceof BodyStream;
}

/** The driver has finished with the response: give its buffer back and tell the observers. */
export function commit(
  c: Exchange,
  status: number,
  { bytes, disconnected, failure }: Delivery,
): void {
  const { body } = c.res;
  c.res.discardBody();
  if (body instanceof BodyStream && body.cancelled)
    c.abort("The stream was stopped.", "AbortError");
  if (failure) c.logError(failure.cause, "A stream failed after its head was sent");
  const { observers } = c.core;
  if (observers.length === 0) return;
  const error = failure ? toHttpError(failure.cause) : c.error;
  const outcome = { status, bytes, duration: performance.now() - c.startedAt, error, disconnected };
  notify(observers, c, (observer) => observer.commit?.(c, outcome));
}
