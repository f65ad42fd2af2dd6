const SAMPLE = 512;

/**
 * Whether bytes can be the start of a body with this `Content-Encoding`. It tells a compressed body
 * from one that somebody has inflated without saying so. An unknown coding is believed.
 */
export function couldBeEncodedAs(header: string, start: Uint8Array | undefined): boolean {
  if (start === undefined || start.length === 0) return false;
  const startsWith = (...mark: number[]): boolean =>
    mark.every((byte, at) => at >= start.length || start[at] === byte);
  const outermost = header.toLowerCase().split(",").at(-1)?.trim();
  if (outermost === "gzip" || outermost === "x-gzip") return startsWith(0x1f, 0x8b);
  if (outermost === "zstd") {
    const isSkippableFrame = (start[0] as number) >> 4 === 5 && start[1] === 0x2a;
    return startsWith(0x28, 0xb5, 0x2f, 0xfd) || isSkippableFrame;
  }
  if (outermost !== "br" && outermost !== "deflate") return true;
  // These two have no sure mark, so a sample is tried. The head of zlib can look like text.
  const sample = start.subarray(0, SAMPLE);
  if (outermost === "deflate" && hasZlibHead(sample)) return inflates(outermost, sample);
  return !isText(sample) && inflates(outermost, sample);
}

/** RFC 1950, 2.2 */
export function hasZlibHead([first = 0, second = 0]: Uint8Array): boolean {
  return (first & 0x0f) === 8 && (first * 256 + second) % 31 === 0;
}

function isText(sample: Uint8Array): boolean {
  const text = new TextDecoder().decode(sample, { stream: true });
  return text !== "" && !/\ufffd|[^\P{Cc}\t\n\r]/u.test(text);
}

function inflates(coding: "br" | "deflate", sample: Uint8Array): boolean {
  const zlib = globalThis.process?.getBuiltinModule?.("node:zlib");
  if (zlib === undefined) return true;
  const { BROTLI_OPERATION_FLUSH, Z_SYNC_FLUSH } = zlib.constants;
  const finishFlush = coding === "br" ? BROTLI_OPERATION_FLUSH : Z_SYNC_FLUSH;
  const ways =
    coding === "br" ? [zlib.brotliDecompressSync] : [zlib.inflateSync, zlib.inflateRawSync];
  return ways.some((inflate) => {
    try {
      return inflate(sample, { finishFlush, maxOutputLength: 65_536 }) !== undefined;
    } catch (error) {
      return Object(error).code === "ERR_BUFFER_TOO_LARGE";
    }
  });
}
