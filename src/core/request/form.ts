import { type Awaitable, andThen } from "../../util/awaitable.js";
import { toBytes } from "../../util/bytes.js";
import { decodeField, isUnicode, labelIn, loadCharset, markedCharset } from "../../util/charset.js";
import { addField, type Fields } from "../../util/fields.js";
import { HttpError } from "../errors/http-error.js";
import { libraryError } from "../errors/library-error.js";
import type { EncodedBody } from "./decoder.js";

type Pair = readonly [name: Uint8Array, value: Uint8Array];

const [LINE_FEED, RETURN, SPACE, PERCENT, AMPERSAND, PLUS, EQUALS] = toBytes("\n\r %&+=");
const CHARSET_FIELD = "_charset_";

/**
 * Reads a URL-encoded body. Unlike `URLSearchParams`, it stops at the limit and never writes U+FFFD.
 * It goes byte by byte, because one character of Shift_JIS can be half escaped and half not.
 */
export function parseForm(body: EncodedBody): Awaitable<Fields> {
  const { parameters, limits } = body;
  const isWide = markedCharset(body.bytes) !== undefined || body.bytes.subarray(0, 2).includes(0);
  const bytes = isWide ? toBytes(body.text()) : body.bytes;
  refuseOtherFormats(bytes);
  const pairs = pairsOf(bytes, limits.fields);
  // Browsers declare a form's charset only in a hidden field of this name.
  const field = pairs.find(
    ([name]) => name.length === CHARSET_FIELD.length && labelIn(name) === CHARSET_FIELD,
  );
  const declared = isWide ? undefined : (parameters.charset ?? (field && labelIn(field[1])));
  const charset = isUnicode(declared) ? "utf-8" : (declared as string);
  return andThen(loadCharset(charset), () => {
    const fields: Fields = Object.create(null);
    for (const [name, value] of pairs) {
      addField(
        fields,
        decodeField(name, charset, HttpError),
        decodeField(value, charset, HttpError),
      );
    }
    return fields;
  });
}

/** curl and jQuery call any body a form. Read as one, it would be a single field that nobody wants. */
function refuseOtherFormats(bytes: Uint8Array): void {
  const start = String.fromCharCode(...bytes.subarray(0, 100));
  if (!/^\s*'?[{[<-]/.test(start)) return;
  const end = String.fromCharCode(...bytes.subarray(-100));
  const looksLike = (opening: RegExp, closing: RegExp): boolean =>
    opening.test(start) && closing.test(end);
  const type =
    (looksLike(/^\s*'?(\{|\[\s*[{["]|\[[^=]*$)/, /[}\]]'?\s*$/) && "application/json") ||
    (looksLike(/^\s*<[?\w]/, />\s*$/) && "application/xml") ||
    (looksLike(/^--.*\r\n/, /--\s*$/) && "multipart/form-data");
  if (type) throw libraryError(415, "error.notAForm", { type });
}

/** Splits and unescapes. A percent sign that starts no escape stays as it is, as in browsers. */
function pairsOf(bytes: Uint8Array, limit: number): Pair[] {
  let end = bytes.length;
  // A line end is never data here: it is what an editor left at the end of a saved body.
  if (bytes[end - 1] === LINE_FEED) end--;
  if (bytes[end - 1] === RETURN) end--;
  const plain = new Uint8Array(end);
  const pairs: Pair[] = [];
  let length = 0;
  for (let at = 0; at < end; at++) {
    if (bytes[at] === AMPERSAND) continue;
    if (pairs.length >= limit) throw libraryError(413, "error.tooManyFields", { limit });
    const start = length;
    let split = -1;
    for (; at < end && bytes[at] !== AMPERSAND; at++) {
      const byte = bytes[at] as number;
      const escaped = byte === PERCENT ? hex(bytes[at + 1]) * 16 + hex(bytes[at + 2]) : -1;
      if (escaped >= 0) at += 2;
      if (byte === EQUALS && split === -1) split = length;
      else plain[length++] = escaped >= 0 ? escaped : byte === PLUS ? (SPACE as number) : byte;
    }
    if (split === -1) split = length;
    pairs.push([plain.subarray(start, split), plain.subarray(split, length)]);
  }
  return pairs;
}

/** The value of a hexadecimal digit, or a number so low that any sum with it stays negative. */
function hex(byte = 0): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  const letter = byte | 0x20;
  return letter >= 0x61 && letter <= 0x66 ? letter - 0x57 : -256;
}
