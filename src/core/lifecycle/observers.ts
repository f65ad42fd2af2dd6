import { guard } from "../errors/log.js";
import type { Observer } from "../setup/observer.js";
import type { Exchange } from "./exchange.js";

/** Tells observers, and keeps their failures from the request and from each other. */
export function notify(
  c: Exchange,
  tell: (observer: Observer) => unknown,
  observers = c.observers,
): void {
  const report = (error: unknown): void => c.logError(error, "An observer failed");
  for (const observer of observers) guard(() => tell(observer), report);
}

/** Tells observers that a request begins, and runs its `work` inside their `around`. */
export function begin(c: Exchange, work: () => void): void {
  notify(c, (observer) => observer.begin?.(c));
  surround(c, c.observers, work);
}

/** `work` runs exactly once, whatever the observers do. */
function surround(c: Exchange, [outer, ...inner]: readonly Observer[], work: () => void): void {
  let ran = false;
  const runOnce = (): void => {
    if (ran) return;
    ran = true;
    if (inner.length === 0) work();
    else surround(c, inner, work);
  };
  if (outer?.around) notify(c, () => outer.around?.(c, runOnce), [outer]);
  runOnce();
}
