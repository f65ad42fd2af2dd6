import type { Incoming } from "../request/incoming.js";
import type { HeaderRecord } from "../response/headers.js";
import type { BodyStream } from "../response/stream.js";

/** A finished response. Bytes may be pooled, and are valid until the driver reports `Delivery`. */
export interface Reply {
  readonly status: number;
  readonly headers: HeaderRecord;
  readonly body: string | Uint8Array | BodyStream | undefined;
  /** The size of a buffered body in bytes. */
  readonly length: number;
  /** With a 101, whose connection has been taken over: what the runtime made for it. */
  readonly switched?: Response | undefined;
}

/** What became of a reply. */
export interface Delivery {
  readonly bytes: number;
  readonly disconnected: boolean;
  /** Present if a stream failed after its head was sent. */
  readonly failure?: { readonly cause: unknown };
}

/** Workers pass their bindings and a context, Bun its server, and Deno facts about the connection. */
export type Platform = readonly [first: unknown, context: unknown];

/** One request and the way back to its client: all that a driver gives the core. */
export interface Channel extends Incoming {
  /** Whether the client left before the response was complete. */
  readonly disconnected: boolean;
  /** What a runtime passed to `fetch` after the request. */
  readonly platform?: Platform;
  /** The platform's bindings. */
  readonly env?: unknown;
  /** Hands background work to the platform. Gives `false` if the platform does not take any. */
  waitUntil?(work: Promise<unknown>): boolean;
  /** What another protocol needs to take the connection over, if the driver has that. */
  upgradable?(): unknown;
  /** Calls back if the client leaves before the response is complete, at once if it has left. */
  onDisconnect(listener: () => void): void;
  /** Called once. `done` is left out when nobody waits for the delivery. */
  send(reply: Reply, done?: (delivery: Delivery) => void): void;
}
