import type { Awaitable } from "../request/awaitable.js";
import type { Context } from "../request/context.js";
import type { Html } from "./html.js";

/** Turns views into bodies of one media type. */
export interface Encoder {
  /** The media type, such as `text/csv`. Text types are sent with `charset=utf-8`. */
  readonly type: string;
  /** Gives the body, or writes it in pieces with `c.res.write` and gives nothing. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a function without a return must fit
  encode(view: unknown, c: Context): Awaitable<string | Uint8Array | Html | void>;
}

/** Encodes views as `application/json`. */
export const jsonEncoder: Encoder = { type: "application/json", encode: toJson };

/** A view as JSON. Throws for one that would be lost whole. */
export function toJson(view: unknown): string {
  const json = JSON.stringify(view);
  if (json === undefined) throw new TypeError(`A ${typeof view} cannot be sent as JSON.`);
  if (json === "{}" && Symbol.iterator in Object(view)) {
    throw new TypeError(
      "A Map, Set or iterator would be sent as {}. Make it an array or an object.",
    );
  }
  return json;
}
