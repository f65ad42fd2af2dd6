/** Refuses an option that does not exist, in the same words as the rest of the library. */
export function checkOptionNames(options: object, known: readonly string[], owner: string): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new TypeError(`${owner} has no option "${unknown}". Its options: ${known.join(", ")}.`);
}

export function checkPositive(value: unknown, name: string, owner: string): number {
  if (Number.isSafeInteger(value) && (value as number) > 0) return value as number;
  throw new TypeError(`${owner}: ${name} must be a whole number of 1 or more, but is "${value}".`);
}

export function isSafe(method: string): boolean {
  return method === "GET" || method === "HEAD" || method === "OPTIONS";
}
