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

/**
 * For an `import()` that a request may be the first to need. Deno would leave that request's context
 * to all later ones. Only there, because a Worker cannot pass a promise from one request to the next.
 * Mark each call as pure, or bundlers keep the import for every program.
 */
export function lazyImport<Module>(load: () => Promise<Module>): () => Promise<Module> {
  return "Deno" in globalThis ? inThisContext(load) : load;
}
