import type { en } from "../../i18n/catalogues/en.js";
import { causesOf, type ErrorCause } from "../../util/causes.js";
import { withCode } from "../../util/code-frame.js";
import { shortened } from "../../util/printable.js";
import { HttpError, type HttpErrorOptions, isErrorStatus } from "./http-error.js";

/** Many values echo a header. */
const MAX_VALUE = 400;

type ErrorKey = Extract<keyof typeof en, `error.${string}`>;

/** An error that Wholly raises itself. Its detail is the key of a built-in message. */
export function libraryError(
  status: number,
  key: ErrorKey,
  values?: Readonly<Record<string, string | number>>,
  options?: HttpErrorOptions,
): HttpError {
  const short = Object.entries(values ?? {}).map(([name, value]) => [
    name,
    typeof value === "string" ? shortened(value, MAX_VALUE) : value,
  ]);
  return new HttpError(status, key, { ...options, values: values && Object.fromEntries(short) });
}

export function notFound(): HttpError {
  return libraryError(404, "error.notFound");
}

/** Whatever was thrown, as an `HttpError` that reveals only what was meant to be public. */
export function toHttpError(thrown: unknown): HttpError {
  try {
    if (thrown instanceof HttpError) return thrown;
    const { expose, status, message, headers } = Object(thrown);
    // Only http-errors sets both. A failed upstream call has a status too, but it is not ours.
    if (typeof expose === "boolean" && isErrorStatus(status)) {
      const detail = expose && typeof message === "string" ? message : undefined;
      return new HttpError(status, detail, { headers, cause: thrown });
    }
  } catch {
    // Even looking at a thrown value can throw. It is a fault like any other.
  }
  return libraryError(500, "error.internal", undefined, { cause: thrown });
}

/** What `debug` shows. The 500 around what was thrown has only the library's frames, and is left out. */
export function debugCauses(error: HttpError): ErrorCause[] {
  const isWrapper = error.detail === "error.internal" && error.cause !== undefined;
  return causesOf(isWrapper ? error.cause : error).map(withCode);
}

/** Whether an error is only the echo of `c.signal`. */
export function isAbort(thrown: unknown): boolean {
  try {
    const { name } = Object(thrown);
    return name === "AbortError" || name === "TimeoutError";
  } catch {
    return false;
  }
}
