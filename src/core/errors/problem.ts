import type { ErrorCause } from "../../util/causes.js";
import type { Context } from "../request/context.js";
import type { FieldError, HttpError } from "./http-error.js";

/** An error as RFC 9457 describes it. */
export interface Problem {
  type: string;
  title: string;
  status: number;
  detail?: string;
  /** The path of the request. Left out of an export, like `requestId`. */
  instance?: string;
  requestId?: string;
  code?: string;
  errors?: readonly FieldError[];
  /** Only with `debug`. */
  causes?: readonly ErrorCause[];
  [extension: string]: unknown;
}

/**
 * Turns an error, with its detail already translated, into anything that a route could return.
 * `undefined` keeps the default problem, which is also the third argument.
 */
export type Resolver = (error: HttpError, c: Context, problem: Problem) => unknown;

/** Gives the error that takes the place of what was thrown, or `undefined` to leave that to others. */
export type ErrorMapper = (thrown: unknown) => HttpError | undefined;

/** A view counts as a problem by its shape, so a resolver may spread and extend the default. */
export function isProblem(view: unknown): view is Problem {
  const { type, title, status } = Object(view);
  return typeof type === "string" && typeof title === "string" && typeof status === "number";
}

/** The same text as the page, for clients that take neither JSON nor HTML. */
export function problemText({ status, title, detail, errors, requestId, causes }: Problem): string {
  const lines = [`${status} ${title}`];
  if (detail !== undefined) lines.push(detail);
  for (const error of errors ?? []) lines.push(`${error.path || error.in}: ${error.message}`);
  for (const cause of causes ?? [])
    lines.push(cause.message, ...(cause.code ? [cause.code] : []), ...cause.stack);
  if (requestId !== undefined) lines.push(`ID: ${requestId}`);
  return `${lines.join("\n")}\n`;
}
