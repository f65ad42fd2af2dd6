import { en } from "../i18n/catalogues/en.js";
import { HttpError, type HttpErrorOptions, isErrorStatus } from "./http-error.js";

type ErrorKey = Extract<keyof typeof en, `error.${string}`>;

/** An error that Wholly raises itself. Its detail is a message key, its `message` is English. */
export function libraryError(
  status: number,
  key: ErrorKey,
  values?: Readonly<Record<string, string | number>>,
  options?: HttpErrorOptions,
): HttpError {
  const error = new HttpError(status, key, { ...options, values });
  error.message = en[key].replace(/\{(\w+)\}/g, (_, name: string) => String(values?.[name]));
  return error;
}

/** Whatever was thrown, as an `HttpError` that reveals only what was meant to be public. */
export function toHttpError(thrown: unknown): HttpError {
  if (thrown instanceof HttpError) return thrown;
  const { expose, status, message, headers } = Object(thrown);
  // Only http-errors sets both. A failed upstream call has a status too, but it is not ours.
  if (typeof expose === "boolean" && isErrorStatus(status)) {
    const detail = expose && typeof message === "string" ? message : undefined;
    return new HttpError(status, detail, { headers, cause: thrown });
  }
  return libraryError(500, "error.internal", undefined, { cause: thrown });
}
