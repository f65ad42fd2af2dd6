import { isThenable, mayBeIgnored } from "../../util/awaitable.js";
import { faultsOf, type Schema, type SchemaInput, type SchemaOutput } from "../../util/schema.js";
import { HttpError, type HttpErrorOptions, isErrorStatus } from "./http-error.js";

/** The members of a problem that Wholly sets, and so an error's data cannot. */
const RESERVED = [
  "type",
  "title",
  "status",
  "detail",
  "instance",
  "requestId",
  "code",
  "errors",
] as const;

/** What `defineError` takes. */
export interface ErrorDefinition {
  /** From 400 to 599. */
  readonly status: number;
  /** A stable name for programs to test. */
  readonly code?: string;
  /** Public text or the key of a message. The data fills its placeholders, such as `{name}`. */
  readonly detail?: string;
  /** A synchronous schema for an object, whose members are sent as members of the problem. */
  readonly data?: Schema;
  /** A URI for the kind of problem (RFC 9457). */
  readonly type?: string;
  /** Text for the OpenAPI document. Default: the detail. */
  readonly description?: string;
}

/** What can stand in a list of `errors`. */
export interface DeclaredError {
  readonly definition: ErrorDefinition;
}

type Extras = Pick<HttpErrorOptions, "headers" | "cause">;

/** The class that `defineError` makes. */
export interface ErrorClass<Definition extends ErrorDefinition = ErrorDefinition> {
  new (
    ...values: Definition extends { data: infer Of extends Schema }
      ? [data: SchemaInput<Of>, options?: Extras]
      : [data?: undefined, options?: Extras]
  ): HttpError & {
    readonly data: Definition extends { data: infer Of extends Schema }
      ? SchemaOutput<Of>
      : undefined;
  };
  readonly definition: Definition;
}

type Unreserved<Definition> = Definition extends { data: infer Of extends Schema }
  ? string extends keyof SchemaOutput<Of>
    ? unknown
    : keyof SchemaOutput<Of> & (typeof RESERVED)[number] extends infer Taken extends string
      ? [Taken] extends [never]
        ? unknown
        : { readonly data: `A problem has its own "${Taken}". Give this member another name.` }
      : unknown
  : unknown;

/**
 * Declares an error once: for a typed `throw`, the problem and its page, OpenAPI and the client.
 *
 * @example
 * const NameTaken = defineError({
 *   status: 409,
 *   code: "name_taken",
 *   detail: "The name {name} is taken.",
 *   data: z.object({ name: z.string() }),
 * });
 * app.post("/users", { errors: [NameTaken] }, () => {
 *   throw new NameTaken({ name: "kim" });
 * });
 */
export function defineError<const Definition extends ErrorDefinition>(
  definition: Definition & Unreserved<Definition>,
): ErrorClass<Definition> {
  const {
    status,
    code,
    detail,
    type,
    data: _,
    description: __,
    ...unknown
  } = definition as ErrorDefinition;
  const [stray] = Object.keys(unknown);
  if (stray !== undefined) {
    throw new TypeError(
      `defineError has no option "${stray}". Its options: status, code, detail, data, type, description.`,
    );
  }
  if (!isErrorStatus(status)) {
    throw new RangeError(`defineError takes a status from 400 to 599, but got ${status}.`);
  }
  return class extends HttpError {
    static readonly definition = definition;
    readonly data: Data | undefined;

    constructor(given: unknown, options?: Extras) {
      const data = checkedData(definition, given);
      const values = data as HttpErrorOptions["values"];
      super(status, detail && filled(detail, data), {
        ...options,
        code,
        type,
        values,
        extensions: data,
      });
      this.data = data;
    }
  } as unknown as ErrorClass<Definition>;
}

type Data = Readonly<Record<string, unknown>>;

/** The schema's output, so that nothing but the declared members reaches the client. */
function checkedData(
  { data: schema, code, status }: ErrorDefinition,
  given: unknown,
): Data | undefined {
  if (schema === undefined) return undefined;
  const refuse = (reason: string): never => {
    throw new TypeError(`The data of the error ${code ?? status} ${reason}`);
  };
  const result = schema["~standard"].validate(given);
  if (isThenable(result)) {
    mayBeIgnored(result);
    return refuse("needs a synchronous schema.");
  }
  if (result.issues) return refuse(`does not fit its schema. ${faultsOf(result.issues, "data")}`);
  const taken = RESERVED.find((name) => Object.hasOwn(Object(result.value), name));
  if (taken) refuse(`has a member "${taken}", but a problem has its own. Give it another name.`);
  return result.value as Data;
}

/** A key has no placeholders itself. Its message gets the values when it is translated. */
function filled(detail: string, data: Data | undefined): string {
  return detail.replace(/\{(\w+)\}/g, (placeholder, name: string) => {
    if (data === undefined || !Object.hasOwn(data, name)) return placeholder;
    const value = data[name];
    return value instanceof Date ? value.toISOString() : String(value);
  });
}

export function checkErrors(errors: unknown, owner: string): void {
  const isDeclared = (each: unknown): boolean => isErrorStatus(Object(each).definition?.status);
  if (errors === undefined || (Array.isArray(errors) && errors.every(isDeclared))) return;
  throw new TypeError(`${owner}: errors takes a list of classes that defineError has made.`);
}
