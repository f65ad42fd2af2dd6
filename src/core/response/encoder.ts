import type { Awaitable } from "../../util/awaitable.js";
import { toJson } from "../../util/json.js";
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
