/** Names a middleware for stacks and for the report of a build, whatever a bundler calls it. */
export function named<Fn extends object>(name: string, fn: Fn): Fn {
  return Object.defineProperty(fn, "name", { value: name });
}
