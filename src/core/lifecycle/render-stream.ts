import type { Pending } from "../../util/awaitable.js";
import { toBytes } from "../../util/bytes.js";
import { couldBeEncodedAs } from "../../util/content-coding.js";
import { lazyImport } from "../../util/lazy-import.js";
import { BYTES } from "../../util/media-types.js";
import { usedBefore } from "../../util/source-reader.js";
import { HOP_BY_HOP } from "../response/headers.js";
import { checkSize } from "../response/pooled-body.js";
import { isEventStream } from "../response/sse.js";
import { BodyStream, type StreamSource, streamStopped } from "../response/stream.js";
import { WithStatus } from "../response/with-status.js";
import type { Exchange } from "./exchange.js";

const loadDisposition = /* @__PURE__ */ lazyImport(() => import("content-disposition"));

/** Makes a stream the body, and waits for its first chunk so that an early failure is clean. */
export function renderStream(c: Exchange, source: StreamSource): Pending {
  const { draft } = c;
  const { record } = draft.headers;
  const stream = draft.setStream(source);
  const isEvents = isEventStream(record["content-type"]);
  if (isEvents) {
    record["cache-control"] ??= "no-cache";
    // nginx would otherwise hold events back until its buffer is full.
    record["x-accel-buffering"] ??= "no";
  }
  if (c.method === "HEAD" || (isEvents && record["content-encoding"] === undefined)) return;
  return stream.peek().then(async (first) => {
    if (draft.body !== stream || stream.cancelled) return giveUp(c, stream);
    draft.implyType(stream.type ?? BYTES);
    checkCoding(c, first);
    stream.expectLength(record["content-length"]);
    await stream.peek();
  });
}

/** A stream was stopped before it had answered: it was rolled back, or its client left. */
async function giveUp({ draft }: Exchange, stream: BodyStream): Promise<void> {
  if (draft.body === stream) throw streamStopped();
  // Its generator may still run, and until that ends it is a straggler.
  await stream.settled();
}

/**
 * fetch() inflates most codings, yet keeps the headers of the compressed bytes. Those headers can
 * be passed on in many ways, so only the bytes can tell whether they still hold.
 */
export function checkCoding(c: Exchange, start: string | Uint8Array | undefined): void {
  const coding = c.draft.headers.record["content-encoding"] as string | undefined;
  if (coding !== undefined && !couldBeEncodedAs(coding, toBytes(start ?? ""))) forgetCoding(c);
}

function forgetCoding({ draft: { headers } }: Exchange): void {
  delete headers.record["content-encoding"];
  delete headers.record["content-length"];
}

/** Reads a stream into the pool. */
export async function renderBuffered(c: Exchange, source: StreamSource): Promise<void> {
  const { draft } = c;
  const stream = draft.setStream(source);
  if (!(await draft.buffer(stream))) return giveUp(c, stream);
  checkCoding(c, draft.content() as Uint8Array | undefined);
}

export async function renderBlob(c: Exchange, blob: Blob): Promise<void> {
  const { draft, progress } = c;
  const { activeDepth } = progress;
  checkSize(blob.size, c.responseLimit);
  const bytes = new Uint8Array(await blob.arrayBuffer());
  const disposition = await dispositionOf(blob);
  if (progress.activeDepth !== activeDepth) return;
  draft.implyType(blob.type || BYTES);
  draft.body = bytes;
  checkCoding(c, bytes);
  if (disposition !== undefined && draft.headers.get("content-disposition") === undefined) {
    draft.headers.edit("set", "content-disposition", disposition, progress.isInRoute);
  }
}

/** `inline` leaves it to the browser whether to show or save a file, and names it either way. */
async function dispositionOf(blob: Blob): Promise<string | undefined> {
  // Bun's files are named by their whole path, which is not the client's business.
  const name = (blob as Partial<File>).name?.split(/[/\\]/).at(-1);
  if (!name) return undefined;
  return (await loadDisposition()).create(name, { type: "inline" });
}

const CORS = /^access-control-/;
const SECURITY =
  /^(content-security-policy(-report-only)?|cross-origin-.*-policy|permissions-policy|referrer-policy|strict-transport-security|x-content-type-options|x-frame-options)$/;
const ALWAYS_INFLATED = /^((x-)?gzip|deflate|br)$/i;

export function renderResponse(c: Exchange, response: Response): Pending {
  const { draft } = c;
  const { headers } = draft;
  if (response.bodyUsed) throw usedBefore();
  const isFetched = response.url !== "";
  // A copy of a fetched response has no URL any more, but still has its server's date.
  const isOurs = isFetched || response.headers.has("date") ? headersOfTheApp(c) : undefined;
  const ofConnection = response.headers
    .get("connection")
    ?.toLowerCase()
    .split(/[\s,]+/);
  draft.status = response.status;
  for (const [name, value] of response.headers) {
    if (HOP_BY_HOP.includes(name) || ofConnection?.includes(name)) continue;
    const isTaken = isOurs?.(name) === true;
    // In a copy, the route may have set this itself. What only tightens our policy is kept.
    if (isTaken && (isFetched || !tightens(name, value))) continue;
    const adds = name === "set-cookie" || (isTaken && name === "content-security-policy");
    headers.edit(adds ? "append" : "set", name, value, c.progress.isInRoute);
  }
  const coding = isFetched ? response.headers.get("content-encoding") : null;
  const hasBytes = response.body !== null && c.method !== "HEAD";
  if (coding !== null && (!hasBytes || ALWAYS_INFLATED.test(coding))) forgetCoding(c);
  return response.body === null ? undefined : renderStream(c, response.body);
}

/** A browser enforces every content security policy that it gets. */
function tightens(name: string, value: string): boolean {
  return (
    name === "content-security-policy" || (name === "x-frame-options" && /^deny$/i.test(value))
  );
}

/** Tests for the headers in which another server's policy must not replace the app's. */
function headersOfTheApp({ draft: { headers } }: Exchange): (name: string) => boolean {
  // A policy that refuses an origin sets no CORS header at all, only this Vary.
  const hasCors =
    headers.get("access-control-allow-origin") !== undefined ||
    /(^|[\s,])origin($|[\s,])/i.test(headers.get("vary") ?? "");
  return (name) =>
    CORS.test(name) ? hasCors : SECURITY.test(name) && headers.get(name) !== undefined;
}

/** Stops the source of an answer that came too late to be used. */
export function abandon(value: unknown): undefined {
  if (value instanceof WithStatus) return abandon(value.value);
  const source = Object(value).source ?? Object(value).body ?? Object(value);
  try {
    if (Symbol.asyncIterator in Object(source)) new BodyStream(source).cancel();
  } catch {
    // It was used before, and so is not this answer's to stop.
  }
}
