import type * as Zlib from "node:zlib";
import { exchangeOf } from "../lifecycle/exchange.js";
import type { Middleware } from "../lifecycle/middleware.js";
import { toBytes } from "../request/bytes.js";
import { acceptedCodings, type Coding } from "../response/codings.js";
import type { BufferedResponse } from "../response/draft.js";
import { essenceOf } from "../response/media-types.js";
import { isEventStream } from "../response/sse.js";
import { BodyStream } from "../response/stream.js";
import { checkOptionNames } from "../setup/check-options.js";

/** The options of `compress`. */
export interface CompressOptions {
  /** Bodies of fewer bytes are left alone. Default 1,024. */
  readonly threshold?: number;
}

const COMPRESSIBLE = /^text\/|[/+-](json|ndjson|xml|javascript|yaml|wasm)$|^font\/(ttf|otf)$/;

/** Brotli's own default, 11, is meant for files that are compressed once. */
const BROTLI_QUALITY = 4;

/**
 * Compresses text with Brotli or gzip, but not ranges, event streams or small bodies.
 * On a runtime without `node:zlib` it does nothing.
 */
export function compress(options: CompressOptions = {}): Middleware {
  checkOptionNames(options, ["threshold"], "compress");
  const { threshold = 1024 } = options;
  // Workers compress by themselves, and would do so a second time for a Content-Encoding.
  const isWorker = Object(Reflect.get(globalThis, "navigator")).userAgent === "Cloudflare-Workers";
  const zlib = isWorker ? undefined : globalThis.process?.getBuiltinModule?.("node:zlib");
  if (zlib === undefined) return (_, next) => next();

  return async (c, next) => {
    await next();
    const { res } = exchangeOf(c);
    const { headers, turn } = res;
    const body = res.closed || !isCompressible(res) ? undefined : res.content();
    if (body === undefined) return;
    const source = body instanceof BodyStream ? body : toBytes(body);
    const size = source instanceof BodyStream ? (source.expectedLength ?? Infinity) : source.length;
    if (size < threshold) return;
    headers.append("vary", "Accept-Encoding");
    const [coding] = acceptedCodings(c.header("accept-encoding") ?? "");
    if (coding === undefined) return;
    // The same tag must not promise the same bytes for two codings (RFC 9110, 8.8.3).
    const tag = headers.get("etag");
    if (tag?.startsWith('"')) headers.set("etag", `W/${tag}`);
    if (res.status === 304) return;

    if (source instanceof BodyStream) {
      res.body = new BodyStream(packStream(zlib, coding, source));
    } else {
      const packed = await pack(zlib, coding, source);
      if (res.turn !== turn) return;
      res.discardBody();
      res.body = packed;
    }
    headers.set("content-encoding", coding);
    headers.delete("content-length");
    headers.delete("accept-ranges");
  };
}

function isCompressible({ headers, status }: BufferedResponse): boolean {
  const type = headers.get("content-type") ?? "";
  if (status === 204 || status === 206 || headers.has("content-encoding")) return false;
  if (headers.get("cache-control")?.includes("no-transform")) return false;
  return COMPRESSIBLE.test(essenceOf(type)) && !isEventStream(type);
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
  source: BodyStream,
): AsyncIterable<Uint8Array> {
  const { Z_SYNC_FLUSH, BROTLI_OPERATION_FLUSH } = zlib.constants;
  const packer =
    coding === "gzip"
      ? zlib.createGzip({ flush: Z_SYNC_FLUSH })
      : zlib.createBrotliCompress({ flush: BROTLI_OPERATION_FLUSH, params: brotliParams(zlib) });
  const feed = async (): Promise<void> => {
    for (let chunk = await source.next(); chunk; chunk = await source.next()) {
      await new Promise((written) => packer.write(chunk, written));
    }
    packer.end();
  };
  packer.once("close", () => source.cancel());
  feed().catch((error) => packer.destroy(error));
  return packer;
}
