import { parse } from "path-to-regexp";
import type { Route, RouteDefinition } from "../../index.js";
import type { Awaitable } from "../../util/awaitable.js";
import { RESUMABLE_EVENTS } from "../../util/media-types.js";
import { checkDuration, checkOptionNames } from "../../util/options.js";
import { fillPattern } from "../../util/pattern/fill.js";
import type { ParamValues } from "../../util/pattern/params.js";
import { type QueryValues, toSearchParams, withQuery } from "../../util/url.js";
import { bodyOf, encodeBody, isEvents } from "./bodies.js";
import type { Client } from "./call-types.js";
import { ClientError, errorFrom } from "./client-error.js";
import { eventsOf } from "./events.js";
import { writeFields } from "./fields.js";
import { repeat } from "./retry.js";

const METHODS = ["get", "post", "put", "patch", "delete", "head", "options"] as const;

const KEY = "idempotency-key";
const SAFE = /^(GET|HEAD|OPTIONS|QUERY)$/i;

type Send = (request: Request) => Promise<Response>;
type HeaderValues = Readonly<Record<string, string>>;

/** Wraps each request: to add a token, or to log. It is called for each try. */
export type Interceptor = (request: Request, next: Send) => Awaitable<Response>;

/** The options of `createClient`. */
export interface ClientOptions {
  /** Where the routes' paths start. In a browser it may be relative, such as `/api`. */
  readonly baseUrl: string | URL;
  /** Default: the global one. With `app.fetch`, calls need no server. */
  readonly fetch?: (request: Request) => Awaitable<Response>;
  /** For every request. A function is asked each time. */
  readonly headers?: HeaderValues | (() => Awaitable<HeaderValues>);
  /** Milliseconds for a whole call, with all its tries. Default: none. */
  readonly timeout?: number;
  /** How often to repeat a call that is safe or has an `idempotencyKey`, and to resume events. Default 0. */
  readonly retry?: number;
  /** The first is the outermost. */
  readonly interceptors?: readonly Interceptor[];
}

/** A route as far as the client knows it. Only `call` has a definition. */
interface Target {
  readonly method: string;
  readonly path: string;
  readonly definition?: RouteDefinition;
}

interface Answer {
  readonly response: Response;
  readonly body: unknown;
}

interface Input {
  readonly params?: ParamValues;
  readonly query?: QueryValues;
  readonly body?: unknown;
  readonly headers?: HeaderValues;
  readonly signal?: AbortSignal;
  readonly idempotencyKey?: string | boolean;
}

/**
 * A client that is typed by the server's routes, and holds none of its code.
 *
 * @example
 * import type { routes } from "./server.ts";
 * const client = createClient<typeof routes>({ baseUrl: "/api" });
 * const note = await client.get("/notes/:id", { params: { id: 7 } });
 */
export function createClient<Routes = unknown>(options: ClientOptions): Client<Routes> {
  checkOptionNames(
    options,
    ["baseUrl", "fetch", "headers", "timeout", "retry", "interceptors"],
    "createClient",
  );
  const { interceptors = [], timeout = 0, retry = 0 } = options;
  checkDuration("timeout", timeout);
  if (!(retry >= 0)) throw new TypeError("retry must be a count.");
  const send = interceptors.reduceRight<Send>(
    (next, interceptor) => async (request) => interceptor(request, next),
    async (request) => (options.fetch ?? fetch)(request),
  );

  const exchange = (target: Target, input: Input = {}): Promise<Answer> =>
    abortable(input.signal, timeout, async (signal, keepListening) => {
      // Made once, so that all tries have the same key.
      const own = new Headers(input.headers);
      const key = input.idempotencyKey;
      // Not randomUUID, which a page has only on HTTPS.
      if (key === true) own.set(KEY, crypto.getRandomValues(new Uint32Array(4)).join("-"));
      if (typeof key === "string") own.set(KEY, /[", ]/.test(key) ? JSON.stringify(key) : key);
      const build = requestBuilder(options, target, input, signal);
      const limit = SAFE.test(target.method) || own.has(KEY) ? retry : 0;
      const ask = async (): Promise<Response> => {
        const response = await send(await build(own));
        if (!response.ok) throw await errorFrom(response);
        return response;
      };
      const reconnect = async (lastId?: string): Promise<Response["body"]> => {
        if (lastId === "") own.delete("last-event-id");
        // In UTF-8, as EventSource sends it.
        if (lastId)
          own.set("last-event-id", String.fromCharCode(...new TextEncoder().encode(lastId)));
        const response = await repeat(ask, limit, signal);
        if (response.body && !isEvents(response)) throw await errorFrom(response);
        return response.body;
      };
      const read = async (): Promise<Answer> => {
        const response = await ask();
        const { definition } = target;
        if (!isEvents(response) || (definition && !definition.events))
          return { response, body: await bodyOf(response) };
        keepListening();
        return { response, body: eventsOf(response.body, reconnect, limit, signal) };
      };
      return repeat(read, limit, signal);
    });
  const get = async (target: Target, input?: Input): Promise<unknown> =>
    (await exchange(target, input)).body;
  const attempt = (target: Target, input?: Input): Promise<object> =>
    exchange(target, input).then(
      ({ response, body }) => withHidden({ ok: true, status: response.status, body }, { response }),
      (error) => {
        if (!(error instanceof ClientError)) throw error;
        const { status, problem, body, response } = error;
        return withHidden({ ok: false, status, problem }, { body, response });
      },
    );
  const byMethod = (run: typeof get): object =>
    Object.fromEntries(
      METHODS.map((method) => [
        method,
        (path: string, input?: Input) => run({ method, path }, input),
      ]),
    );
  const call = (route: RouteDefinition | Route, input?: Input): Promise<unknown> => {
    const [definition, path] =
      "path" in route ? [route, route.path] : [route.definition, route.pattern];
    const [first] = [definition.method].flat() as [string];
    const method = first === "*" ? (input?.body === undefined ? "GET" : "POST") : first;
    return get({ method, path, definition }, input);
  };
  return { ...byMethod(get), try: byMethod(attempt), call } as Client<Routes>;
}

/** Keeps a result plain data for whoever logs, compares or stores it. */
function withHidden(result: object, hidden: Record<string, unknown>): object {
  for (const name in hidden) Object.defineProperty(result, name, { value: hidden[name] });
  return result;
}

/** Rejects on abort by itself, because `app.fetch` and interceptors need not. */
async function abortable<Value>(
  given: AbortSignal | undefined,
  timeout: number,
  work: (signal: AbortSignal, keepListening: () => void) => Promise<Value>,
): Promise<Value> {
  given?.throwIfAborted();
  const controller = new AbortController();
  const { signal } = controller;
  const forward = (): void => controller.abort(given?.reason);
  const expire = (): void =>
    controller.abort(new DOMException(`No answer within ${timeout} ms.`, "TimeoutError"));
  const timer = timeout && setTimeout(expire, timeout);
  let isStreaming = false;
  given?.addEventListener("abort", forward);
  try {
    return await new Promise((resolve, reject) => {
      signal.addEventListener("abort", () => reject(signal.reason));
      work(signal, () => {
        isStreaming = true;
      }).then(resolve, reject);
    });
  } finally {
    clearTimeout(timer);
    if (!isStreaming) given?.removeEventListener("abort", forward);
  }
}

/** Gives the function that makes the request for each try. */
function requestBuilder(
  { baseUrl, headers: shared, retry }: ClientOptions,
  target: Target,
  input: Input,
  signal: AbortSignal,
): (own: Headers) => Promise<Request> {
  const { definition } = target;
  const url = `${baseUrl}`.replace(/\/$/, "") + pathOf(target, input);
  const body = encodeBody(input.body, !!definition && !definition.body);
  const accept = `application/json, */*;q=0.1${retry ? `, ${RESUMABLE_EVENTS};q=0.1` : ""}`;
  return async (own) => {
    const headers = new Headers({ accept });
    if (typeof body === "string") headers.set("content-type", "application/json");
    for (const given of [typeof shared === "function" ? await shared() : shared, own]) {
      for (const [name, value] of new Headers(given)) headers.set(name, value);
    }
    return new Request(url, { method: target.method.toUpperCase(), headers, body, signal });
  };
}

function pathOf({ method, path, definition }: Target, { params = {}, query = {} }: Input): string {
  try {
    const isBare = query instanceof URLSearchParams || (definition && !definition.query);
    const search = toSearchParams(isBare ? query : {});
    const add = (name: string, value: unknown): void => search.append(name, value as string);
    if (!isBare) writeFields(query, add, () => true);
    return withQuery(fillPattern(parse(path).tokens, params).path, search);
  } catch (cause) {
    throw new TypeError(
      `Cannot call ${method.toUpperCase()} ${path}: ${(cause as Error).message}.`,
      { cause },
    );
  }
}
