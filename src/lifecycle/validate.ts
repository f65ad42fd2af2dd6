import type { FieldError, HttpError } from "../errors/http-error.js";
import { libraryError } from "../errors/library-error.js";
import type { MessageValues } from "../i18n/catalogue.js";
import { type Awaitable, andThen } from "../request/awaitable.js";
import type { RequestBody } from "../request/body.js";
import type { Context } from "../request/context.js";
import { type Checked, check, checkRepeats } from "../request/repeats.js";
import {
  type Checks,
  type Issue,
  keysOfIssue,
  type Part,
  pathOfIssue,
  type Schema,
  valueAt,
} from "../request/schema.js";
import type { Core } from "../setup/core.js";
import type { Settings } from "../setup/settings.js";

/** A megabyte of bad items must not become a hundred megabytes of errors. */
const MAX_ERRORS = 100;

/** What validation needs of a request. */
interface Validated extends Context {
  readonly core: Core;
  readonly settings: Settings;
  readonly requestBody: RequestBody;
}

/** Puts each schema's output in place of the raw value, or throws one 422 for all the issues. */
export function validateInput(
  c: Validated,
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

export async function decodeBody(c: Validated, schema: Schema | undefined): Promise<unknown> {
  const bytes = await c.bytes();
  if (schema === undefined)
    return c.requestBody.decode(bytes, c.settings.decoders, c.settings.limits);
  const { input, result } = await checkBody(c, schema, bytes);
  if (result.issues) throw invalid(fieldErrors(c, "body", input, result.issues));
  return result.value;
}

function checkPart(
  c: Validated,
  part: Part,
  schema: Schema,
  bytes: Uint8Array,
): Awaitable<Checked> {
  if (part === "body") return checkBody(c, schema, bytes);
  return part === "query" ? checkRepeats(schema, c.query) : check(schema, c[part]);
}

function checkBody(c: Validated, schema: Schema, bytes: Uint8Array): Awaitable<Checked> {
  const { decoders, limits } = c.settings;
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
  c: Validated,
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
