import { libraryError } from "../../core/errors/library-error.js";

/** Offsets of the first and the last byte. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/**
 * The one range that a `Range` header asks for. A malformed header or several ranges give
 * `undefined`, and so the whole file, which RFC 9110 (14.2) allows. Throws a 416 outside the file.
 */
export function parseRange(header: string, size: number): ByteRange | undefined {
  const [, first, last] = /^bytes=\s*(\d*)-(\d*)\s*$/i.exec(header) ?? [];
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  const end = first && last ? Math.min(Number(last), size - 1) : size - 1;
  if (start <= end) return { start, end };
  const headers = { "content-range": `bytes */${size}` };
  throw libraryError(416, "error.badRange", { size }, { headers });
}
