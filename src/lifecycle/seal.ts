import { utf8Length } from "../bytes.js";
import { addVary } from "../response/headers.js";
import { checkSize, Pieces } from "../response/pieces.js";
import { BodyStream } from "../response/stream.js";
import type { Reply } from "./channel.js";
import type { Exchange } from "./exchange.js";

/** Adds the headers that follow from the finished response, and closes it to changes. */
export function seal(c: Exchange): Reply {
  const { res } = c;
  res.rendered = true;
  const { status } = res;
  const headers = res.headers.record;
  const whole = res.body instanceof Pieces ? res.body.bytes() : res.body;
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
  if (c.variesByAccept) addVary(headers, "Accept");
  if (c.detected !== undefined) {
    if (c.detected.vary !== undefined) addVary(headers, c.detected.vary);
    headers["content-language"] ??= c.detected.locale;
  }
  headers[c.core.requestIds.header] = c.id;

  if (!forbidsBody && c.method !== "HEAD") return { status, headers, body: whole, length };
  if (isStream) whole.cancel();
  return { status, headers, body: undefined, length: 0 };
}
