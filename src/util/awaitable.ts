/** A value now or later. Steps return this so that synchronous work needs no promise. */
export type Awaitable<Value> = Value | PromiseLike<Value>;

/** `undefined` when a step has already finished, else the promise that it will. */
export type Pending = Promise<void> | undefined;

export function isThenable<Value>(value: Awaitable<Value>): value is PromiseLike<Value> {
  return typeof (value as PromiseLike<Value> | undefined)?.then === "function";
}

/** Continues at once with a plain value, and through `then` with a promise. */
export function andThen<Value, Next>(
  value: Awaitable<Value>,
  next: (value: Value) => Next,
): Next | Promise<Awaited<Next>> {
  if (!isThenable(value)) return next(value);
  return Promise.resolve(value).then(next) as Promise<Awaited<Next>>;
}

/**
 * For a promise that its taker may await late or never. Its rejection, which a client can cause,
 * must not count as unhandled and end the process.
 */
export function mayBeIgnored<Value>(promise: Promise<Value>): Promise<Value> {
  promise.catch(() => {});
  return promise;
}
