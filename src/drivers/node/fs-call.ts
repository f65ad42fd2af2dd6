/** All the ways in which a file system says that a name leads nowhere. */
const ABSENT = new Set(["ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP", "EINVAL"]);

/** Any other error is a failure of the machine, and must not become a 404. */
export function isAbsent(error: unknown): boolean {
  return ABSENT.has(Object(error).code);
}

/** Awaits a function of `node:fs`. Those of `fs/promises` take a stack trace for each absent file. */
export function call<Value>(
  start: (done: (error: Error | null, value: Value) => void) => void,
): Promise<Value> {
  return new Promise((resolve, reject) =>
    start((error, value) => (error ? reject(error) : resolve(value))),
  );
}
