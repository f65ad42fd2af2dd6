export interface ReadResult {
  readonly done?: boolean;
  readonly value?: unknown;
}

/** Any kind of source, read and stopped in one way. `stop` does not wait for a pending `next`. */
export interface SourceReader {
  next(): Promise<ReadResult>;
  stop(): unknown;
}

/** Generators and streams that have been read, and would now look empty. */
const used = new WeakSet<object>();

export function usedBefore(): TypeError {
  return new TypeError(
    "The body was used before. A stream, a generator or a Response can be sent once: make a new one for each request.",
  );
}

/** An array, or an object that makes a new iterator each time, can be read again. */
function isSingleUse(source: object): boolean {
  const tag = Reflect.get(source, Symbol.toStringTag);
  return (
    tag === "AsyncGenerator" ||
    tag === "Generator" ||
    "getReader" in source ||
    ("pipe" in source && "destroy" in source)
  );
}

export function readerOf(
  source: ReadableStream<unknown> | AsyncIterable<unknown> | Iterable<unknown>,
): SourceReader {
  if (used.has(source)) throw usedBefore();
  if (isSingleUse(source)) used.add(source);
  if ("getReader" in source) {
    const reader = source.getReader();
    return { next: () => reader.read(), stop: () => reader.cancel() };
  }
  const iterator =
    Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  const node = source as { destroy?(): void; on?(event: "error", listener: () => void): void };
  // An unread Node stream that fails would take the process down; the iterator still reports it.
  if (node.destroy) node.on?.("error", () => {});
  return {
    next: async () => iterator.next(),
    stop: () => {
      // A Node stream ignores its iterator's return() before the first read and during one.
      node.destroy?.();
      return iterator.return?.();
    },
  };
}
