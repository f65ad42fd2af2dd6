import type { FieldError, HttpError } from "../errors/http-error.js";
import { libraryError } from "../errors/library-error.js";
import type { MessageValues } from "../i18n/catalogue.js";
import { type Awaitable, andThen } from "../request/awaitable.js";
import { type Checked, check, checkRepeats } from "../request/repeats.js";
import { type Issue, keysOfIssue, pathOfIssue, type Schema, valueAt } from "../request/schema.js";
import type { RouteData } from "../routing/route.js";
import type { Exchange } from "./exchange.js";

type Part = FieldError["in"];

const PARTS: readonly Part[] = ["params", "query", "headers", "cookies", "body"];

/** A megabyte of bad items must not become a hundred megabytes of errors. */
const MAX_ERRORS = 100;

/** The parts of a request that a route validates, each with its schema. */
export type Checks = readonly (readonly [Part, Schema])[];

export function checksOf(route: RouteData): Checks {
  return PARTS.flatMap((part) => (route[part] ? [[part, route[part]] as const] : []));
}

/** Puts each schema's output in place of the raw value, or throws one 422 for all the issues. */
export function validateInput(
  c: Exchange,
  checks: Checks,
  bytes: Uint8Array,
  at = 0,
  errors: FieldError[] = [],
): Awaitable<void> {
  const next = checks[at];
  if (next === undefined) {
    if (errors.length > 0) throw invalid(errors);
    return;
  }
  const [part, schema] = next;
  return andThen(checkPart(c, part, schema, bytes), ({ input, result }) => {
    if (result.issues) errors.push(...fieldErrors(c, part, input, result.issues));
    else (c as Record<Part, unknown>)[part] = result.value;
    return validateInput(c, checks, bytes, at + 1, errors);
  }) as Awaitable<void>;
}

export async function decodeBody(c: Exchange, schema: Schema | undefined): Promise<unknown> {
  const bytes = await c.bytes();
  if (schema === undefined) return c.requestBody.decode(bytes, c.setup.decoders, c.setup.limits);
  const { input, result } = await checkBody(c, schema, bytes);
  if (result.issues) throw invalid(fieldErrors(c, "body", input, result.issues));
  return result.value;
}

function checkPart(c: Exchange, part: Part, schema: Schema, bytes: Uint8Array): Awaitable<Checked> {
  if (part === "body") return checkBody(c, schema, bytes);
  return part === "query" ? checkRepeats(schema, c.query) : check(schema, c[part]);
}

function checkBody(c: Exchange, schema: Schema, bytes: Uint8Array): Awaitable<Checked> {
  const { decoders, limits } = c.setup;
  return andThen(c.requestBody.decode(bytes, decoders, limits), (value) => {
    if (value === undefined) return andThen(check(schema, value), requireBody);
    const repeats = c.requestBody.decoder(decoders)?.repeats;
    return repeats ? checkRepeats(schema, value) : check(schema, value);
  }) as Awaitable<Checked>;
}

function requireBody(checked: Checked): Checked {
  if (checked.result.issues) throw libraryError(400, "error.bodyMissing");
  return checked;
}

function invalid(errors: FieldError[]): HttpError {
  return libraryError(422, "error.invalid", undefined, { errors: errors.slice(0, MAX_ERRORS) });
}

function fieldErrors(
  c: Exchange,
  part: Part,
  input: unknown,
  issues: readonly Issue[],
): FieldError[] {
  if (issues.length === 0) return [{ in: part, path: "", message: c.t("error.invalid") }];
  return issues.slice(0, MAX_ERRORS).map((issue) => {
    const isKey = c.core.translator.localeOf(c.locale, issue.message) !== undefined;
    const value = valueAt(input, keysOfIssue(issue));
    // The issue's own facts, such as zod's `minimum`, fill the placeholders of a key.
    const message = isKey
      ? c.t(issue.message, issue as unknown as MessageValues)
      : c.core.translateIssue?.(issue, c, { in: part, value });
    return { in: part, path: pathOfIssue(issue), message: message ?? issue.message };
  });
}
