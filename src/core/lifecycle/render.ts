import { isThenable, type Pending } from "../../util/awaitable.js";
import { BYTES, HTML, TEXT } from "../../util/media-types.js";
import type { HttpError } from "../errors/http-error.js";
import { libraryError } from "../errors/library-error.js";
import { Html } from "../response/html.js";
import type { Offer, Offers } from "../response/offers.js";
import { Redirect } from "../response/redirect.js";
import { EventStream } from "../response/sse.js";
import { Buffered, isStreamSource, toChunk } from "../response/stream.js";
import { UPGRADE, type Upgrader } from "../response/upgrade.js";
import { WithStatus } from "../response/with-status.js";
import type { Exchange } from "./exchange.js";
import { measure } from "./finalize.js";
import {
  checkCoding,
  renderBlob,
  renderBuffered,
  renderResponse,
  renderStream,
} from "./render-stream.js";

/** Tells a view, which an encoder writes, from the values that are a body or an answer already. */
export function isView(value: unknown): boolean {
  if (typeof value !== "object") return typeof value !== "string" && value !== undefined;
  if (value === null) return true;
  if (Symbol.asyncIterator in value) return false;
  if (value.constructor === Object || Array.isArray(value)) return true;
  return !(
    value instanceof Html ||
    value instanceof Redirect ||
    value instanceof Buffered ||
    value instanceof WithStatus ||
    value instanceof Error ||
    UPGRADE in value ||
    value instanceof ArrayBuffer ||
    ArrayBuffer.isView(value) ||
    isWeb(value, "Response") ||
    isWeb(value, "Blob") ||
    isWeb(value, "File")
  );
}

/** Makes a returned value the response. `offers` are the forms that a view may take. */
export function render(c: Exchange, value: unknown, offers: Offers): Pending {
  if (isView(value)) return renderView(c, value, offers);
  const { draft } = c;
  if (value === undefined) return void draft.markAnswered();
  if (value instanceof WithStatus) return render(c, takeHead(c, value), offers);
  draft.startAnswer();
  if (typeof value === "string") return setBody(c, value, TEXT);
  if (value instanceof Html) return setBody(c, value.toString(), HTML);
  if (value instanceof Redirect) return renderRedirect(c, value);
  if (value instanceof Error) throw value;
  if (value instanceof ArrayBuffer) return setBody(c, new Uint8Array(value), BYTES);
  if (ArrayBuffer.isView(value)) {
    return setBody(c, new Uint8Array(value.buffer, value.byteOffset, value.byteLength), BYTES);
  }
  if (value instanceof Buffered) return renderBuffered(c, value.source);
  if (value instanceof EventStream) draft.headers.record["content-type"] = EventStream.type;
  const other = value as object;
  if (isStreamSource(other)) return renderStream(c, other);
  if (UPGRADE in other) return renderUpgrade(c, other as Upgrader);
  return isWeb(other, "Response")
    ? renderResponse(c, other as Response)
    : renderBlob(c, other as Blob);
}

export function hasOwnHead(value: unknown): boolean {
  return (
    value instanceof WithStatus || value instanceof Redirect || isWeb(Object(value), "Response")
  );
}

/** Takes the status and headers of a `c.reply`, and gives its value. A rollback undoes them. */
export function takeHead({ draft }: Exchange, { status, headers, value }: WithStatus): unknown {
  draft.status = status;
  if (headers === undefined) return value;
  // The earlier body has to go first, or it would take the new headers along.
  if (value !== undefined) draft.startAnswer();
  draft.headers.setAll(headers, true);
  return value;
}

export function renderView(c: Exchange, view: unknown, offers: Offers): Pending {
  c.draft.startAnswer();
  const chosenType = c.draft.headers.record["content-type"] as string | undefined;
  return encode(c, view, (chosenType && offers.writing(chosenType)) || negotiate(c, offers));
}

/** The offer that the client likes best. Throws a 406 if it takes none. */
export function negotiate(c: Exchange, offers: Offers): Offer {
  c.variesByAccept = true;
  const offer = offers.negotiate(c.channel.header("accept"));
  if (offer === null) throw notAcceptable(offers);
  return offer;
}

/** Writes a view. A type that is set already stands. */
export function encode(c: Exchange, view: unknown, offer: Offer): Pending {
  c.draft.implyType(offer.contentType);
  const output = offer.encoder.encode(view, c.ownContext());
  if (!isThenable(output)) return takeOutput(c, output);
  const { activeDepth } = c.progress;
  return Promise.resolve(output).then((late) =>
    c.progress.activeDepth === activeDepth ? takeOutput(c, late) : undefined,
  );
}

function takeOutput(c: Exchange, output: unknown): undefined {
  const { draft } = c;
  if (output === undefined) draft.body ??= "";
  else if (draft.body === undefined)
    takeWhole(c, typeof output === "string" ? output : toChunk(output));
  else draft.write(toChunk(output));
}

function setBody(c: Exchange, body: string | Uint8Array, type: string): undefined {
  c.draft.implyType(type);
  takeWhole(c, body);
}

function takeWhole(c: Exchange, body: string | Uint8Array): void {
  c.draft.body = body;
  // Too large a body must fail before middleware takes it for a success. UTF-8 at most triples it.
  if (body.length * 3 > c.responseLimit) measure(c);
  if (c.draft.headers.record["content-encoding"] !== undefined) checkCoding(c, body);
}

function renderRedirect({ draft }: Exchange, { status, location }: Redirect): undefined {
  draft.status = status;
  draft.headers.record.location = location;
}

async function renderUpgrade(c: Exchange, upgrade: Upgrader): Promise<void> {
  const { activeDepth } = c.progress;
  const takeOver = await upgrade[UPGRADE](c);
  if (c.progress.activeDepth !== activeDepth) return;
  c.draft.status = 101;
  c.draft.takeOver = takeOver;
}

function notAcceptable(offers: Offers): HttpError {
  const types = offers.all.map((offer) => offer.type).join(", ");
  return libraryError(406, "error.notAcceptable", { types });
}

/** By tag, because touching the global `Response` makes Node load its whole fetch client. */
function isWeb(value: object, tag: string): boolean {
  return Reflect.get(value, Symbol.toStringTag) === tag;
}
