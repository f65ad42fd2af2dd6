import { libraryError } from "../../core/errors/library-error.js";
import type { AnyContext } from "../../core/request/context.js";
import { isFresh } from "../../util/fresh.js";
import { versionOf } from "./file-version.js";
import type { OpenFile } from "./open-file.js";
import { type ByteRange, parseRange } from "./range.js";

/** Answers with a file and closes it, following the conditional and range headers of RFC 9110. */
export async function sendFile(c: AnyContext, file: OpenFile, coding?: string): Promise<unknown> {
  try {
    const { headers } = c.res;
    const { size } = file.stats;
    // Set for a 304 too, by which middleware such as `compress` can tell what the 200 would be.
    headers.set("content-length", size);
    if (coding) headers.set("content-encoding", coding);
    // A file that stands for an error is not the resource, so conditions and ranges do not apply.
    if (c.res.status >= 300) return await file.body();

    const etag = `"${await versionOf(file)}${coding ? `-${coding}` : ""}"`;
    const modified = file.hasRealTime ? file.stats.mtime.toUTCString() : undefined;
    headers.set("etag", etag);
    if (modified) headers.set("last-modified", modified);
    headers.set("accept-ranges", "bytes");
    if (!meetsPreconditions(c, etag, modified)) throw libraryError(412, "error.preconditionFailed");
    if (isFresh(c)) {
      c.res.status = 304;
      return void file.close();
    }
    const range = c.res.status === 200 ? rangeOf(c, size, [etag, modified]) : undefined;
    if (range) {
      c.res.status = 206;
      headers.set("content-range", `bytes ${range.start}-${range.end}/${size}`);
      headers.set("content-length", range.end - range.start + 1);
    }
    return await file.body(range);
  } catch (error) {
    file.close();
    throw error;
  }
}

function meetsPreconditions(c: AnyContext, etag: string, modified = ""): boolean {
  const tags = c.header("if-match")?.match(/[^\s,]+/g);
  if (tags) return tags.includes("*") || tags.includes(etag);
  return !(Date.parse(modified) > Date.parse(c.header("if-unmodified-since") ?? ""));
}

/** With `If-Range`, a part is sent only of the version that the client has the rest of. */
function rangeOf(c: AnyContext, size: number, validators: unknown[]): ByteRange | undefined {
  const header = c.method === "GET" ? c.header("range") : undefined;
  const condition = c.header("if-range");
  if (header === undefined || (condition !== undefined && !validators.includes(condition))) {
    return undefined;
  }
  return parseRange(header, size);
}
