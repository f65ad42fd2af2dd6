import { createReadStream } from "node:fs";
import { readFile } from "node:fs/promises";
import { libraryError } from "../../core/errors/library-error.js";
import type { AnyContext } from "../../core/request/context.js";
import { isFresh } from "../../util/fresh.js";
import type { Entry } from "./folder.js";
import { type ByteRange, parseRange } from "./range.js";

/** Up to here a file is one read and a buffered body; above, a stream. */
const READ_WHOLE = 64 * 1024;

/** Answers with a file's bytes, following the conditional and range headers of RFC 9110. */
export async function sendFile(c: AnyContext, file: Entry, coding?: string): Promise<unknown> {
  const { headers } = c.res;
  const { size, mtime, mtimeMs } = file.stats;
  const version = [size.toString(36), Math.round(mtimeMs * 1000).toString(36), coding ?? []];
  const etag = `"${version.flat().join("-")}"`;
  const modified = mtime.toUTCString();
  // Set for a 304 too, by which middleware such as `compress` can tell what the 200 would be.
  headers.set("content-length", size);
  if (coding) headers.set("content-encoding", coding);
  // A file that stands for an error is not the resource, so conditions and ranges do not apply.
  if (c.res.status >= 300) return contentOf(file);

  headers.set("etag", etag);
  headers.set("last-modified", modified);
  headers.set("accept-ranges", "bytes");
  if (!meetsPreconditions(c, etag, modified)) throw libraryError(412, "error.preconditionFailed");
  if (isFresh(c)) {
    c.res.status = 304;
    return undefined;
  }
  const range = c.res.status === 200 ? rangeOf(c, size, [etag, modified]) : undefined;
  if (range === undefined) return contentOf(file);
  c.res.status = 206;
  headers.set("content-range", `bytes ${range.start}-${range.end}/${size}`);
  headers.set("content-length", range.end - range.start + 1);
  return createReadStream(file.path, range);
}

function contentOf({ path, stats: { size } }: Entry): unknown {
  return size <= READ_WHOLE ? readFile(path) : createReadStream(path, { end: size - 1 });
}

function meetsPreconditions(c: AnyContext, etag: string, modified: string): boolean {
  const tags = c.header("if-match")?.match(/[^\s,]+/g);
  if (tags) return tags.includes("*") || tags.includes(etag);
  return !(Date.parse(modified) > Date.parse(c.header("if-unmodified-since") ?? ""));
}

/** With `If-Range`, a part is sent only of the version that the client has the rest of. */
function rangeOf(c: AnyContext, size: number, validators: string[]): ByteRange | undefined {
  const header = c.method === "GET" ? c.header("range") : undefined;
  const condition = c.header("if-range");
  if (header === undefined || (condition !== undefined && !validators.includes(condition))) {
    return undefined;
  }
  return parseRange(header, size);
}
