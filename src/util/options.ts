/** Refuses an option that does not exist: a misspelt `use` would leave a route unguarded. */
export function checkOptionNames(options: object, known: readonly string[], owner: string): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new TypeError(`${owner} has no option "${unknown}". Its options: ${known.join(", ")}.`);
}

/** The longest delay that a timer can hold; a longer one would fire at once. */
export const MAX_DELAY: number = 2 ** 31 - 1;

export function checkDuration(name: string, milliseconds: number): number {
  if (typeof milliseconds === "number" && milliseconds >= 0 && milliseconds <= MAX_DELAY) {
    return milliseconds;
  }
  throw new TypeError(
    `${name} must be milliseconds from 0 to ${MAX_DELAY}, but is "${milliseconds}".`,
  );
}

export function checkPositive(value: unknown, name: string, owner: string): number {
  if (Number.isSafeInteger(value) && (value as number) > 0) return value as number;
  throw new TypeError(`${owner}: ${name} must be a whole number of 1 or more, but is "${value}".`);
}
