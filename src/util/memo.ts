const MAX_ENTRIES = 500;
const MAX_KEY_LENGTH = 500;

/**
 * Remembers what was worked out from a header value. Clients choose those values, so the cache
 * is bounded: a long value is not kept, and a full cache starts again.
 */
export function boundedMemo<Value>(compute: (header: string) => Value): (header: string) => Value {
  const known = new Map<string, Value>();
  return (header) => {
    const hit = known.get(header);
    if (hit !== undefined) return hit;
    const value = compute(header);
    if (known.size >= MAX_ENTRIES) known.clear();
    if (header.length <= MAX_KEY_LENGTH) known.set(header, value);
    return value;
  };
}
