import {
  MaxPartsExceededError,
  type MultipartPart,
  parseMultipart,
} from "@remix-run/multipart-parser";
import { parse as parseDisposition } from "content-disposition";
import { parse as parseContentType } from "content-type";
import { libraryError } from "../errors/library-error.js";
import { concatBytes } from "./bytes.js";
import { decodeText, markedCharset } from "./charset.js";
import type { EncodedBody } from "./decoder.js";
import { addField, type Fields } from "./fields.js";

interface Part {
  readonly name: string;
  readonly filename: string | undefined;
  readonly type: string | undefined;
  readonly bytes: Uint8Array;
}

const LINE_FEED = 0x0a;
const RETURN = 0x0d;

/** Reads `multipart/form-data` (RFC 7578). Text fields are decoded as strictly as any body. */
export function parseMultipartForm(body: EncodedBody): Fields<string | File> {
  const parts = splitParts(body).map(describePart);
  const charsetPart = parts.find((part) => part.name === "_charset_");
  const formCharset = charsetPart ? decodeText(charsetPart.bytes) : body.parameters.charset;
  const fields: Fields<string | File> = Object.create(null);
  for (const { name, filename, type, bytes } of parts) {
    if (filename === undefined) {
      const charset = parseContentType(type ?? "").parameters.charset || formCharset || "utf-8";
      addField(fields, name, decodeText(bytes, charset));
      continue;
    }
    // A browser sends a file input that nobody touched as a file with no name and no bytes.
    if (filename === "" && bytes.length === 0) continue;
    addField(fields, name, new File([bytes], baseName(filename), { type: type ?? "" }));
  }
  return fields;
}

function splitParts(body: EncodedBody): MultipartPart[] {
  const { boundary } = body.parameters;
  const limit = body.limits.fields;
  if (!boundary) throw libraryError(400, "error.badMultipart");
  const bytes = withoutEditorMarks(body.bytes);
  const sizes = { maxFileSize: bytes.length, maxTotalSize: bytes.length };
  try {
    return [...parseMultipart(bytes, { boundary, maxParts: limit, ...sizes })];
  } catch (cause) {
    if (cause instanceof MaxPartsExceededError)
      throw libraryError(413, "error.tooManyFields", { limit });
    // Bare line feeds are not repaired: the bytes of the files would have been changed too.
    const feed = bytes.indexOf(LINE_FEED);
    const key = feed > 0 && bytes[feed - 1] !== RETURN ? "error.badLineEnds" : "error.badMultipart";
    throw libraryError(400, key, undefined, { cause });
  }
}

/** A byte-order mark would make the first part a preamble, which is dropped without a word. */
function withoutEditorMarks(bytes: Uint8Array): Uint8Array {
  const start = markedCharset(bytes) === "utf-8" ? 3 : 0;
  const endsInBareFeed = bytes.at(-1) === LINE_FEED && bytes.at(-2) !== RETURN;
  return bytes.subarray(start, endsInBareFeed ? -1 : undefined);
}

function describePart(part: MultipartPart): Part {
  const headers = headersOf(part);
  const disposition = parseDisposition(headers["content-disposition"] ?? "", { multipart: true });
  const { name, filename } = disposition.parameters;
  if (name === undefined) throw libraryError(400, "error.badMultipart");
  return { name, filename, type: headers["content-type"], bytes: concatBytes(part.content) };
}

function headersOf(part: MultipartPart): Readonly<Record<string, string | undefined>> {
  try {
    return part.headers;
  } catch (cause) {
    throw libraryError(400, "error.badBytes", { charset: "utf-8" }, { cause });
  }
}

/** Old browsers send the whole path of an upload, and hostile clients send `../`. */
function baseName(filename: string): string {
  const name = filename.split(/[/\\]/).at(-1) as string;
  return name === "." || name === ".." ? "" : name;
}
