import { isThenable, mayBeIgnored, type Pending } from "../../util/awaitable.js";
import { Redirect } from "../response/redirect.js";
import type { Middleware, Next } from "../setup/middleware.js";
import type { Exchange } from "./exchange.js";
import { runForPreflight } from "./preflight.js";
import { hasOwnHead, render } from "./render.js";
import { abandon } from "./render-stream.js";
import { Tries } from "./tries.js";

/** What lies behind the last middleware of a list. It leaves its answer in the draft. */
type Innermost = (c: Exchange) => Pending;

/** Stands for "finished already", so that `return next()` costs a synchronous route no promise. */
const DONE = Promise.resolve();

const UNDONE =
  "A middleware answered without waiting for next(), so the status and headers that were set meanwhile are undone. To keep its own, return c.reply(status, value, { headers }).";

const TWICE =
  "A middleware called next() twice. Only one in `around` may, once the first call has settled.";

/** Runs a list of middleware, from the one at `at`, around `innermost`. */
export function runMiddleware(
  c: Exchange,
  list: readonly Middleware[],
  innermost: Innermost,
  mayRepeat = false,
  at = 0,
): Pending {
  const middleware = list[at];
  if (middleware === undefined) return innermost(c);
  const { progress } = c;
  const depth = progress.enterMiddleware();
  let rest: Promise<void> | undefined;
  const tries = mayRepeat ? new Tries(c, depth) : undefined;
  const next: Next = () => {
    if (rest !== undefined && !tries?.hasEnded) throw new Error(TWICE);
    tries?.begin();
    if (!progress.isActive(depth + 1)) {
      tries?.end();
      rest = mayBeIgnored(Promise.reject(c.supersededError));
      return rest;
    }
    let pending: Pending;
    try {
      pending = runMiddleware(c, list, innermost, mayRepeat, at + 1);
    } catch (thrown) {
      if (!takeRedirect(c, depth + 1, thrown)) pending = Promise.reject(thrown);
    }
    rest = outcomeOf(c, depth, tries ? tries.prolong(pending) : pending, tries);
    return rest;
  };

  const result =
    c.method === "OPTIONS" ? runForPreflight(c, middleware, next) : middleware(c, next);
  if (result === rest) return rest === DONE ? undefined : rest;
  if (!isThenable(result)) return takeResult(c, depth, result, rest);
  progress.middlewareBusy();
  return Promise.resolve(result).then(
    (value) => {
      progress.middlewareSettled();
      return takeResult(c, depth, value, rest);
    },
    (thrown) => {
      progress.middlewareSettled();
      throw thrown;
    },
  );
}

/** The promise that `next()` gives. It resolves only if the answer can still be the response. */
function outcomeOf(
  c: Exchange,
  depth: number,
  pending: Pending,
  tries: Tries | undefined,
): Promise<void> {
  const { progress } = c;
  if (pending === undefined && !progress.hasStragglers && progress.returnTo(depth)) {
    tries?.end();
    return DONE;
  }
  progress.waitAt(depth);
  const resumes = (): boolean => {
    tries?.end();
    if (!progress.returnTo(depth)) return false;
    if (progress.hasStragglers) progress.resumeAsActive(outcome);
    return true;
  };
  const reject = (reason: unknown): never => {
    tries?.end();
    mayBeIgnored(outcome);
    throw reason;
  };
  const outcome: Promise<void> = (pending ?? DONE).then(
    () => (resumes() ? undefined : reject(c.supersededError)),
    (thrown) => {
      const isAnswer = takeRedirect(c, depth + 1, thrown);
      if (!resumes()) c.logLateFailure(thrown);
      else if (isAnswer) return;
      // Before the middleware catches the error, so that its answer starts from a clean response.
      else c.draft.rollBack();
      reject(Redirect.is(thrown) ? c.supersededError : thrown);
    },
  );
  return outcome;
}

function takeResult(c: Exchange, depth: number, value: unknown, rest: Pending): Pending {
  const { progress } = c;
  if (value !== undefined) {
    if (progress.wouldUndoChanges(depth) && !hasOwnHead(value)) c.log.warn(UNDONE);
    return progress.answerAt(depth) ? render(c, value, c.settings.formats.views) : abandon(value);
  }
  // next() was not awaited, or its error was swallowed without an answer: its outcome stands.
  const restStands = progress.isWaitingAt(depth) || c.draft.isBlank;
  return restStands && rest !== DONE ? rest : undefined;
}

/**
 * A thrown redirect is an answer, not an error. It is taken where errors are caught anyway,
 * because catching and throwing again would double the cost of every 4xx.
 */
export function takeRedirect(c: Exchange, depth: number, thrown: unknown): boolean {
  if (!Redirect.is(thrown) || !c.progress.answerAt(depth)) return false;
  render(c, thrown, c.settings.formats.views);
  return true;
}
