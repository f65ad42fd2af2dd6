import type { HeaderRecord } from "./headers.js";

/** Gives the connection to another protocol, with the 101's headers. A fetch driver returns its result. */
export type TakeOver = (headers: HeaderRecord) => Response | undefined;

/** Shared, because the command and the app may each have a copy of this package. */
export const UPGRADE: unique symbol = Symbol.for("wholly.upgrade");

/** An answer that ends HTTP on its connection, as `websocket()` gives it. */
export interface Upgrade {
  readonly [UPGRADE]: CallableFunction;
}

/** All that the core knows of WebSockets. */
export interface Upgrader extends Upgrade {
  /** Rejects if the request cannot have it. Nothing is taken over until the response is final. */
  [UPGRADE](c: object): Promise<TakeOver>;
}
