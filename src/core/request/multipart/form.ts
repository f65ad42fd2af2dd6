import { parse as parseContentType } from "content-type";
import { NO_BYTES } from "../../../util/bytes.js";
import { decodeText, labelIn, loadCharset } from "../../../util/charset.js";
import { addField, type Fields } from "../../../util/fields.js";
import { newFile } from "../../../util/file.js";
import { HttpError } from "../../errors/http-error.js";
import type { EncodedBody } from "../decoder.js";
import { keepTypedFields, TypedPart } from "../fields.js";
import { namesCharset, type PartHead, parseHead } from "./head.js";
import { Scanner } from "./scanner.js";

const JSON_TYPE = /[/+]json$/;
const TEXT_TYPE = /^$|^text\/|[/+](json|xml|x-www-form-urlencoded)$/;

/** Reads `multipart/form-data` (RFC 7578). Text fields are decoded as strictly as any body. */
export async function parseMultipartForm(body: EncodedBody): Promise<Fields<string | File>> {
  const parts = splitParts(body);
  const charsetPart = parts.find(({ head }) => namesCharset(head));
  const named = charsetPart && labelIn(charsetPart.content);
  await loadCharset(named);
  const fields: Fields<string | File> = Object.create(null);
  const typed: Fields<unknown> = Object.create(null);
  for (const { head: headBytes, content } of parts) {
    const head = parseHead(headBytes, named);
    // A browser sends a file input that nobody touched as a file with no name and no bytes.
    if (head.filename === "" && content.length === 0) continue;
    const { type, parameters } = parseContentType(head.type ?? "");
    const charset = parameters.charset || named || body.parameters.charset || "utf-8";
    const isText = head.filename === undefined && TEXT_TYPE.test(type);
    const isJson = JSON_TYPE.test(type);
    const isPlain = !isJson && (isText || head.filename !== undefined);
    const loading = isText || !isPlain ? loadCharset(charset) : undefined;
    if (loading) await loading;
    const text = (): string => decodeText(content, charset, HttpError);
    const value = isText ? text() : fileOf(head, content);
    const isUpload = head.filename !== undefined;
    addField(fields, head.name, value);
    addField(typed, head.name, isPlain ? value : new TypedPart(value, isJson, isUpload, text));
  }
  keepTypedFields(fields, typed);
  return fields;
}

function splitParts({ bytes, parameters, limits }: EncodedBody): RawPart[] {
  const scanner = new Scanner(parameters.boundary, limits.fields);
  const parts: RawPart[] = [];
  for (const piece of scanner.scan(bytes)) {
    if ("head" in piece) parts.push({ head: piece.head, content: NO_BYTES });
    else (parts.at(-1) as RawPart).content = piece.content;
  }
  scanner.end();
  return parts;
}

interface RawPart {
  readonly head: Uint8Array;
  content: Uint8Array;
}

/** "blob" is what `FormData` calls a file that has no name. */
function fileOf({ filename = "blob", type = "" }: PartHead, content: Uint8Array): File {
  return newFile(content, filename, type);
}
