export const TEXT = "text/plain; charset=utf-8";
export const HTML = "text/html; charset=utf-8";
export const FORM = "application/x-www-form-urlencoded";
export const MULTIPART = "multipart/form-data";
export const BYTES = "application/octet-stream";

export const COMPRESSIBLE =
  /^(text\/(?!event-stream)|[^;]*[/+-](json|ndjson|xml|javascript|yaml|wasm)\s*(;|$)|font\/(ttf|otf)\s*(;|$))/i;

/** The media type of a `Content-Type` value, in lower case and without parameters. */
export function essenceOf(contentType: string): string {
  return (contentType.split(";", 1)[0] as string).trim().toLowerCase();
}

/** Says that text is UTF-8, for the types where a browser would otherwise guess. */
export function withCharset(type: string): string {
  return type.startsWith("text/") && !type.includes("charset=") ? `${type}; charset=utf-8` : type;
}

/** The `Content-Description` by which the client tells a file of text or JSON from a view. */
export const FILE_MARK = "file";

/** In `Accept`, it says that the client reconnects, and has to tell a shutdown from the end of the events. */
export const RESUMABLE_EVENTS = "text/event-stream;resume=1";

/** The comment with which a server that shuts down ends the events of such a client. */
export const SHUTDOWN_COMMENT = ": shutdown";
