import { addField, type Fields } from "../../util/fields.js";
import { tryDecode } from "../../util/url.js";
import { libraryError } from "../errors/library-error.js";

/** A multipart part whose type leaves it to the schema whether it is text, data or a file. */
export class TypedPart {
  /** What it is without a schema. */
  readonly value: string | File;
  readonly isJson: boolean;
  /** Whether it came with a file name. */
  readonly isUpload: boolean;
  readonly text: () => string;

  constructor(value: string | File, isJson: boolean, isUpload: boolean, text: () => string) {
    this.value = value;
    this.isJson = isJson;
    this.isUpload = isUpload;
    this.text = text;
  }
}

const typedFields = new WeakMap<object, Fields<unknown>>();

/** Keeps, beside a form's fields, the same fields with such parts still undecided. */
export function keepTypedFields(fields: object, typed: Fields<unknown>): void {
  typedFields.set(fields, typed);
}

export function typedFieldsOf(fields: Fields<unknown>): Fields<unknown> {
  return typedFields.get(fields) ?? fields;
}

/**
 * Reads the query of a URL, given without its question mark. Unlike `URLSearchParams`, it stops at
 * the limit and never writes U+FFFD.
 */
export function parseQuery(query: string, limit: number): Fields {
  const fields: Fields = Object.create(null);
  let count = 0;
  for (const [pair] of query.matchAll(/[^&]+/g)) {
    if (++count > limit) throw libraryError(400, "error.tooManyFields", { limit });
    const spaced = pair.replaceAll("+", " ");
    const equals = spaced.indexOf("=");
    if (equals === -1) addField(fields, unescaped(spaced), "");
    else addField(fields, unescaped(spaced.slice(0, equals)), unescaped(spaced.slice(equals + 1)));
  }
  return fields;
}

/** A percent sign that starts no escape stays as it is, as in browsers. */
function unescaped(text: string): string {
  if (!text.includes("%")) return text;
  const decoded = tryDecode(text.replace(/%(?![\da-f]{2})/gi, "%25"));
  if (decoded === undefined) throw libraryError(400, "error.badQuery");
  return decoded;
}
