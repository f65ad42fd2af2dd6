import type { Decoder, EncodedBody } from "../../index.js";
import { HttpError } from "../../index.js";
import { andThen } from "../../util/awaitable.js";
import { decodeText, loadCharset } from "../../util/charset.js";
import { parseXml } from "./parse.js";

/**
 * Decodes XML into the content of its root element: a child is a key, a repeated child an array,
 * an attribute `@name`, and every value a string. A DOCTYPE is refused, so no entity is expanded.
 *
 * @example
 * const app = new Handler({ decoders: [jsonDecoder, xmlDecoder()] });
 */
export function xmlDecoder(): Decoder {
  return {
    types: ["application/xml", "text/xml", "application/*+xml"],
    repeats: true,
    decode(body) {
      const charset = charsetOf(body);
      return andThen(loadCharset(charset), () =>
        parseXml(withLineFeeds(decodeText(body.bytes, charset, HttpError)), body.limits.depth),
      );
    },
  };
}

/** After the byte-order mark: the header's charset, then the declaration (RFC 7303, 3.2). */
function charsetOf({ bytes, parameters }: EncodedBody): string | undefined {
  const start = String.fromCharCode(...bytes.subarray(0, 200));
  const declared = /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)/.exec(start)?.[1];
  // A declaration that is legible as ASCII is not UTF-16, whatever it says; .NET often says so.
  const inside = declared?.toLowerCase().startsWith("utf-16") ? undefined : declared;
  return parameters.charset ?? inside;
}

/** XML 1.0, 2.11 */
function withLineFeeds(text: string): string {
  return text.includes("\r") ? text.replaceAll("\r\n", "\n").split("\r").join("\n") : text;
}
