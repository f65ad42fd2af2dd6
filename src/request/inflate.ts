import { HttpError } from "../errors/http-error.js";
import { libraryError } from "../errors/library-error.js";
import { collect, tooLarge } from "./collect.js";

const ZLIB_METHODS = {
  gzip: "gunzip",
  deflate: "inflate",
  "deflate-raw": "inflateRaw",
  brotli: "brotliDecompress",
} as const;

type Format = keyof typeof ZLIB_METHODS;

/** Each coding may inflate up to the limit, so their number is bounded too. */
const MAX_CODINGS = 2;

/** Undoes `Content-Encoding`, and stops with a 413 as soon as the output passes the limit. */
export async function inflate(
  bytes: Uint8Array,
  header: string,
  limit: number,
): Promise<Uint8Array> {
  const codings = header.toLowerCase().match(/[^\s,]+/g) ?? [];
  if (codings.length > MAX_CODINGS) throw unsupported(header);
  let body = bytes;
  for (const encoding of codings.reverse()) {
    // Old clients put the charset in this header.
    if (encoding === "identity" || encoding === "utf-8" || body.length === 0) continue;
    try {
      body = await decompress(body, formatOf(encoding, body), limit);
    } catch (cause) {
      if (cause instanceof HttpError) throw cause;
      if (cause instanceof RangeError) throw tooLarge(limit);
      throw libraryError(400, "error.badCompression", { encoding }, { cause });
    }
  }
  return body;
}

function formatOf(encoding: string, [first = 0, second = 0]: Uint8Array): Format {
  if (encoding === "gzip" || encoding === "x-gzip") return "gzip";
  if (encoding === "br") return "brotli";
  if (encoding !== "deflate") throw unsupported(encoding);
  // Some clients leave out the zlib wrapper that RFC 9110 asks for.
  return (first & 0x0f) === 8 && (first * 256 + second) % 31 === 0 ? "deflate" : "deflate-raw";
}

/** Asks the runtime for zlib without importing it, because few web streams know Brotli. */
function decompress(bytes: Uint8Array, format: Format, limit: number): Promise<Uint8Array> {
  const zlib = globalThis.process?.getBuiltinModule?.("node:zlib");
  if (zlib === undefined) {
    if (format === "brotli") throw unsupported("br");
    return collect(new Blob([bytes]).stream().pipeThrough(new DecompressionStream(format)), limit);
  }
  const options = { maxOutputLength: Math.min(Math.max(limit, 1), 2 ** 31 - 1) };
  return new Promise((resolve, reject) => {
    const unpack = zlib[ZLIB_METHODS[format]] as typeof zlib.gunzip;
    unpack(bytes, options, (error, output) => (error ? reject(error) : resolve(output)));
  });
}

function unsupported(encoding: string): HttpError {
  const headers = { "accept-encoding": "gzip, deflate, br" };
  return libraryError(415, "error.unsupportedEncoding", { encoding }, { headers });
}
