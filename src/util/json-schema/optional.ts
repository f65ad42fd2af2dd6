import type { Schema } from "../schema.js";

/** Whether a value may be left out, which JSON Schema cannot say of its root. */
export function takesNothing(schema: Schema): boolean {
  const result = schema["~standard"].validate(undefined);
  if (!(result instanceof Promise)) return result.issues === undefined;
  result.catch(() => {});
  return false;
}
