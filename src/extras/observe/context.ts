import { AsyncLocalStorage } from "node:async_hooks";
import type { Context, Observer } from "../../index.js";

const storage = new AsyncLocalStorage<Context>();

/** Makes `currentRequest` work. An app without this observer pays nothing for it. */
export function requestContext(): Observer {
  return { around: (c, run) => storage.run(c, run) };
}

/** The request that the calling code runs for, across `await`; `undefined` outside of one. */
export function currentRequest(): Context | undefined {
  return storage.getStore();
}
