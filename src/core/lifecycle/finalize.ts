import { toBytes, utf8Length } from "../../util/bytes.js";
import { addVary, type HeaderRecord } from "../response/headers.js";
import { checkSize } from "../response/pooled-body.js";
import { BodyStream } from "../response/stream.js";
import type { TakeOver } from "../response/upgrade.js";
import type { Reply } from "./channel.js";
import type { Exchange } from "./exchange.js";

/** The size of the buffered body. Throws past the limit. */
export function measure(c: Exchange): number {
  const whole = c.draft.content();
  if (whole === undefined || whole instanceof BodyStream) return 0;
  const length = typeof whole === "string" ? utf8Length(whole) : whole.length;
  // An error must get through a limit that is smaller than its own page.
  if (c.error === undefined) checkSize(length, c.responseLimit);
  return length;
}

/** Makes the reply of the draft, with the headers that follow from the finished response. */
export function finalize(c: Exchange): Reply {
  const { draft } = c;
  draft.markAnswered();
  if (draft.status === 101) {
    if (draft.takeOver && draft.body === undefined) return switchProtocols(c, draft.takeOver);
    draft.status = 0;
  }
  const { status } = draft;
  const headers = draft.headers.record;
  const length = measure(c);
  const whole = draft.content();
  const isStream = whole instanceof BodyStream;

  const forbidsBody = status === 204 || status === 205 || status === 304;
  const announcedForHead =
    c.method === "HEAD" && whole === undefined && "content-length" in headers;
  if (forbidsBody) {
    delete headers["content-type"];
    delete headers["content-length"];
    delete headers["content-encoding"];
    if (status === 205) headers["content-length"] = "0";
  } else if (!isStream && !announcedForHead) {
    headers["content-length"] = `${length}`;
  }
  // How a body is framed is the driver's business.
  if (headers["transfer-encoding"] !== undefined) delete headers["transfer-encoding"];
  if (headers.trailer !== undefined) delete headers.trailer;
  const vary = varyOf(c);
  if (vary !== undefined) addVary(headers, vary);
  if (c.requestLocale !== undefined)
    headers["content-language"] ??= c.requestLocale.contentLanguage(c.error !== undefined);
  addRequestId(c, headers);

  if (forbidsBody || c.method === "HEAD") {
    if (isStream) whole.cancel();
    return { status, headers, body: undefined, length: 0 };
  }
  if (isStream) whole.expectLength(headers["content-length"]);
  // Node writes a head in the encoding of the string that follows it, which would garble "é".
  const body = draft.headers.hasHighBytes && typeof whole === "string" ? toBytes(whole) : whole;
  return { status, headers, body, length };
}

/** Here and not in the driver, so that a runtime's refusal can still become a whole error. */
function switchProtocols(c: Exchange, takeOver: TakeOver): Reply {
  const headers = c.draft.headers.record;
  addRequestId(c, headers);
  return { status: 101, headers, body: undefined, length: 0, switched: takeOver(headers) };
}

/** The request headers that the core itself let decide something. */
function varyOf({ variesByAccept, requestLocale }: Exchange): string | undefined {
  const detected = requestLocale?.detected;
  if (!variesByAccept) return detected?.vary;
  return detected?.vary === undefined ? "Accept" : `Accept, ${detected.vary}`;
}

/** A script on another origin that may read the response may read its ID too, and when to try again. */
function addRequestId(c: Exchange, headers: HeaderRecord): void {
  const name = c.core.requestIds.header;
  headers[name] = c.id;
  if (headers["access-control-allow-origin"] === undefined) return;
  if (headers["retry-after"] !== undefined) expose(headers, "retry-after");
  expose(headers, name);
}

function expose(headers: HeaderRecord, name: string): void {
  const exposed = headers["access-control-expose-headers"] as string | undefined;
  const names = exposed?.toLowerCase().split(/[\s,]+/);
  if (names?.includes(name)) return;
  headers["access-control-expose-headers"] = exposed ? `${name}, ${exposed}` : name;
}
