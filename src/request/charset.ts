import { libraryError } from "../errors/library-error.js";

type Decoding = InstanceType<typeof TextDecoder>;

const UTF8 = new TextDecoder("utf-8", { fatal: true });

/** Names in use that the Encoding Standard does not list, without their punctuation. */
const ALIASES = new Map([
  ["utf8sig", "utf-8"],
  ["utf8bom", "utf-8"],
  ["utf8mb4", "utf-8"],
  ["cp65001", "utf-8"],
  ["utf16", "utf-16"],
  ["utf16le", "utf-16le"],
  ["utf16be", "utf-16be"],
  ["ucs2", "utf-16"],
  ["cp932", "shift_jis"],
  ["cp936", "gbk"],
  ["cp949", "euc-kr"],
  ["cp950", "big5"],
  ["macroman", "macintosh"],
]);

/**
 * Decodes text strictly. A byte-order mark wins over the declared charset, as in browsers, and
 * is dropped. Invalid bytes are a 400 and an unknown charset is a 415.
 */
export function decodeText(bytes: Uint8Array, declared?: string): string {
  const charset = markedCharset(bytes) ?? unmarkedCharset(bytes, declared);
  const decoder = charset === "utf-8" ? UTF8 : decoderFor(charset);
  try {
    if (decoder === UTF8) return decoder.decode(bytes);
    // Streaming avoids a shortcut in Node that reads windows-1252 as ISO 8859-1 and loses "€".
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (cause) {
    throw libraryError(400, "error.badBytes", { charset: decoder.encoding }, { cause });
  }
}

/** The charset that a byte-order mark announces. */
export function markedCharset(bytes: Uint8Array): string | undefined {
  const first = bytes[0];
  if (first === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return "utf-8";
  if (first === 0xfe && bytes[1] === 0xff) return "utf-16be";
  if (first === 0xff && bytes[1] === 0xfe) {
    return bytes[2] === 0 && bytes[3] === 0 ? "utf-32le" : "utf-16le";
  }
  if (first === 0 && bytes[1] === 0 && bytes[2] === 0xfe && bytes[3] === 0xff) return "utf-32be";
  return undefined;
}

/** UTF-16 without a mark shows its byte order by the zero beside its first ASCII character. */
function unmarkedCharset(bytes: Uint8Array, declared: string | undefined): string {
  const charset = declared ? (ALIASES.get(bare(declared)) ?? declared.toLowerCase()) : undefined;
  if (charset !== undefined && charset !== "utf-16") return charset;
  if (bytes.length % 2 === 0 && (bytes[0] === 0) !== (bytes[1] === 0)) {
    return bytes[0] === 0 ? "utf-16be" : "utf-16le";
  }
  return charset ?? "utf-8";
}

/** The Encoding Standard's name for a declared charset. */
export function canonicalCharset(declared: string): string {
  return decoderFor(ALIASES.get(bare(declared)) ?? declared).encoding;
}

function decoderFor(charset: string): Decoding {
  for (const label of [charset, charset.replaceAll("_", "-"), bare(charset)]) {
    try {
      return new TextDecoder(label, { fatal: true });
    } catch {
      // The next spelling may be known.
    }
  }
  throw libraryError(415, "error.unsupportedCharset", { charset });
}

function bare(charset: string): string {
  return charset.toLowerCase().replace(/[^a-z\d]/g, "");
}
