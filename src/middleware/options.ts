/** Refuses an option that does not exist, in the same words as the rest of the library. */
export function checkOptionNames(options: object, known: readonly string[], owner: string): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new TypeError(`${owner} has no option "${unknown}". Its options: ${known.join(", ")}.`);
}
