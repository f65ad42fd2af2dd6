const OF_DATA: unknown[] = [
  null,
  Object.prototype,
  Array.prototype,
  Date.prototype,
  Set.prototype,
  Map.prototype,
];

/**
 * Remembers the members of objects, and of the plain objects, arrays, dates, sets and maps in them, and gives a function
 * that puts them back. Unlike a copy, that keeps every object's class and identity.
 */
export function snapshot(values: readonly unknown[]): () => void {
  const found = new Set(values.filter(isObject));
  const undos: (() => void)[] = [];
  // A set's iterator also visits what is added meanwhile.
  for (const value of found) {
    const [members, undo] = save(value);
    undos.push(undo);
    for (const member of members) if (isData(member)) found.add(member);
  }
  return () => {
    for (const undo of undos) undo();
  };
}

function save(value: object): [members: readonly unknown[], undo: () => void] {
  if (value instanceof Date) return [[], value.setTime.bind(value, value.getTime())];
  if (value instanceof Set || value instanceof Map) {
    const entries = [...value.entries()];
    const undo = (): void => {
      value.clear();
      for (const [key, member] of entries)
        value instanceof Set ? value.add(member) : value.set(key, member);
    };
    return [entries.map(([, member]) => member), undo];
  }
  const copy: object = Array.isArray(value) ? [...value] : { ...value };
  const undo = (): void => {
    for (const key of Object.keys(value)) {
      if (!Object.hasOwn(copy, key)) Reflect.deleteProperty(value, key);
    }
    for (const key of Reflect.ownKeys(copy)) Reflect.set(value, key, Reflect.get(copy, key));
  };
  return [Object.values(copy), undo];
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null && !ArrayBuffer.isView(value);
}

function isData(value: unknown): value is object {
  return isObject(value) && OF_DATA.includes(Object.getPrototypeOf(value));
}
