import type { FieldError, Route, RouteDefinition } from "../../index.js";
import type { Contract, InputOf, OutputOf } from "../../types.js";
import type { PatternValues } from "../../util/pattern/params.js";
import type { QueryValues } from "../../util/url.js";
import type { ClientError } from "./client-error.js";

/** The routes in any nesting of lists and records, such as a whole module. */
type RoutesIn<Tree> = Tree extends { readonly pattern: string; readonly methods: unknown }
  ? Tree
  : Tree extends readonly (infer Item)[]
    ? RoutesIn<Item>
    : Tree extends CallableFunction | { "~standard": unknown } | { fetch: CallableFunction }
      ? never
      : Tree extends object
        ? RoutesIn<Tree[keyof Tree]>
        : never;

type Served<Terms, Method> = Terms extends Contract
  ? [Extract<Uppercase<Terms["method"]>, Method | "*">] extends [never]
    ? never
    : Terms
  : never;

/** The contracts for one method, by pattern. */
type Table<Routes, Method> = {
  [Each in RoutesIn<Routes> as Each extends {
    pattern: infer Pattern extends string;
    contract?: infer Terms;
  }
    ? [Served<Terms, Method>] extends [never]
      ? never
      : Pattern
    : never]: Each extends { contract?: infer Terms } ? Terms : never;
};

/** A part of the call, which may be left out when nothing in it is required. */
type Part<Name extends string, Value> = undefined extends Value
  ? { readonly [Key in Name]?: Value }
  : Record<never, never> extends Value
    ? { readonly [Key in Name]?: Value }
    : { readonly [Key in Name]: Value };

/** What the pattern needs, in the schema's types where it has any. Text that spells them does too. */
type ParamsFor<Values, Input> = Input extends { params: infer Typed }
  ? {
      [Name in keyof Values]: Name extends keyof Typed
        ? unknown extends Typed[Name]
          ? Values[Name]
          : Typed[Name] extends infer Value
            ?
                | Value
                | (Value extends number | bigint
                    ? `${Value}`
                    : string extends Value
                      ? number
                      : never)
            : never
        : Values[Name];
    }
  : Values;

type Rest<Input> = Part<"query", Input extends { query: infer Query } ? Query : QueryValues> &
  (Input extends { body: infer Body }
    ? undefined extends Body
      ? { readonly body?: Body | FormData }
      : { readonly body: Body | FormData }
    : { readonly body?: unknown }) & {
    readonly headers?: Readonly<Record<string, string>>;
    readonly signal?: AbortSignal;
    /** Makes a write safe to repeat. `true` makes a new key for this call. */
    readonly idempotencyKey?: string | boolean;
  };

type Flatten<Shape> = { [Key in keyof Shape]: Shape[Key] } & {};

type Arguments<Input> = Record<never, never> extends Input ? [input?: Input] : [input: Input];

/** What a call takes, typed by the route's pattern and schemas. */
type CallArguments<Pattern extends string, Terms, OtherParams = never> = [Terms] extends [
  { input: infer Input },
]
  ? Arguments<
      Flatten<Part<"params", ParamsFor<PatternValues<Pattern>, Input> | OtherParams> & Rest<Input>>
    >
  : never;

type IsUnion<One, All = One> = One extends unknown ? ([All] extends [One] ? false : true) : never;

/** For an unknown pattern the compiler tries all at once. It should then blame that, and not the input. */
type ArgumentsIn<Contracts, Pattern extends keyof Contracts> =
  true extends IsUnion<Pattern>
    ? [input?: CallArguments<Pattern & string, Contracts[Pattern]>[0]]
    : CallArguments<Pattern & string, Contracts[Pattern]>;

type Digit = 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9;
type Statuses<First extends number> =
  `${First}${Digit}${Digit}` extends `${infer Status extends number}` ? Status : never;

// Spelt out, so that a test of `status` alone tells a success from a failure.
type SuccessStatus = Statuses<2>;
type ErrorStatus = Statuses<3 | 4 | 5>;

/** The members that every problem can have. */
type AnyProblem = {
  type: string;
  title: string;
  detail?: string;
  instance?: string;
  requestId?: string;
  errors?: readonly FieldError[];
};

type Success<Output> = Output extends { status: infer Status; body: infer Body }
  ? Status extends ErrorStatus
    ? never
    : {
        ok: true;
        status: number extends Status ? SuccessStatus : Status;
        body: Body;
        response: Response;
      }
  : never;

type Failure<Status, Members, Body> = {
  ok: false;
  status: Status;
  problem: Flatten<AnyProblem & { status: Status } & Members>;
  /** The body as JSON, if it was that. */
  body: Body;
  response: Response;
};

type Replied<Output> = Output extends { status: infer Status extends ErrorStatus; body: infer Body }
  ? Failure<Status, { code?: undefined }, Body>
  : never;

type Thrown<Failures, Taken> = Failures extends { errorBody: infer Body }
  ? unknown extends Body
    ? Problems<Failures, Taken>
    : Failure<Exclude<ErrorStatus, Taken>, { code?: string }, Body | undefined>
  : Problems<Failures, Taken>;

/** A problem that nobody has declared is typed without a code, so that a test of `code` narrows. */
type Problems<Failures, Taken> =
  | Failure<Exclude<ErrorStatus, Taken>, { code?: undefined }, unknown>
  | (Failures extends { codes: infer Codes }
      ? {
          [Code in keyof Codes]: Codes[Code] extends { status: infer Status }
            ? Failure<Status, Codes[Code] & { code: Code }, unknown>
            : never;
        }[keyof Codes]
      : never);

type OfOneRoute<Terms extends Contract> =
  Replied<Terms["output"]> extends infer Replies
    ? Success<Terms["output"]> | Replies | Thrown<Terms["failures"], never>
    : never;

/** What `client.try` resolves to. */
export type CallResult<Terms> = Terms extends Contract ? OfOneRoute<Terms> : never;

/** What a call resolves to. */
export type CallBody<Terms> = Terms extends Contract
  ? Success<Terms["output"]> extends infer Each
    ? Each extends { body: infer Value }
      ? Value
      : never
    : never
  : never;

/** What `client.call` takes: a definition, or a route that the server has registered. */
type Callable = RouteDefinition | Pick<Route, "pattern" | "methods" | "definition">;

type PatternOf<Target> = Target extends { path: infer Path extends string }
  ? Path
  : Target extends { pattern: infer Pattern extends string }
    ? Pattern
    : never;

type ContractOf<Target> = Target extends { path: string }
  ? { method: string; input: InputOf<Target>; output: OutputOf<Target, unknown>; failures: unknown }
  : Target extends { contract?: infer Terms extends Contract }
    ? Terms
    : Contract;

type Call<Contracts> = <Pattern extends keyof Contracts>(
  pattern: Pattern,
  ...input: ArgumentsIn<Contracts, Pattern>
) => Promise<CallBody<Contracts[Pattern]>>;

type Attempt<Contracts> = <Pattern extends keyof Contracts>(
  pattern: Pattern,
  ...input: ArgumentsIn<Contracts, Pattern>
) => Promise<CallResult<Contracts[Pattern]>>;

type Method = "get" | "post" | "put" | "patch" | "delete" | "head" | "options";

type TermsOf<Routes, Name extends string, Pattern> = Table<Routes, Uppercase<Name>>[Pattern &
  keyof Table<Routes, Uppercase<Name>>];

type AnyMethod = Method | Uppercase<Method>;

/**
 * What a call to one route resolves to.
 *
 * @example
 * type Note = RouteBody<typeof routes, "get", "/notes/:id">;
 */
export type RouteBody<
  Routes,
  Name extends AnyMethod,
  Pattern extends keyof Table<Routes, Uppercase<Name>>,
> = CallBody<TermsOf<Routes, Name, Pattern>>;

/** What the same call on `client.try` resolves to. */
export type RouteResult<
  Routes,
  Name extends AnyMethod,
  Pattern extends keyof Table<Routes, Uppercase<Name>>,
> = CallResult<TermsOf<Routes, Name, Pattern>>;

/** The `ClientError` that it rejects with, whose `problem` is typed by the route's declared errors. */
export type RouteError<
  Routes,
  Name extends AnyMethod,
  Pattern extends keyof Table<Routes, Uppercase<Name>>,
> = Omit<ClientError, "problem"> & {
  readonly problem: Extract<RouteResult<Routes, Name, Pattern>, { problem: unknown }>["problem"];
};

type Calls<Routes> = { readonly [Name in Method]: Call<Table<Routes, Uppercase<Name>>> };

/** Calls routes. A call resolves to the body, and rejects with a `ClientError` for an error status. */
export interface Client<Routes = unknown> extends Calls<Routes> {
  /** The same calls, which resolve to `{ ok, status, body }` or `{ ok, status, problem }`. */
  readonly try: { readonly [Name in Method]: Attempt<Table<Routes, Uppercase<Name>>> };
  /** Calls a route by its definition. */
  call<Target extends Callable>(
    route: Target,
    ...input: CallArguments<PatternOf<Target>, ContractOf<Target>, PatternValues<PatternOf<Target>>>
  ): Promise<CallBody<ContractOf<Target>>>;
}
