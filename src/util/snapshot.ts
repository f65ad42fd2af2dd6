/**
 * Remembers the members of objects, and of the plain objects and arrays in them, and gives a function
 * that puts them back. Unlike a copy, that keeps every object's class and identity.
 */
export function snapshot(values: readonly unknown[]): () => void {
  const saved = new Map<object, object>();
  const save = (value: unknown): void => {
    if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return;
    if (!saved.has(value)) saved.set(value, Array.isArray(value) ? [...value] : { ...value });
  };
  values.forEach(save);
  // A map's iterator also visits what is added meanwhile.
  for (const members of saved.values()) {
    for (const member of Object.values(members)) if (isPlain(member)) save(member);
  }
  return () => {
    for (const [value, members] of saved) {
      for (const key of Object.keys(value)) {
        if (!Object.hasOwn(members, key)) Reflect.deleteProperty(value, key);
      }
      for (const key of Reflect.ownKeys(members))
        Reflect.set(value, key, Reflect.get(members, key));
    }
  };
}

function isPlain(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return Array.isArray(value) || prototype === null || prototype === Object.prototype;
}
