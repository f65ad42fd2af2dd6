import type { Pending } from "../../util/awaitable.js";
import type { HttpError } from "../errors/http-error.js";
import type { Draft } from "../response/draft.js";
import { type Change, RecentChanges } from "./attribution.js";

/**
 * - `inbound`: middleware on the way in, the match and validation
 * - `route`: the route's function, and encoding what it returned
 * - `outbound`: middleware on the way out
 * - `chosen`: the answer or the error is fixed; an error's view and the `beforeSend` hooks run
 * - `sent`: the driver has the reply
 */
type Phase = "inbound" | "route" | "outbound" | "chosen" | "sent";

/** The depth of the lifecycle itself. The outermost middleware has depth 1. */
export const TOP = 0;

/** The depth of the route, behind any number of middleware. */
export const ROUTE = 2 ** 29;

/**
 * How far a request has come, and who may still change its response. docs/architecture.md draws it.
 *
 * Middleware and the route are layers, each deeper than the last. When a layer answers or catches an
 * error, all deeper ones become inactive. One that is still running then is a straggler, and stays one.
 */
export class Progress {
  readonly #draft: Draft;
  #phase: Phase = "inbound";
  #error: HttpError | undefined;
  #entered = TOP;
  #activeDepth = ROUTE;
  /** By depth, whether that layer's `next()` has yet to settle. */
  #waits: boolean[] | undefined;
  #busyMiddleware = 0;
  #onOutbound: (() => void) | undefined;
  #onIdle: (() => void) | undefined;
  #onReturn: (() => void)[] | undefined;
  #isRunningActive = false;
  #recent: RecentChanges | undefined;

  constructor(draft: Draft) {
    this.#draft = draft;
  }

  /** The error that is the response, once one is. */
  get error(): HttpError | undefined {
    return this.#error;
  }

  get isInRoute(): boolean {
    return this.#phase === "route";
  }

  get isSent(): boolean {
    return this.#phase === "sent";
  }

  /** The deepest active layer. Work that waited is still wanted if this has not changed. */
  get activeDepth(): number {
    return this.#activeDepth;
  }

  get hasStragglers(): boolean {
    return this.#activeDepth < TOP || this.#waits?.includes(true, this.#activeDepth) === true;
  }

  /** Whether the code on the stack is known to belong to the active layer. */
  get isRunningActive(): boolean {
    return this.#isRunningActive;
  }

  isActive(depth: number): boolean {
    return depth <= this.#activeDepth;
  }

  /**
   * The rule for who may change the response: nobody once it is sent, and no straggler before.
   *
   * All layers share one context, so a change does not say whose it is. While there are stragglers,
   * it therefore counts only if the lifecycle knows the author: by its `depth`, for code that has a
   * writer of its own, or because the lifecycle is running that code right now.
   */
  mayChange(depth?: number): boolean {
    if (this.#phase === "sent") return false;
    if (depth !== undefined) return this.isActive(depth);
    return this.#isRunningActive || !this.hasStragglers;
  }

  /** Runs code of the active layer. Until its first `await`, its changes count despite stragglers. */
  runAsActive<Result>(work: () => Result): Result {
    const before = this.#isRunningActive;
    this.#isRunningActive = true;
    try {
      return work();
    } finally {
      this.#isRunningActive = before;
    }
  }

  /**
   * The same for a middleware that resumes from `next`, which is about to settle. The reactions to
   * one promise run in a row, so no straggler can come between the two that are added here.
   */
  resumeAsActive(next: Promise<void>): void {
    const end = (): void => {
      this.#isRunningActive = false;
    };
    queueMicrotask(() => {
      this.#isRunningActive = true;
    });
    next.then(end, end);
  }

  /** Remembers a change of unknown author, which a middleware that answers next may claim. */
  note(change: Change): void {
    const isTooLate = this.#phase === "chosen" || this.#phase === "sent";
    if (isTooLate || this.#waits === undefined || this.#entered === TOP) return change.onLost?.();
    this.#recent ??= new RecentChanges();
    this.#recent.add(change);
  }

  /**
   * Calls back when control starts to return through the middleware. Not a public field, because V8
   * puts a closure that is assigned to a property in the old generation, where it keeps the request alive.
   */
  onOutbound(listener: () => void): void {
    this.#onOutbound = listener;
  }

  /** Gives the depth of the middleware that starts now. */
  enterMiddleware(): number {
    return ++this.#entered;
  }

  /** Says whether the route may start. It may not if the request was answered while it waited. */
  enterRoute(): boolean {
    if (!this.isActive(ROUTE)) return false;
    this.#phase = "route";
    return true;
  }

  /** A middleware has returned a promise of its own. */
  middlewareBusy(): void {
    this.#busyMiddleware++;
  }

  middlewareSettled(): void {
    if (--this.#busyMiddleware === 0) this.#onIdle?.();
  }

  /** What lies behind the layer at `depth` has not finished at once. */
  waitAt(depth: number): void {
    this.#waits ??= [];
    this.#waits[depth] = true;
    // Up to here the changes were made by what is now waited for.
    this.#recent?.forget();
  }

  isWaitingAt(depth: number): boolean {
    return this.#waits?.[depth] === true;
  }

  /** What lies behind the layer at `depth` has finished. Says whether its outcome counts. */
  returnTo(depth: number): boolean {
    if (this.isWaitingAt(depth)) (this.#waits as boolean[])[depth] = false;
    if (this.#onReturn) for (const wake of this.#onReturn.splice(0)) wake();
    if (!this.isActive(depth + 1)) return false;
    this.#narrowTo(depth);
    return true;
  }

  /** Gives a promise while anything behind the layer at `depth` still runs. */
  untilSettled(depth: number): Pending {
    if (!this.#waits?.includes(true, depth)) return undefined;
    return new Promise<void>((resolve) => {
      this.#onReturn ??= [];
      this.#onReturn.push(resolve);
    }).then(() => this.untilSettled(depth));
  }

  /** The layer at `depth` runs what lies behind it again. All of that must have ended. */
  reenter(depth: number): void {
    this.#entered = depth;
    this.#activeDepth = ROUTE;
    this.#phase = "inbound";
  }

  /** Whether an answer at `depth` would undo changes that may be that layer's own. */
  wouldUndoChanges(depth: number): boolean {
    return this.isActive(depth) && this.isWaitingAt(depth) && this.#recent?.hasExpired === true;
  }

  /** The layer at `depth` has an answer. Says whether it counts, and undoes what it overtakes. */
  answerAt(depth: number): boolean {
    if (!this.isActive(depth)) return false;
    this.#narrowTo(depth);
    const overtakes = this.isWaitingAt(depth);
    if (overtakes) this.#draft.rollBack();
    this.#recent?.claim(overtakes);
    return true;
  }

  /** The draft is the response. The promise, if any, waits for middleware that straggles. */
  chooseAnswer(): Pending {
    this.#choose();
    if (this.#busyMiddleware === 0) return undefined;
    return new Promise((resolve) => {
      this.#onIdle = resolve;
    });
  }

  /** An error is the response, at once, whoever still runs. */
  chooseError(error: HttpError): void {
    this.#choose();
    this.#error = error;
  }

  /** Makes a straggler of the hook or resolver that is running. What follows it is one layer further out. */
  abandonStep(): void {
    this.#activeDepth--;
  }

  markSent(): void {
    this.#phase = "sent";
  }

  #narrowTo(depth: number): void {
    this.#activeDepth = depth;
    if (this.#phase !== "inbound" && this.#phase !== "route") return;
    this.#phase = "outbound";
    if (depth > TOP) this.#onOutbound?.();
  }

  #choose(): void {
    this.#phase = "chosen";
    this.#activeDepth = Math.min(this.#activeDepth, TOP);
  }
}
