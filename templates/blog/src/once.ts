const REMEMBER_MS = 10_000;
const recent = new Map<string, Promise<unknown>>();

/**
 * A double click sends a form twice. This runs `deliver` for the first, and gives the second the same
 * outcome. The submission must say who sent it, or two readers' equal ones would count as one.
 */
export function once(submission: object, deliver: () => Promise<unknown>): Promise<unknown> {
  const key = JSON.stringify(submission);
  const known = recent.get(key);
  if (known) return known;
  const delivery = deliver();
  const forget = (): boolean => recent.delete(key);
  recent.set(key, delivery);
  // What has failed may be tried again at once.
  delivery.then(() => setTimeout(forget, REMEMBER_MS).unref(), forget);
  return delivery;
}
