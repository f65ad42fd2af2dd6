export interface ReadResult {
  readonly done?: boolean;
  readonly value?: unknown;
}

/** Any kind of source, read and stopped in one way. `stop` does not wait for a pending `next`. */
export interface SourceReader {
  next(): Promise<ReadResult>;
  stop(): unknown;
}

export function readerOf(
  source: ReadableStream<unknown> | AsyncIterable<unknown> | Iterable<unknown>,
): SourceReader {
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
