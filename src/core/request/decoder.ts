import type { Limits } from "./limits.js";

/** A request body, inflated and within its size limit, for a decoder to read. */
export interface EncodedBody {
  readonly bytes: Uint8Array;
  /** The media type in lower case, without parameters. */
  readonly type: string;
  /** The parameters of `Content-Type`, such as `charset` and `boundary`. */
  readonly parameters: Readonly<Record<string, string>>;
  readonly limits: Limits;
  /** The bytes as text, by their byte-order mark or charset. Throws a 400 for invalid ones. */
  text(): string;
}

/** Turns request bodies of some media types into values. */
export interface Decoder {
  /** Media types such as `text/csv`. One `*` stands for any text, as in `text/*`. */
  readonly types: readonly string[];
  /** Set where every value is text and a list is a repeated field, so that a schema decides. */
  readonly repeats?: boolean;
  /** Gives the value or a promise of it. Anything thrown becomes a 400, except an `HttpError` and a failure of the machine. */
  decode(body: EncodedBody): unknown;
}

export function findDecoder(decoders: readonly Decoder[], type: string): Decoder | undefined {
  for (const decoder of decoders) {
    for (const pattern of decoder.types) if (covers(pattern, type)) return decoder;
  }
  return undefined;
}

function covers(pattern: string, type: string): boolean {
  if (pattern === type || pattern === "*/*") return true;
  const [before = "", after] = pattern.split("*");
  return after !== undefined && type.startsWith(before) && type.endsWith(after);
}
