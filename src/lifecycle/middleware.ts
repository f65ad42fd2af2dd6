import { isThenable, mayBeIgnored, type Pending } from "../request/awaitable.js";
import type { Context } from "../request/context.js";
import { Redirect } from "../response/redirect.js";
import type { Exchange } from "./exchange.js";
import { render } from "./render.js";
import { abandon } from "./render-stream.js";

/** Runs what lies behind a middleware. It rejects with whatever that throws. */
export type Next = () => Promise<void>;

/**
 * Wraps what lies behind it, and may answer by returning a value as a route does.
 * `Adds` is what it puts in `c.state`; routes behind it see those values typed.
 */
export interface Middleware<Adds extends object = object> {
  (c: Context<Partial<Adds> & object>, next: Next): unknown;
  /** Never set. It only carries the type. */
  readonly adds?: Adds;
}

/** A part of the lifecycle. It leaves its result in `c.res`. */
export type Step = (c: Exchange) => Pending;

/** Middleware that must also see the automatic answer to a CORS preflight for its routes. */
export const preflightAware: WeakSet<Middleware> = new WeakSet();

/** Stands for "finished already", so that `return next()` costs a synchronous route no promise. */
const DONE = Promise.resolve();

/** Links middleware around a step. This is done once, not for each request. */
export function compose(middleware: readonly Middleware[], last: Step): Step {
  return middleware.reduceRight<Step>((inner, outer) => link(outer, inner), last);
}

export function checkMiddleware(middleware: unknown, owner: string): readonly Middleware[] {
  if (Array.isArray(middleware) && middleware.every((each) => typeof each === "function")) {
    return middleware;
  }
  throw new TypeError(`${owner} takes a list of middleware, each a function (c, next).`);
}

function link(middleware: Middleware, inner: Step): Step {
  return (c) => {
    let rest: Promise<void> | undefined;
    const next: Next = () => {
      if (rest !== undefined) throw new Error("A middleware called next() twice.");
      rest = start(c, inner);
      return rest;
    };
    const result = middleware(c, next);
    if (result === DONE && rest === DONE) return undefined;
    if (!isThenable(result)) return conclude(c, result, rest);
    if (result === rest) return rest;
    return Promise.resolve(result).then(
      (value) => conclude(c, value, rest),
      (thrown) => redirectOrThrow(c, thrown),
    );
  };
}

/** Rolls back before the middleware hears of an error, so that it can answer on a clean slate. */
function start(c: Exchange, inner: Step): Promise<void> {
  try {
    const pending = inner(c);
    if (pending === undefined) return DONE;
    pending.catch(() => rollBack(c));
    return pending;
  } catch (thrown) {
    if (takeRedirect(c, thrown)) return DONE;
    rollBack(c);
    return mayBeIgnored(Promise.reject(thrown));
  }
}

function rollBack(c: Exchange): void {
  if (!c.concluded) c.res.rollBack();
}

function conclude(c: Exchange, value: unknown, rest: Pending): Pending {
  if (value !== undefined) return answer(c, value);
  // With no answer yet, next() was not awaited or its error was swallowed: its outcome stands.
  return rest === DONE || c.res.answered ? undefined : rest;
}

function answer(c: Exchange, value: unknown): Pending {
  if (!c.concluded) return render(c, value, c.setup.formats.views);
  abandon(value);
  return undefined;
}

/**
 * A thrown redirect is an answer, not an error. Steps leave a synchronous one to whoever catches
 * their errors anyway, because catching and throwing again would double the cost of every 4xx.
 */
export function takeRedirect(c: Exchange, thrown: unknown): boolean {
  if (!(thrown instanceof Redirect)) return false;
  answer(c, thrown);
  c.res.inRoute = false;
  return true;
}

export function redirectOrThrow(c: Exchange, thrown: unknown): undefined {
  if (!takeRedirect(c, thrown)) throw thrown;
}
