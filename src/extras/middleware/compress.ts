import type * as Zlib from "node:zlib";
import type { Context, Middleware } from "../../index.js";
import { acceptedCodings, type Coding } from "../../util/accept-encoding.js";
import { COMPRESSIBLE } from "../../util/media-types.js";
import { named } from "../../util/named.js";
import { checkOptionNames } from "../../util/options.js";

/** The options of `compress`. */
export interface CompressOptions {
  /** Bodies of fewer bytes are left alone. Default 1,024. */
  readonly threshold?: number;
}

/** Brotli's own default, 11, is meant for files that are compressed once. */
const BROTLI_QUALITY = 4;

/**
 * Compresses text with Brotli or gzip, but not ranges, event streams or small bodies.
 * On a runtime without `node:zlib` it does nothing.
 *
 * @example
 * app.use(compress({ threshold: 2048 }));
 */
export function compress(options: CompressOptions = {}): Middleware {
  checkOptionNames(options, ["threshold"], "compress");
  const { threshold = 1024 } = options;
  // Workers compress by themselves, and would do so a second time for a Content-Encoding.
  const isWorker = Object(Reflect.get(globalThis, "navigator")).userAgent === "Cloudflare-Workers";
  const zlib = isWorker ? undefined : globalThis.process?.getBuiltinModule?.("node:zlib");
  if (zlib === undefined) return (_, next) => next();

  const middleware: Middleware = async (c, next) => {
    await next();
    const { res } = c;
    const { headers } = res;
    if (!isCompressible(c)) return;
    const bytes = res.bytes();
    if ((bytes?.length ?? Number(headers.get("content-length") ?? Infinity)) < threshold) return;
    headers.append("vary", "Accept-Encoding");
    const [coding] = acceptedCodings(c.header("accept-encoding") ?? "");
    if (coding === undefined) return;
    // The same tag must not promise the same bytes for two codings (RFC 9110, 8.8.3).
    const tag = headers.get("etag")?.replace(/^"/, 'W/"');
    const label = (): void => {
      if (tag !== undefined) headers.set("etag", tag);
      if (res.status !== 304) headers.set("content-encoding", coding);
    };

    // A 304 has the Vary and the ETag that its 200 would have (RFC 9110, 15.4.5).
    if (res.status === 304) return label();
    if (bytes !== undefined) {
      res.replace(await pack(zlib, coding, bytes));
      return label();
    }
    await res.wrap((body) => {
      label();
      return packStream(zlib, coding, body);
    });
  };
  return named("compress", middleware);
}

function isCompressible(c: Context): boolean {
  const { headers, status } = c.res;
  if (status === 204 || status === 206 || headers.has("content-encoding")) return false;
  if (headers.get("cache-control")?.includes("no-transform")) return false;
  const type = headers.get("content-type");
  if (type !== undefined || status !== 304) return COMPRESSIBLE.test(type ?? "");
  // A bare 304 does not say what its body would be. The client's tag says what it was.
  return c.header("if-none-match")?.includes(`W/${headers.get("etag")}`) === true;
}

function brotliParams({ constants }: typeof Zlib): Zlib.BrotliOptions["params"] {
  return { [constants.BROTLI_PARAM_QUALITY]: BROTLI_QUALITY };
}

function pack(zlib: typeof Zlib, coding: Coding, bytes: Uint8Array): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    const done: Zlib.CompressCallback = (error, packed) =>
      error ? reject(error) : resolve(packed);
    if (coding === "gzip") zlib.gzip(bytes, done);
    else zlib.brotliCompress(bytes, { params: brotliParams(zlib) }, done);
  });
}

/** Every chunk is flushed, so that a slow stream still arrives as it is produced. */
function packStream(
  zlib: typeof Zlib,
  coding: Coding,
  body: ReadableStream<Uint8Array>,
): AsyncIterable<Uint8Array> {
  const { Z_SYNC_FLUSH, BROTLI_OPERATION_FLUSH } = zlib.constants;
  const packer =
    coding === "gzip"
      ? zlib.createGzip({ flush: Z_SYNC_FLUSH })
      : zlib.createBrotliCompress({ flush: BROTLI_OPERATION_FLUSH, params: brotliParams(zlib) });
  const feed = async (): Promise<void> => {
    for await (const chunk of body) {
      await new Promise((written) => packer.write(chunk, written));
    }
    packer.end();
  };
  feed().catch((error) => packer.destroy(error));
  return packer;
}
