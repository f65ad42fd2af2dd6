import { libraryError } from "../errors/library-error.js";
import { tryDecode } from "../routing/url.js";
import { decodeText } from "./charset.js";

/** A query or a form: one value for a key, or an array when the key repeats. No prototype. */
export type Fields<Value = string> = Record<string, Value | Value[]>;

export function addField<Value>(fields: Fields<Value>, key: string, value: Value): void {
  const earlier = fields[key];
  if (earlier === undefined) fields[key] = value;
  else if (Array.isArray(earlier)) earlier.push(value);
  else fields[key] = [earlier, value];
}

/** Reads the query of a URL, given without its question mark. */
export function parseQuery(query: string, limit: number): Fields {
  return parseFields(query, limit, 400, (text) =>
    unescapeUtf8(text, () => libraryError(400, "error.badQuery")),
  );
}

/** Reads a URL-encoded body that is already text, and whose escapes stand for UTF-8. */
export function parseUtf8Form(form: string, limit: number): Fields {
  return parseFields(form, limit, 413, (text) =>
    unescapeUtf8(text, () => libraryError(400, "error.badBytes", { charset: "utf-8" })),
  );
}

/**
 * Reads a URL-encoded body in a legacy charset. It goes byte by byte, because one character of
 * Shift_JIS can be half escaped and half not.
 */
export function parseLegacyForm(bytes: Uint8Array, charset: string, limit: number): Fields {
  let form = "";
  for (let at = 0; at < bytes.length; at += 8192) {
    form += String.fromCharCode(...bytes.subarray(at, at + 8192));
  }
  return parseFields(form, limit, 413, (text) => {
    const unescaped = text.replace(/%[\da-f]{2}/gi, (sequence) =>
      String.fromCharCode(Number.parseInt(sequence.slice(1), 16)),
    );
    return decodeText(
      Uint8Array.from(unescaped, (byte) => byte.charCodeAt(0)),
      charset,
    );
  });
}

/** Unlike `URLSearchParams`, this stops at the limit and never writes U+FFFD. */
function parseFields(
  source: string,
  limit: number,
  statusPastLimit: number,
  decode: (text: string) => string,
): Fields {
  const fields: Fields = Object.create(null);
  let count = 0;
  // A line end is never data here: it is what an editor left at the end of a saved body.
  for (const [pair] of source.replace(/\r?\n?$/, "").matchAll(/[^&]+/g)) {
    if (++count > limit) throw libraryError(statusPastLimit, "error.tooManyFields", { limit });
    const spaced = pair.replaceAll("+", " ");
    const equals = spaced.indexOf("=");
    if (equals === -1) addField(fields, decode(spaced), "");
    else addField(fields, decode(spaced.slice(0, equals)), decode(spaced.slice(equals + 1)));
  }
  return fields;
}

/** A percent sign that starts no escape stays as it is, as in browsers. */
function unescapeUtf8(text: string, refuse: () => Error): string {
  if (!text.includes("%")) return text;
  const decoded = tryDecode(text.replace(/%(?![\da-f]{2})/gi, "%25"));
  if (decoded === undefined) throw refuse();
  return decoded;
}
