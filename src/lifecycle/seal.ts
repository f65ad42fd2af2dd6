import { toBytes, utf8Length } from "../request/bytes.js";
import { addVary } from "../response/headers.js";
import { checkSize } from "../response/pieces.js";
import { BodyStream } from "../response/stream.js";
import type { Reply } from "./channel.js";
import type { Exchange } from "./exchange.js";

/** Adds the headers that follow from the finished response, and closes it to changes. */
export function seal(c: Exchange): Reply {
  const { res } = c;
  res.rendered = true;
  const { status } = res;
  const headers = res.headers.record;
  const whole = res.content();
  const isStream = whole instanceof BodyStream;
  const length = isStream
    ? 0
    : typeof whole === "string"
      ? utf8Length(whole)
      : (whole?.length ?? 0);
  // An error must get through a limit that is smaller than its own page.
  if (c.error === undefined) checkSize(length, c.responseLimit);
  res.closed = true;

  const forbidsBody = status === 204 || status === 205 || status === 304;
  const announcedForHead =
    c.method === "HEAD" && whole === undefined && "content-length" in headers;
  if (forbidsBody) {
    delete headers["content-type"];
    delete headers["content-length"];
    if (status === 205) headers["content-length"] = "0";
  } else if (!isStream && !announcedForHead) {
    headers["content-length"] = `${length}`;
  }
  // How a body is framed is the driver's business.
  if (headers["transfer-encoding"] !== undefined) delete headers["transfer-encoding"];
  if (headers.trailer !== undefined) delete headers.trailer;
  const vary = varyOf(c);
  if (vary !== undefined) addVary(headers, vary);
  if (c.detected !== undefined) headers["content-language"] ??= c.detected.locale;
  headers[c.core.requestIds.header] = c.id;

  if (forbidsBody || c.method === "HEAD") {
    if (isStream) whole.cancel();
    return { status, headers, body: undefined, length: 0 };
  }
  // Node writes a head in the encoding of the string that follows it, which would garble "é".
  const body = res.headers.hasHighBytes && typeof whole === "string" ? toBytes(whole) : whole;
  return { status, headers, body, length };
}

/** The request headers that the core itself let decide something. */
function varyOf({ variesByAccept, detected }: Exchange): string | undefined {
  if (!variesByAccept) return detected?.vary;
  return detected?.vary === undefined ? "Accept" : `Accept, ${detected.vary}`;
}
