import { parse as parseDisposition } from "content-disposition";
import { decodeText, isUnicode } from "../../../util/charset.js";
import { HttpError } from "../../errors/http-error.js";
import { badMultipart } from "./scanner.js";

/** What the headers of a part say (RFC 7578, 4.2). */
export interface PartHead {
  /** The name of the form's field. */
  readonly name: string;
  /** The upload's name without its folders, or `undefined` for a field. The client chose it. */
  readonly filename: string | undefined;
  /** The part's `Content-Type`, if it has one. */
  readonly type: string | undefined;
}

/** The hidden field in which a browser names the charset of a form. */
export const CHARSET_FIELD = "_charset_";

const DISPOSITION = /\r\ncontent-disposition[ \t]*:([^\r]*)/i;
const TYPE = /\r\ncontent-type[ \t]*:([^\r]*)/i;

/** Browsers write a quote in a name as %22, and others as \". But a name may end in a backslash. */
const ESCAPED_QUOTE = /\\"(?![ \t]*(?:;[ \t]*[\w*-]+=|;?$))/g;

/** Reads the headers in the form's charset, which `loadCharset` must have been asked for. */
export function parseHead(bytes: Uint8Array, charset: string | undefined): PartHead {
  const legacy = isUnicode(charset) ? undefined : charset;
  const text = decodeText(bytes, legacy ?? "utf-8", HttpError).replace(/\r\n[ \t]/g, " ");
  const disposition = DISPOSITION.exec(text)?.[1]?.trim().replace(ESCAPED_QUOTE, "%22");
  const { name, filename } = parseDisposition(disposition ?? "", { multipart: true }).parameters;
  if (name === undefined) throw badMultipart();
  return { name, filename: filename && baseName(filename), type: TYPE.exec(text)?.[1]?.trim() };
}

/** Whether these are the headers of `_charset_`, which has to be found before any can be decoded. */
export function namesCharset(bytes: Uint8Array): boolean {
  return /[; ]name="?_charset_"?\s*(;|\r|$)/.test(new TextDecoder().decode(bytes));
}

/** Old browsers send the whole path of an upload, and hostile clients send `../`. */
function baseName(filename: string): string {
  const name = filename.slice(Math.max(filename.lastIndexOf("/"), filename.lastIndexOf("\\")) + 1);
  return name === "." || name === ".." ? "" : name;
}
