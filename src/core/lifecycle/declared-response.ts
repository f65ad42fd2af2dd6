import { andThen, type Pending } from "../../util/awaitable.js";
import { newFile, withListedType } from "../../util/file.js";
import { stringify } from "../../util/json.js";
import { FILE_MARK } from "../../util/media-types.js";
import { faultsOf, type Result, type Schema } from "../../util/schema.js";
import { Offers, offerOf } from "../response/offers.js";
import { EventStream } from "../response/sse.js";
import { Buffered, isStreamSource } from "../response/stream.js";
import { WithStatus } from "../response/with-status.js";
import type { Endpoint } from "../setup/endpoint.js";
import type { Exchange } from "./exchange.js";
import { ROUTE } from "./progress.js";
import { isView, negotiate, render, renderView, takeHead } from "./render.js";

/** Refusing first keeps a write from happening when its answer could not be given. */
export function checkAcceptable(c: Exchange, { offers, responseSchemas }: Endpoint): void {
  c.variesByAccept = true;
  if (offers.negotiate(c.channel.header("accept")) !== null) return;
  const ofFiles = responseSchemas
    .flatMap((schema) => c.settings.plans.of(schema, c).fileTypes)
    .map((type) => offerOf({ type, encode: () => undefined }));
  if (ofFiles.some(({ type }) => type.includes("*"))) return;
  negotiate(c, new Offers([...ofFiles, ...offers.all]));
}

/** Renders what a route with `response`, `responses` or `events` has returned, as its schema allows. */
export function renderDeclared(c: Exchange, route: Endpoint, value: unknown): Pending {
  const { draft } = c;
  const { offers, definition } = route;
  if (value instanceof WithStatus) return renderDeclared(c, route, takeHead(c, value));
  if (value instanceof EventStream && definition.events) {
    return render(c, withCheckedData(value, definition.events), offers);
  }
  const schema = definition.responses ? definition.responses[draft.status] : definition.response;
  if (value instanceof Blob && schema) return renderFile(c, value, schema, offers);
  if (schema && (value instanceof Buffered || isStreamSource(Object(value)))) markFile(c, schema);
  const hasSchemas = definition.responses !== undefined || schema !== undefined;
  if (!hasSchemas && isView(value)) {
    throw new TypeError("The route declares events, but returned a view. Return sse(…).");
  }
  if (!hasSchemas || !needsCheck(c, value)) return render(c, value, offers);
  if (schema === null) return render(c, undefined, offers);
  if (schema === undefined) {
    throw new TypeError(`The route answered with ${draft.status}, which is not in its responses.`);
  }
  return andThen(schema["~standard"].validate(value), (result: Result) => {
    if (!c.progress.isActive(ROUTE)) return undefined;
    const view = outputOf(result, "The view does not fit the route's response schema.", "view");
    return view === undefined ? render(c, view, offers) : renderView(c, view, offers);
  }) as Pending;
}

/** Returning nothing is checked too, unless the route wrote a body or chose a status without one. */
function needsCheck({ draft }: Exchange, value: unknown): boolean {
  if (value !== undefined) return typeof value === "string" || isView(value);
  return draft.body === undefined && draft.status !== 204 && draft.status !== 304;
}

/** A stream in place of a file gets the same headers, so that a client gives bytes for both. */
function markFile(c: Exchange, schema: Schema): void {
  const { fileTypes } = c.settings.plans.of(schema, c);
  if (fileTypes.length === 0) return;
  c.draft.startAnswer();
  const type = soleType(fileTypes);
  if (type) c.draft.implyType(type);
  c.draft.headers.record["content-description"] = FILE_MARK;
}

/** A file that has no type gets the one that its schema names. */
function renderFile(c: Exchange, blob: Blob, schema: Schema, offers: Offers): Pending {
  const { fileTypes } = c.settings.plans.of(schema, c);
  if (fileTypes.length === 0) return render(c, blob, offers);
  const type = blob.type || soleType(fileTypes);
  const file = newFile(blob, (blob as Partial<File>).name ?? "", type);
  return andThen(
    schema["~standard"].validate(withListedType(file, fileTypes)),
    (result: Result) => {
      if (!c.progress.isActive(ROUTE)) return undefined;
      outputOf(result, "The file does not fit the route's response schema.", "file");
      c.draft.headers.record["content-description"] = FILE_MARK;
      return render(c, file, offers);
    },
  ) as Pending;
}

/** The one exact type that a schema names, or else nothing. */
function soleType([only = "", ...others]: readonly string[]): string {
  return others.length === 0 && !only.includes("*") ? only : "";
}

/** The data always goes as JSON, so that a client can tell the text "7" from the number. */
function withCheckedData(events: EventStream, schema: Schema): EventStream {
  return events.withData(async (data) => {
    const result = await schema["~standard"].validate(data);
    return stringify(outputOf(result, "An event does not fit the route's events schema.", "data"));
  });
}

function outputOf(result: Result, message: string, whole: string): unknown {
  if (result.issues) throw new TypeError(`${message} ${faultsOf(result.issues, whole)}`);
  return result.value;
}
