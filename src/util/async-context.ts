/**
 * Makes `work` run in the async context of this call, whoever asks for it later. Calls that come in
 * one tick share a run.
 */
export function inThisContext<Value>(work: () => Promise<Value>): () => Promise<Value> {
  let ask: () => void;
  let next: Promise<Value>;
  // A reaction runs in the context in which it was added.
  const prepare = (): void => {
    next = new Promise<void>((resolve) => {
      ask = resolve;
    }).then(() => {
      prepare();
      return work();
    });
  };
  prepare();
  return () => {
    ask();
    return next;
  };
}
