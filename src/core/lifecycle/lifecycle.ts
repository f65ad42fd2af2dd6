import { isThenable, type Pending } from "../../util/awaitable.js";
import { libraryError, toHttpError } from "../errors/library-error.js";
import { guard } from "../errors/log.js";
import { PooledBody } from "../response/pooled-body.js";
import { BodyStream } from "../response/stream.js";
import type { Core } from "../setup/core.js";
import type { Observer } from "../setup/observer.js";
import type { Channel, Delivery, Reply } from "./channel.js";
import { dispatch } from "./dispatch.js";
import { Exchange } from "./exchange.js";
import { finalize, measure } from "./finalize.js";
import { runMiddleware, takeRedirect } from "./middleware.js";
import { TOP } from "./progress.js";
import { classify, lastResort, overloaded, resolveError } from "./resolver.js";

/**
 * One request from begin to commit. It never throws, and it sends exactly one reply.
 * Steps give a promise only when they have to wait, so a synchronous route makes none.
 */
export function handle(core: Core, channel: Channel): Exchange {
  const c = new Exchange(core, channel);
  if (core.observers.length === 0) {
    run(c);
  } else {
    notify(c, core.observers, (observer) => observer.begin?.(c));
    surround(c, core.observers, () => run(c));
  }
  return c;
}

/** Middleware, match, decode, route and encode. */
function run(c: Exchange): void {
  const { progress } = c;
  if (c.channel.isOverloaded && !c.isProbe) return fail(c, overloaded());
  let pending: Pending;
  try {
    // A proxy in front may have believed the other one (RFC 9112, 3.2).
    if (c.channel.hasSeveralHosts) throw libraryError(400, "error.badHost");
    pending = runMiddleware(c, c.core.root.middleware, dispatch);
  } catch (thrown) {
    if (!takeRedirect(c, TOP + 1, thrown)) return fail(c, thrown);
  }
  if (pending === undefined) return succeed(c);
  progress.waitAt(TOP);
  progress.startClock(() => {
    progress.abort("The request timed out.", "TimeoutError");
    fail(c, libraryError(503, "error.timeout"));
  });
  pending.then(
    () => progress.returnTo(TOP) && succeed(c),
    (thrown) => {
      const isAnswer = takeRedirect(c, TOP + 1, thrown);
      if (!progress.returnTo(TOP)) c.logLateFailure(thrown);
      else if (isAnswer) succeed(c);
      else fail(c, thrown);
    },
  );
}

function succeed(c: Exchange): void {
  const straggling = c.progress.chooseAnswer();
  if (straggling === undefined) send(c);
  else straggling.then(() => send(c));
}

/** Roll back, resolve, and encode the error's view. A second failure gets the last resort. */
function fail(c: Exchange, thrown: unknown): void {
  if (c.error !== undefined) {
    lastResort(c, thrown);
    return send(c);
  }
  const error = classify(c, thrown);
  c.progress.chooseError(error);
  notify(c, c.core.observers, (observer) => observer.abort?.(c, error));
  attempt(c, () => resolveError(c, error));
}

/** The `beforeSend` hooks, each once; then the driver sends, and the request is committed. */
function send(c: Exchange): void {
  const hook = c.hooks?.[0];
  if (hook !== undefined) {
    return attempt(c, () => {
      // A hook may take the response for a success, so one that is too large must fail before it.
      measure(c);
      c.hooks?.shift();
      return hook(c.ownContext());
    });
  }
  let reply: Reply;
  try {
    reply = finalize(c);
  } catch (thrown) {
    return fail(c, thrown);
  }
  c.progress.markSent();
  if (c.core.observers.length > 0 && reply.status !== 101)
    c.clientLeftEarly = c.channel.disconnected;
  const done = needsCommit(c) ? (delivery: Delivery) => commit(c, reply, delivery) : undefined;
  c.channel.send(reply, done);
}

/** Runs a step on the chosen response, then goes on to send it. */
function attempt(c: Exchange, step: () => unknown): void {
  let result: unknown;
  try {
    result = c.progress.runAsActive(step);
    if (isThenable(result)) {
      return void Promise.resolve(result).then(
        () => send(c),
        (thrown) => fail(c, thrown),
      );
    }
  } catch (thrown) {
    return fail(c, thrown);
  }
  send(c);
}

/** Most responses hold no buffer and have no observer, and so the driver need not report back. */
function needsCommit({ core, progress, draft: { body } }: Exchange): boolean {
  const holdsSomething = body instanceof PooledBody || body instanceof BodyStream;
  return holdsSomething || core.observers.length > 0 || progress.hasStragglers;
}

/** The driver has finished with the reply: give its buffer back and tell the observers. */
function commit(c: Exchange, { status }: Reply, { bytes, disconnected, failure }: Delivery): void {
  const { draft, progress } = c;
  const { body } = draft;
  draft.discardBody();
  if (body instanceof BodyStream && body.cancelled) progress.abort("The stream was stopped.");
  if (c.error && progress.hasStragglers) progress.abort("The request has failed.");
  if (failure) c.logError(failure.cause, "A stream failed after its head was sent");
  const { observers } = c.core;
  if (observers.length === 0) return;
  const error = failure ? toHttpError(failure.cause) : c.error;
  const outcome = { status, bytes, duration: performance.now() - c.startedAt, error, disconnected };
  notify(c, observers, (observer) => observer.commit?.(c, outcome));
}

/** Tells observers, and keeps their failures from the request and from each other. */
function notify(
  c: Exchange,
  observers: readonly Observer[],
  tell: (observer: Observer) => unknown,
): void {
  const report = (error: unknown): void => c.logError(error, "An observer failed");
  for (const observer of observers) guard(() => tell(observer), report);
}

/** Runs `work` exactly once inside every observer's `around`, whatever those do. */
function surround(c: Exchange, [outer, ...inner]: readonly Observer[], work: () => void): void {
  let ran = false;
  const runOnce = (): void => {
    if (ran) return;
    ran = true;
    if (inner.length === 0) work();
    else surround(c, inner, work);
  };
  if (outer?.around) notify(c, [outer], () => outer.around?.(c, runOnce));
  runOnce();
}
