import { en } from "../../i18n/catalogues/en.js";
import type { MessageValues } from "../locales/catalogue.js";

/** One thing that is wrong with a request's input. */
export interface FieldError {
  readonly in: "params" | "query" | "headers" | "cookies" | "body";
  /** The keys that lead to the value, joined by dots. Empty for the input as a whole. */
  readonly path: string;
  readonly message: string;
}

/** What an `HttpError` can carry beside its status and detail. */
export interface HttpErrorOptions {
  /** A stable name for programs to test, sent as the problem's `code`. */
  readonly code?: string;
  /** A URI for the kind of problem (RFC 9457). Default `about:blank`. */
  readonly type?: string;
  /** Headers for the error response, such as `Retry-After`. */
  readonly headers?: Readonly<Record<string, string | readonly string[]>>;
  /** More members for the problem. They are public. */
  readonly extensions?: Readonly<Record<string, unknown>>;
  /** Values for `detail`, when that is a message key. */
  readonly values?: MessageValues;
  /** What is wrong with the input, field by field. */
  readonly errors?: readonly FieldError[];
  /** For the log. Never shown to a client unless `debug` is on. */
  readonly cause?: unknown;
}

const NO_OPTIONS: HttpErrorOptions = {};

/**
 * An error with a status and a detail that are fit for the client to see.
 *
 * @example
 * throw new HttpError(404, "No such note.", { code: "note_missing" });
 */
export class HttpError extends Error {
  override name = "HttpError";
  readonly status: number;
  /** Public text, or the key of a message. A resolver gets it translated. */
  readonly detail: string | undefined;
  readonly code: string | undefined;
  readonly type: string | undefined;
  readonly headers: HttpErrorOptions["headers"];
  readonly extensions: HttpErrorOptions["extensions"];
  readonly values: MessageValues | undefined;
  readonly errors: readonly FieldError[] | undefined;

  constructor(status: number, detail?: string, options: HttpErrorOptions = NO_OPTIONS) {
    if (!isErrorStatus(status)) {
      throw new RangeError(`An HttpError takes a status from 400 to 599, but got ${status}.`);
    }
    // A 4xx is an expected answer, and a stack trace would be most of its cost.
    const { stackTraceLimit } = Error;
    if (status < 500) Error.stackTraceLimit = 0;
    const message = detail === undefined ? `HTTP ${status}` : inEnglish(detail, options.values);
    super(message, "cause" in options ? { cause: options.cause } : undefined);
    Error.stackTraceLimit = stackTraceLimit;
    this.status = status;
    this.detail = detail;
    this.code = options.code;
    this.type = options.type;
    this.headers = options.headers;
    this.extensions = options.extensions;
    this.values = options.values;
    this.errors = options.errors;
  }
}

const BUILT_IN = new Map(Object.entries(en));

/** A log should show the text of a built-in message, and not its key. */
function inEnglish(detail: string, values: MessageValues | undefined): string {
  const text = BUILT_IN.get(detail);
  return text?.replace(/\{(\w+)\}/g, (_, name: string) => String(values?.[name])) ?? detail;
}

export function isErrorStatus(status: unknown): status is number {
  return Number.isInteger(status) && (status as number) >= 400 && (status as number) <= 599;
}
