import { libraryError } from "../errors/library-error.js";
import { isThenable, type Pending } from "../request/awaitable.js";
import type { Core } from "../setup/core.js";
import { notify, surround } from "../setup/observer.js";
import type { Channel, Reply } from "./channel.js";
import { commit, needsCommit } from "./commit.js";
import { dispatch } from "./dispatch.js";
import { Exchange } from "./exchange.js";
import { compose, takeRedirect } from "./middleware.js";
import { classify, isAbort, lastResort, resolveError } from "./resolve.js";
import { seal } from "./seal.js";

/**
 * One request from begin to commit. It never throws, and it sends exactly one reply.
 * Steps give a promise only when they have to wait, so a synchronous route makes none.
 */
export function handle(core: Core, channel: Channel): Exchange {
  const c = new Exchange(core, channel);
  if (core.observers.length === 0) {
    run(c);
  } else {
    c.startedAt = performance.now();
    notify(core.observers, c, (observer) => observer.begin?.(c));
    surround(core.observers, c, () => run(c));
  }
  return c;
}

/** Middleware, match, decode, route and encode. */
function run(c: Exchange): void {
  const { core } = c;
  core.pipeline ??= compose(core.middleware, dispatch);
  let pending: Pending;
  try {
    pending = core.pipeline(c);
  } catch (thrown) {
    if (!takeRedirect(c, thrown)) return fail(c, thrown);
  }
  if (pending === undefined) return succeed(c);
  c.deadline.arm(() => timeOut(c));
  pending.then(
    () => c.concluded || succeed(c),
    (thrown) => (c.concluded ? logLate(c, thrown) : fail(c, thrown)),
  );
}

function succeed(c: Exchange): void {
  conclude(c);
  send(c);
}

/** Roll back, resolve, and encode the error's view. A second failure gets the last resort. */
function fail(c: Exchange, thrown: unknown): void {
  conclude(c);
  if (c.error !== undefined) {
    lastResort(c, thrown);
    return send(c);
  }
  const error = classify(c, thrown);
  c.error = error;
  notify(c.core.observers, c, (observer) => observer.abort?.(c, error));
  attempt(c, () => resolveError(c, error));
}

/** The `beforeSend` hooks, each once; then the driver sends, and the request is committed. */
function send(c: Exchange): void {
  const hook = c.hooks?.shift();
  if (hook !== undefined) return attempt(c, () => hook(c));
  let reply: Reply;
  try {
    reply = seal(c);
  } catch (thrown) {
    return fail(c, thrown);
  }
  c.channel.send(
    reply,
    needsCommit(c) ? (delivery) => commit(c, reply.status, delivery) : undefined,
  );
}

/** Runs a step on the final answer, then goes on to send it. */
function attempt(c: Exchange, step: () => unknown): void {
  let result: unknown;
  try {
    result = c.answering(step);
  } catch (thrown) {
    return fail(c, thrown);
  }
  if (!isThenable(result)) return send(c);
  result.then(
    () => send(c),
    (thrown) => fail(c, thrown),
  );
}

function conclude(c: Exchange): void {
  c.concluded = true;
  c.deadline.clear();
}

function timeOut(c: Exchange): void {
  c.timedOut = true;
  c.res.closed = true;
  c.abort("The request timed out.", "TimeoutError");
  fail(c, libraryError(503, "error.timeout"));
}

function logLate(c: Exchange, thrown: unknown): void {
  if (!isAbort(thrown)) c.logError(thrown, "A route failed after its request had timed out");
}
