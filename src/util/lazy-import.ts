import { inThisContext } from "./async-context.js";
import { isMachineFailure } from "./system.js";

/** More than the files that any of the lazy modules opens at once. */
const DESCRIPTORS = 24;

const imports: (() => Promise<unknown>)[] = [];

/**
 * For an `import()` that a request may be the first to need.
 * Mark each call as pure, or bundlers keep the import for every program.
 */
export function lazyImport<Module>(load: () => Promise<Module>): () => Promise<Module> {
  // Deno would leave that request's context to all later ones. Only there, because a Worker
  // cannot pass a promise from one request to the next.
  const loadOnce = "Deno" in globalThis ? inThisContext(load) : load;
  let module: Module | undefined;
  const get = async (): Promise<Module> => {
    if (module !== undefined) return module;
    checkDescriptors();
    module = await loadOnce();
    return module;
  };
  imports.push(get);
  return get;
}

/** A server does this first, so that no request has to. A missing peer fails where it is needed. */
export async function loadLazyImports(): Promise<void> {
  await Promise.allSettled(imports.map((get) => get()));
}

/** Node remembers for good that an import has failed, so one that is bound to fail must not begin. */
function checkDescriptors(): void {
  const fs = "Deno" in globalThis ? undefined : globalThis.process?.getBuiltinModule?.("node:fs");
  if (fs === undefined) return;
  const opened: number[] = [];
  try {
    while (opened.length < DESCRIPTORS) opened.push(fs.openSync(process.execPath, "r"));
  } catch (error) {
    if (isMachineFailure(error)) throw error;
  } finally {
    for (const descriptor of opened) fs.closeSync(descriptor);
  }
}
