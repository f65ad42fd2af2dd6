import { type Awaitable, andThen } from "../../util/awaitable.js";
import { newFile } from "../../util/file.js";
import { FORM, MULTIPART } from "../../util/media-types.js";
import type { Params } from "../../util/pattern/params.js";
import { shortened } from "../../util/printable.js";
import {
  type Checked,
  type Checks,
  check,
  keysOfIssue,
  type Part,
  pathOfIssue,
  type Schema,
  type SchemaIssue,
  valueAt,
} from "../../util/schema.js";
import type { FieldError, HttpError } from "../errors/http-error.js";
import { libraryError } from "../errors/library-error.js";
import type { MessageValues } from "../locales/catalogue.js";
import type { RequestBody } from "../request/body.js";
import type { Context } from "../request/context.js";
import { jsonDecoder } from "../request/decoders.js";
import type { Core } from "../setup/core.js";
import type { Settings } from "../setup/settings.js";

/** A megabyte of bad items must not become a hundred megabytes of errors. */
const MAX_ERRORS = 100;

/** A validator's message may repeat the value, or every key that it does not know. */
const MAX_MESSAGE = 400;

export const PASSWORD_NAME: RegExp = /pass(word|wd|phrase|code)|pwd/i;

/** The fields in which validators' issues repeat the value. */
const ECHOES = ["input", "received", "data", "actual", "problem"];

/** A field error's message without the value, for a form, which knows more passwords than names tell. */
export const redactedMessages: WeakMap<FieldError, string> = new WeakMap();

/** What validation needs of a request. */
export interface Validated extends Context {
  readonly core: Core;
  readonly settings: Settings;
  readonly requestBody: RequestBody;
  params: Params;
  rawParams: Params | undefined;
  logError(error: unknown, message: string): void;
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
    else if (part === "params" && c.rawParams) joinParams(c, result.value);
    else (c as Record<Part, unknown>)[part] = result.value;
    return validateInput(c, checks, bytes, at + 1, errors);
  }) as Awaitable<void>;
}

/** Validates the path's values of these names with a group's schema. */
export function validateGroupParams(
  c: Validated,
  schema: Schema,
  names: readonly string[],
): Awaitable<void> {
  c.rawParams ??= c.params;
  const own = Object.entries(c.rawParams).filter(([name]) => names.includes(name));
  const { plans, limits } = c.settings;
  const checking = plans.of(schema, c).checkText(Object.fromEntries(own), "params", limits);
  return andThen(checking, ({ input, result }) => {
    if (result.issues) throw invalid(fieldErrors(c, "params", input, result.issues));
    joinParams(c, result.value);
  }) as Awaitable<void>;
}

/** A schema that passes an unknown name on as it is must not undo what another made of it. */
function joinParams(c: Validated, output: unknown): void {
  const changed = Object.entries(Object(output)).filter(
    ([name, value]) => value !== c.rawParams?.[name],
  );
  c.params = { ...c.params, ...Object.fromEntries(changed) } as Params;
}

export async function decodeBody(c: Validated, schema: Schema | undefined): Promise<unknown> {
  const bytes = await c.bytes();
  if (schema === undefined) return c.requestBody.decode(bytes, c.settings);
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
  const { plans, limits } = c.settings;
  const input = part === "params" ? (c.rawParams ?? c.params) : c[part];
  return plans.of(schema, c).checkText(input, part, limits);
}

function checkBody(c: Validated, schema: Schema, bytes: Uint8Array): Awaitable<Checked> {
  const { requestBody: body, settings } = c;
  if (body.type !== MULTIPART && bytes.length > 0 && settings.plans.of(schema, c).takesOnlyFile) {
    return check(schema, newFile(bytes, "blob", body.type));
  }
  return andThen(body.decode(bytes, settings), (value) => {
    if (value === undefined) return andThen(check(schema, value), requireBody);
    const plan = settings.plans.of(schema, c);
    const decoder = body.decoder(settings.decoders);
    if (decoder === jsonDecoder) return plan.checkData(value, () => body.textNow(bytes));
    if (!decoder?.repeats) return plan.checkData(value);
    const isForm = body.type === FORM || body.type === MULTIPART;
    return plan.checkText(value, isForm ? "form" : "tree", settings.limits);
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
  issues: readonly SchemaIssue[],
): FieldError[] {
  if (issues.length === 0) return [{ in: part, path: "", message: c.t("error.invalid") }];
  return issues.slice(0, MAX_ERRORS).map((issue) => {
    const isKey = c.core.translator.messageFor(c.locale, issue.message) !== undefined;
    const value = valueAt(input, keysOfIssue(issue));
    const path = pathOfIssue(issue);
    const errorOf = (message: string): FieldError => ({
      in: part,
      path,
      message: shortened(message, MAX_MESSAGE),
    });
    if (!isKey)
      return errorOf(c.core.translateIssue?.(issue, c, { in: part, value }) ?? issue.message);
    // The issue's own facts, such as zod's `minimum`, fill the placeholders of a key.
    const redacted = errorOf(c.t(issue.message, withoutValue(issue)));
    if (PASSWORD_NAME.test(path) || /secret/i.test(path)) return redacted;
    const error = errorOf(c.t(issue.message, issue as unknown as MessageValues));
    if (redacted.message !== error.message) redactedMessages.set(error, redacted.message);
    return error;
  });
}

/** A length is no secret, and valibot has it in `received`. */
function withoutValue(issue: SchemaIssue): MessageValues {
  const isOfLength = /length|bytes|graphemes/i.test(`${Object(issue).type} ${Object(issue).code}`);
  const hidden = ECHOES.filter(
    (name) => name in issue && !(isOfLength && /^(received|actual|problem)$/.test(name)),
  );
  const masks = hidden.map((name) => [name, { value: "…", enumerable: true }]);
  return Object.create(issue, {
    ...Object.getOwnPropertyDescriptors(issue),
    ...Object.fromEntries(masks),
  });
}
