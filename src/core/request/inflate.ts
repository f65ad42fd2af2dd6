import { concatBytes, NO_BYTES } from "../../util/bytes.js";
import { hasZlibHead } from "../../util/content-coding.js";
import type { HttpError } from "../errors/http-error.js";
import { libraryError } from "../errors/library-error.js";
import { within } from "./chunks.js";

const ZLIB_METHODS = {
  gzip: "createGunzip",
  deflate: "createInflate",
  "deflate-raw": "createInflateRaw",
  brotli: "createBrotliDecompress",
} as const;

type Format = keyof typeof ZLIB_METHODS;

/** Each coding may inflate up to the limit, so their number is bounded too. */
const MAX_CODINGS = 2;

/** Each chunk of output costs a trip to the thread pool, and zlib's own size is only 16 KiB. */
const CHUNK_SIZE = 128 * 1024;

/** Undoes `Content-Encoding`, and stops with a 413 as soon as the output passes the limit. */
export async function* inflate(
  chunks: AsyncIterable<Uint8Array>,
  header: string,
  limit: number,
): AsyncGenerator<Uint8Array> {
  const codings = header.toLowerCase().match(/[^\s,]+/g) ?? [];
  if (codings.length > MAX_CODINGS) throw unsupported(header);
  yield* codings
    // Old clients put the charset in this header.
    .filter((coding) => coding !== "identity" && coding !== "utf-8")
    .reduceRight((inner, coding) => within(limit, undo(coding, inner)), chunks);
}

async function* undo(
  encoding: string,
  chunks: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const source = chunks[Symbol.asyncIterator]();
  let start = NO_BYTES;
  while (start.length < 2) {
    const { done, value } = await source.next();
    if (done) break;
    start = start.length === 0 ? value : concatBytes([start, value]);
  }
  if (start.length === 0) return;
  const inflater = inflaterFor(formatOf(encoding, start));
  let failure: { readonly cause: unknown } | undefined;
  const feed = async (): Promise<void> => {
    for (let chunk: Uint8Array | undefined = start; chunk; ) {
      await inflater.write(chunk);
      chunk = await source.next().then(
        ({ value }) => value,
        (cause) => {
          failure = { cause };
          throw cause;
        },
      );
    }
    await inflater.close();
  };
  feed()
    .catch(inflater.abort)
    .catch(() => {});
  try {
    yield* inflater.output;
  } catch (cause) {
    if (failure) throw failure.cause;
    throw libraryError(400, "error.badCompression", { encoding }, { cause });
  }
}

function formatOf(encoding: string, start: Uint8Array): Format {
  if (encoding === "gzip" || encoding === "x-gzip") return "gzip";
  if (encoding === "br") return "brotli";
  if (encoding !== "deflate") throw unsupported(encoding);
  // Some clients leave out the zlib wrapper that RFC 9110 asks for.
  return hasZlibHead(start) ? "deflate" : "deflate-raw";
}

interface Inflater {
  readonly output: AsyncIterable<Uint8Array>;
  write(chunk: Uint8Array): Promise<unknown>;
  close(): unknown;
  abort(reason: Error): unknown;
}

/** Asks the runtime for zlib without importing it, because few web streams know Brotli. */
function inflaterFor(format: Format): Inflater {
  const zlib = globalThis.process?.getBuiltinModule?.("node:zlib");
  if (zlib !== undefined) {
    const stream = zlib[ZLIB_METHODS[format]]({ chunkSize: CHUNK_SIZE }).on("error", () => {});
    return {
      output: stream,
      write: (chunk) =>
        new Promise((resolve, reject) => {
          stream.write(chunk, (error) => (error ? reject(error) : resolve(undefined)));
        }),
      close: () => stream.end(),
      abort: (reason) => stream.destroy(reason),
    };
  }
  if (format === "brotli") throw unsupported("br");
  const { readable, writable } = new DecompressionStream(format);
  const writer = writable.getWriter();
  return {
    output: readable,
    write: (chunk) => writer.write(chunk),
    close: () => writer.close(),
    abort: (reason) => writer.abort(reason),
  };
}

function unsupported(encoding: string): HttpError {
  const headers = { "accept-encoding": "gzip, deflate, br" };
  return libraryError(415, "error.unsupportedEncoding", { encoding }, { headers });
}
