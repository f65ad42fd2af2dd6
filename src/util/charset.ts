import type { Pending } from "./awaitable.js";
import { lazyImport } from "./lazy-import.js";
import { boundedMemo } from "./memo.js";
import { isMachineFailure } from "./system.js";

const loadTables = /* @__PURE__ */ lazyImport(() => import("@exodus/bytes/encoding.js"));

type Decoding = InstanceType<typeof TextDecoder>;

/** `HttpError`, which this folder cannot import. */
type FailureClass = new (
  status: number,
  key: string,
  options: { values: { charset: string }; cause?: unknown },
) => Error;

const UTF8 = new TextDecoder("utf-8", { fatal: true });
const UTF8_WITH_MARK = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** No charset has a longer name (RFC 2978, 2.3). */
export const MAX_LABEL = 40;

/** The runtimes' own decoders depart from the Encoding Standard for several legacy charsets. */
let LegacyDecoder: typeof TextDecoder | undefined;

/** Names in use that the Encoding Standard does not list, without their punctuation. */
const ALIASES = new Map([
  ["utf8", "utf-8"],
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

/** Whether a charset is UTF-8 or UTF-16, as it is if none is declared. */
export function isUnicode(declared: string | undefined): boolean {
  if (!declared || declared === "utf-8" || declared === "UTF-8") return true;
  return ALIASES.get(bare(declared))?.startsWith("utf-") === true;
}

/** Call this before decoding a declared charset. The tables of the legacy ones are loaded on demand. */
export function loadCharset(declared: string | undefined): Pending {
  if (LegacyDecoder !== undefined || isUnicode(declared)) return undefined;
  return loadTables().then((standard) => {
    LegacyDecoder = standard.TextDecoder as typeof TextDecoder;
  });
}

/** The name of a charset that a field holds, cut where it cannot be one any more. */
export function labelIn(bytes: Uint8Array): string | undefined {
  return String.fromCharCode(...bytes.subarray(0, MAX_LABEL + 1)).trim() || undefined;
}

/**
 * Decodes text strictly. A byte-order mark wins over the declared charset, as in browsers, and
 * is dropped. Invalid bytes are a 400 and an unknown charset is a 415.
 */
export function decodeText(
  bytes: Uint8Array,
  declared: string | undefined,
  Failure: FailureClass,
): string {
  const charset = markedCharset(bytes) ?? unmarkedCharset(bytes, declared);
  return decodeWith(charset === "utf-8" ? UTF8 : decoderFor(charset), bytes, Failure);
}

/** The same for one value among others, whose first bytes are data whatever they look like. */
export function decodeField(bytes: Uint8Array, charset: string, Failure: FailureClass): string {
  return decodeWith(charset === "utf-8" ? UTF8_WITH_MARK : decoderFor(charset), bytes, Failure);
}

function decodeWith(decoder: Decoding | string, bytes: Uint8Array, Failure: FailureClass): string {
  if (typeof decoder === "string")
    throw new Failure(415, "error.unsupportedCharset", { values: { charset: decoder } });
  try {
    return decoder.decode(bytes);
  } catch (cause) {
    // A table is read when it is first needed.
    if (isMachineFailure(cause)) throw cause;
    throw new Failure(400, "error.badBytes", { values: { charset: decoder.encoding }, cause });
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

/** Gives the label back if no decoder knows it. */
const decoderFor = boundedMemo((charset): Decoding | string => {
  const Decoder = isUnicode(charset) ? TextDecoder : (LegacyDecoder ?? TextDecoder);
  const label = ALIASES.get(bare(charset)) ?? charset.slice(0, MAX_LABEL + 1);
  for (const spelling of [label, label.replaceAll("_", "-"), bare(label)]) {
    try {
      return new Decoder(spelling, { fatal: true });
    } catch (error) {
      // Otherwise the next spelling may be known.
      if (isMachineFailure(error)) throw error;
    }
  }
  return label;
});

function bare(charset: string): string {
  return charset
    .slice(0, MAX_LABEL + 1)
    .toLowerCase()
    .replace(/[^a-z\d]/g, "");
}
