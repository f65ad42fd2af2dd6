/** A query or a form: one value for a key, or an array when the key repeats. No prototype. */
export type Fields<Value = string> = Record<string, Value | Value[]>;

export function addField<Value>(fields: Fields<Value>, key: string, value: Value): void {
  const earlier = fields[key];
  if (earlier === undefined) fields[key] = value;
  else if (Array.isArray(earlier)) earlier.push(value);
  else fields[key] = [earlier, value];
}
