import type { Awaitable } from "../request/awaitable.js";
import { fillPattern } from "../routing/fill.js";
import type { ParamValues } from "../routing/params.js";
import { parsePattern } from "../routing/pattern.js";
import type { RouteDefinition } from "../routing/route.js";
import { type QueryValues, toSearchParams, withQuery } from "../routing/url.js";
import { checkDuration, checkOptionNames } from "../setup/check-options.js";
import { bodyOf, encodeBody } from "./bodies.js";
import type { CallArguments, ResponseOf } from "./call-types.js";
import { errorFrom } from "./client-error.js";

type Send = (request: Request) => Promise<Response>;
type HeaderValues = Readonly<Record<string, string>>;

/** Wraps each request: to add a token, to log, to retry. */
export type Interceptor = (request: Request, next: Send) => Awaitable<Response>;

/** The options of `createClient`. */
export interface ClientOptions {
  /** Where the routes' paths start. In a browser it may be relative, such as `/api`. */
  readonly baseUrl: string | URL;
  /** Default: the global one. With `app.fetch`, calls need no server. */
  readonly fetch?: (request: Request) => Awaitable<Response>;
  /** For every request. A function is asked each time. */
  readonly headers?: HeaderValues | (() => Awaitable<HeaderValues>);
  /** Milliseconds for a whole call. Default: none. */
  readonly timeout?: number;
  /** The first is the outermost. */
  readonly interceptors?: readonly Interceptor[];
}

/** Calls routes by their definitions. */
export interface Client {
  /** Resolves to the response's body, and rejects with a `ClientError` for an error status. */
  call<Definition extends RouteDefinition>(
    definition: Definition,
    ...input: CallArguments<Definition>
  ): Promise<ResponseOf<Definition>>;
}

interface Input {
  readonly params?: ParamValues;
  readonly query?: QueryValues;
  readonly body?: unknown;
  readonly headers?: HeaderValues;
  readonly signal?: AbortSignal;
}

/** A typed client for routes made with `defineRoute`. It holds no server code. */
export function createClient(options: ClientOptions): Client {
  checkOptionNames(
    options,
    ["baseUrl", "fetch", "headers", "timeout", "interceptors"],
    "createClient",
  );
  const { fetch: transport = (request) => fetch(request), interceptors = [], timeout } = options;
  if (timeout !== undefined) checkDuration("timeout", timeout);
  const send = interceptors.reduceRight<Send>(
    (next, interceptor) => async (request) => interceptor(request, next),
    async (request) => transport(request),
  );

  const exchange = async (
    definition: RouteDefinition,
    input: Input,
    signal: AbortSignal,
  ): Promise<unknown> => {
    const response = await send(await requestOf(options, definition, input, signal));
    if (!response.ok) throw await errorFrom(response);
    return bodyOf(response);
  };
  const call = (definition: RouteDefinition, input: Input = {}): Promise<unknown> =>
    abortable(input.signal, timeout, (signal) => exchange(definition, input, signal));
  return { call } as Client;
}

/** Rejects on abort by itself, because `app.fetch` and interceptors need not. */
async function abortable<Result>(
  given: AbortSignal | undefined,
  timeout: number | undefined,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  given?.throwIfAborted();
  const controller = new AbortController();
  const { signal } = controller;
  const forward = (): void => controller.abort(given?.reason);
  const expire = (): void =>
    controller.abort(new DOMException(`No answer within ${timeout} ms.`, "TimeoutError"));
  const timer = timeout ? setTimeout(expire, timeout) : undefined;
  given?.addEventListener("abort", forward);
  try {
    return await new Promise((resolve, reject) => {
      signal.addEventListener("abort", () => reject(signal.reason));
      work(signal).then(resolve, reject);
    });
  } finally {
    clearTimeout(timer);
    given?.removeEventListener("abort", forward);
  }
}

async function requestOf(
  options: ClientOptions,
  definition: RouteDefinition,
  input: Input,
  signal: AbortSignal,
): Promise<Request> {
  const [first = "GET"] = [definition.method].flat();
  const method = first === "*" ? (input.body === undefined ? "GET" : "POST") : first.toUpperCase();
  const url = String(options.baseUrl).replace(/\/$/, "") + pathOf(definition, input);
  const shared = typeof options.headers === "function" ? await options.headers() : options.headers;
  const body = encodeBody(input.body);
  const headers = new Headers({ accept: "application/json, */*;q=0.1" });
  if (typeof body === "string") headers.set("content-type", "application/json");
  for (const given of [shared, input.headers]) {
    new Headers(given).forEach((value, name) => void headers.set(name, value));
  }
  return new Request(url, { method, headers, body, signal });
}

function pathOf({ method, path }: RouteDefinition, { params = {}, query }: Input): string {
  try {
    return withQuery(fillPattern(parsePattern(path), params).path, toSearchParams(query));
  } catch (cause) {
    throw new TypeError(`Cannot call ${method} ${path}: ${(cause as Error).message}.`, { cause });
  }
}
