import { isThenable, type Pending } from "../../util/awaitable.js";
import { MAX_DELAY } from "../../util/options.js";
import { Timeout } from "../../util/timeout.js";
import type { HttpError } from "../errors/http-error.js";
import { libraryError, toHttpError } from "../errors/library-error.js";
import { PooledBody } from "../response/pooled-body.js";
import { BodyStream } from "../response/stream.js";
import type { Endpoint } from "../setup/endpoint.js";
import { finishInBackground } from "./background.js";
import type { Delivery, Reply } from "./channel.js";
import { dispatch } from "./dispatch.js";
import type { Exchange } from "./exchange.js";
import { finalize, measure } from "./finalize.js";
import { runMiddleware, takeRedirect } from "./middleware.js";
import { begin, notify } from "./observers.js";
import { preflightMiddleware } from "./preflight.js";
import { TOP } from "./progress.js";
import { classify, lastResort, resolveError } from "./resolver.js";

/** A hook or resolver gets the timeout and this much more, so that a short one does not cost the error page. */
const STEP_GRACE_MS = 250;

/**
 * One request from begin to commit. It never throws, and it sends exactly one reply.
 * Steps give a promise only when they have to wait, so a synchronous route makes none.
 * Middleware starts once `ready` has resolved.
 */
export function handle(c: Exchange, ready?: Pending): void {
  if (c.observers.length === 0) run(c, ready);
  else begin(c, () => run(c, ready));
}

/** What a client's request has to wait for: the app's `onStart` hooks. */
export function whenStarted({ core: { lifetime }, channel }: Exchange): Pending {
  const starting = lifetime.isStarted ? undefined : lifetime.start();
  if (starting === undefined) return undefined;
  // Other requests may wait too, so a Worker must not stop it when this one's client leaves.
  channel.waitUntil?.(starting.catch(() => {}));
  return starting.catch((cause) => {
    throw libraryError(503, "error.tryLater", undefined, {
      cause,
      headers: { "retry-after": "1" },
    });
  });
}

/** Answers with an error that is not logged, behind the middleware that runs under overload. */
export function refuse(c: Exchange, error: HttpError, mayWait: boolean): void {
  const own = (c.match(c.method)?.route as Endpoint | undefined)?.middleware;
  const all = [...c.core.root.middleware, ...(own ?? preflightMiddleware(c))];
  const list = all.filter((middleware) => mayWait && middleware.runsUnderOverload);
  const start = (): Pending => runMiddleware(c, list, () => Promise.reject(error));
  begin(c, () => (list.length === 0 ? showError(c, error) : run(c, undefined, start, error)));
}

/** Middleware, match, decode, route and encode. */
function run(c: Exchange, ready: Pending, start = enter, refusal?: HttpError): void {
  const { progress } = c;
  let pending: Pending;
  try {
    pending = ready ? ready.then(() => start(c)) : start(c);
  } catch (thrown) {
    if (!takeRedirect(c, TOP + 1, thrown)) return refusal ? showError(c, refusal) : fail(c, thrown);
  }
  if (pending === undefined) return succeed(c);
  progress.waitAt(TOP);
  const timeout = new Timeout(c.settings.timeout, () => timeOut(c));
  c.timeout = timeout;
  // So that it does not fire during a commit.
  progress.onOutbound(() => timeout.extend());
  pending.then(
    () => progress.returnTo(TOP) && succeed(c),
    (thrown) => {
      const isAnswer = takeRedirect(c, TOP + 1, thrown);
      if (!progress.returnTo(TOP)) c.logLateFailure(thrown);
      else if (isAnswer) succeed(c);
      else if (refusal) showError(c, refusal);
      else fail(c, thrown);
    },
  );
}

function enter(c: Exchange): Pending {
  if (!c.progress.isActive(TOP + 1)) return undefined;
  // A proxy in front may have believed the other one (RFC 9112, 3.2).
  if (c.channel.hasSeveralHosts) throw libraryError(400, "error.badHost");
  return runMiddleware(c, c.core.root.middleware, dispatch);
}

function succeed(c: Exchange): void {
  c.timeout?.stop();
  const straggling = c.progress.chooseAnswer();
  if (straggling === undefined) return send(c);
  const timeout = new Timeout(c.settings.timeout, () => send(c));
  straggling.then(() => timeout.stop() && send(c));
}

/** A failure while an error is the response gets the last resort, under `status`. */
function fail(c: Exchange, thrown: unknown, status: 500 | 503 = 500): void {
  if (c.error === undefined) return showError(c, classify(c, thrown));
  lastResort(c, thrown, status);
  send(c);
}

function timeOut(c: Exchange): void {
  c.abort("The request timed out.", "TimeoutError");
  fail(c, libraryError(503, "error.timeout"), 503);
}

/** Roll back, resolve, and encode the error's view. */
function showError(c: Exchange, error: HttpError): void {
  c.timeout?.stop();
  c.progress.chooseError(error);
  notify(c, (observer) => observer.abort?.(c, error));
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
  if (c.commitWork !== undefined || c.progress.hasStragglers) finishInBackground(c);
  // A stream that was ready has outlived its client only for the middleware's sake.
  if (reply.body instanceof BodyStream && c.channel.disconnected) reply.body.cancel();
  const done = needsCommit(c) ? commitOf(c, reply) : undefined;
  c.channel.send(reply, done);
}

/** Runs a step on the chosen response, then goes on to send it. */
function attempt(c: Exchange, step: () => unknown): void {
  let result: unknown;
  try {
    result = c.progress.runAsActive(step);
    if (isThenable(result)) return awaitStep(c, result);
  } catch (thrown) {
    return fail(c, thrown);
  }
  send(c);
}

function awaitStep(c: Exchange, step: PromiseLike<unknown>): void {
  const { timeout: limit } = c.settings;
  const timeout = new Timeout(limit && Math.min(limit + STEP_GRACE_MS, MAX_DELAY), () => {
    c.progress.abandonStep();
    timeOut(c);
  });
  Promise.resolve(step).then(
    () => timeout.stop() && send(c),
    (thrown) => (timeout.stop() ? fail(c, thrown) : c.logLateFailure(thrown)),
  );
}

/** Most responses hold no buffer and have no observer, and so the driver need not report back. */
function needsCommit({ observers, progress, draft: { body } }: Exchange): boolean {
  const holdsSomething = body instanceof PooledBody || body instanceof BodyStream;
  return holdsSomething || observers.length > 0 || progress.hasStragglers;
}

/** What the driver calls when it has finished with the reply: frees its buffer and tells observers. */
function commitOf(c: Exchange, { status }: Reply): (delivery: Delivery) => void {
  const { draft, observers } = c;
  const clientLeftEarly = observers.length > 0 && status !== 101 && c.channel.disconnected;
  return ({ bytes, disconnected, failure }) => {
    const { body } = draft;
    draft.discardBody();
    if (body instanceof BodyStream && body.cancelled) c.abort("The stream was stopped.");
    if (c.error && c.progress.hasStragglers) c.abort("The request has failed.");
    if (failure) c.logError(failure.cause, "A stream failed after its head was sent");
    if (observers.length === 0) return;
    const error = failure ? toHttpError(failure.cause) : c.error;
    const measured = {
      status,
      bytes,
      duration: performance.now() - c.startedAt,
      error,
      disconnected,
    };
    const outcome = clientLeftEarly ? { ...measured, clientLeftEarly } : measured;
    notify(c, (observer) => observer.commit?.(c, outcome));
  };
}
