import { nanoid } from "nanoid";
import {
  type Context,
  defineError,
  HttpError,
  type Middleware,
  type Next,
} from "../../../index.js";
import { checkOptionNames, checkPositive } from "../../../util/options.js";
import { isSafe } from "../methods.js";
import { inTime, Unavailable, unavailable } from "../stores.js";
import {
  type Answer,
  fingerprintOf,
  formatRecord,
  fromBase64,
  parseRecord,
  type Stored,
  storeKeyOf,
  toBase64,
} from "./record.js";
import { type IdempotencyStore, memoryStore } from "./stores.js";

/** The options of `idempotency`. Times are in milliseconds. */
export interface IdempotencyOptions<Needs extends object = object> {
  /** Default: a `memoryStore()` of its own. */
  readonly store?: IdempotencyStore;
  /** Who the caller is. Default: `c.state.user`, else the request's credentials, else its address. */
  readonly scope?: (c: Context<Needs>) => string | number | PromiseLike<string | number>;
  /** How long an answer is kept. Default: a day. */
  readonly ttl?: number;
  /** How long a key stays locked after the process that held it has died. Default 30,000. */
  readonly lease?: number;
  /** Whether a write without a key is a 400. Default `false`: it runs unprotected. */
  readonly required?: boolean;
}

/** What lies behind the middleware has answered. `before` are the headers that were there already. */
interface Ended {
  readonly status: number;
  readonly answer: Answer | undefined;
  readonly before: ReadonlySet<string>;
}

const OPTIONS = ["store", "scope", "ttl", "lease", "required"];
const STORE_TIMEOUT_MS = 2000;
const MAX_BODY = 10 * 2 ** 20;
const MAX_TIMER_MS = 2 ** 31 - 1;

/** What each try gets afresh. */
const NOT_STORED = /^(access-control-.*|ratelimit(-policy)?|content-length|date)$/;
const CREDENTIAL = /^(?!idempotency-key$|.*[cx]srf).*(cookie|auth|token|secret|key|session)/;

const BadKey = defineError({
  status: 400,
  description: "Idempotency-Key is missing or malformed.",
});
const Running = defineError({
  status: 409,
  code: "idempotency_in_progress",
  detail: "error.stillRunning",
});
const Spent = defineError({
  status: 409,
  code: "idempotency_not_replayable",
  detail: "error.keyUsed",
  description: "The request with this key has run, but its answer could not be kept.",
});
const Reused = defineError({
  status: 422,
  code: "idempotency_key_reused",
  detail: "error.keyUsed",
});

/**
 * Makes a write safe to retry: a request with an `Idempotency-Key` runs once, and a retry gets the same
 * answer. Put it behind your guards.
 *
 * @example
 * app.post("/payments", { use: [signedIn, idempotency()], body: Payment }, pay);
 */
export function idempotency<Needs extends object = object>(
  options: IdempotencyOptions<Needs> = {},
): Middleware<object, Needs> {
  checkOptionNames(options, OPTIONS, "idempotency");
  const { store = memoryStore(), scope, required = false } = options;
  if (typeof store?.claim !== "function")
    throw new TypeError(
      "idempotency: store must be a memoryStore(), a redisStore(client), or have their methods.",
    );
  const ttl = checkPositive(options.ttl ?? 86_400_000, "ttl", "idempotency");
  const lease = checkPositive(options.lease ?? 30_000, "lease", "idempotency");

  const seen = new WeakSet<object>();

  const runOnce = async (c: Context<Needs>, next: Next, given: string): Promise<unknown> => {
    const caller = scope ? await scope(c) : callerOf(c);
    if (caller === undefined || caller === null)
      throw new TypeError("idempotency: scope gave no caller.");
    const key = await storeKeyOf(c, caller, given);
    const fingerprint = await fingerprintOf(c);
    const claim = formatRecord({ fingerprint, owner: nanoid() });
    // The answer is good whatever the store does now, so its failure is only logged.
    const put = async (record: string | undefined, time: number): Promise<void> => {
      const writing = inTime(STORE_TIMEOUT_MS, () => store.replace(key, claim, record, time));
      c.waitUntil(writing);
      await writing.catch(() => {});
    };

    let found: Stored | undefined;
    try {
      const text = await inTime(STORE_TIMEOUT_MS, () => store.claim(key, claim, lease));
      found = text === undefined ? undefined : parseRecord(text);
    } catch (cause) {
      // The store's client may have queued the claim, which would later lock the key with no request behind it.
      inTime(STORE_TIMEOUT_MS, () => store.replace(key, claim, undefined, lease)).catch(() => {});
      throw unavailable(cause);
    }
    if (found) return replay(c, found, fingerprint);

    const renewal = setInterval(() => put(claim, lease), Math.min(lease / 3, MAX_TIMER_MS));
    const settle = (record: string | undefined): Promise<void> => {
      clearInterval(renewal);
      return put(record, ttl);
    };
    let ended: Ended | undefined;
    let isChosen = false;
    const conclude = (final: Context): Promise<void> | undefined => {
      isChosen = true;
      return (
        ended &&
        settle(
          stands(ended, final)
            ? formatRecord({ fingerprint, answer: withLateCookies(ended, final) })
            : undefined,
        )
      );
    };
    // Other middleware may yet fail, as a transaction does that cannot commit. So this hook queues
    // again, to come after all others and after those that queue again themselves, as `session` does.
    c.beforeSend((first) => first.beforeSend((second) => second.beforeSend(conclude)));
    const before = new Set(Array.from(c.res.headers, String));
    let leaves: string | undefined;
    try {
      // After a timeout this rejects only when the route has ended, and until then the key is held.
      await next();
      const answer = await answerOf(c, before);
      ended = { status: c.res.status, answer, before };
    } catch (error) {
      if (isLostAnswer(error, c.signal)) leaves = formatRecord({ fingerprint });
      throw error;
    } finally {
      if (ended === undefined || isChosen) await settle(leaves);
    }
    return undefined;
  };

  const guard: Middleware<object, Needs> = (c, next) => {
    const header = isSafe(c.method) ? undefined : c.header("idempotency-key");
    if (header === undefined && (!required || isSafe(c.method))) return next();
    // It may stand on a group and on a route of that group.
    if (seen.has(c)) return next();
    seen.add(c);
    return runOnce(c as Context<Needs>, next, keyOf(header ?? ""));
  };
  guard.errors = [BadKey, Running, Spent, Reused, Unavailable];
  guard.headers = [
    {
      name: "Idempotency-Key",
      required,
      description: "Unique for each operation, and the same for its retries.",
    },
  ];
  guard.appliesTo = (_, method) => !isSafe(method);
  return guard;
}

/** Whether the final response is still the route's, or at least no failure in its place. */
function stands({ status }: Ended, { error, res }: Context): boolean {
  return error === undefined && res.status < 500 && (res.status < 400 || res.status === status);
}

/** A session that the route has changed becomes a cookie only at the very end. */
function withLateCookies({ answer, before }: Ended, { res }: Context): Answer | undefined {
  const isCookie = ([name]: readonly string[]): boolean => name === "set-cookie";
  const cookies = [...res.headers].filter((pair) => isCookie(pair) && !before.has(String(pair)));
  return (
    answer && {
      ...answer,
      headers: [...answer.headers.filter((pair) => !isCookie(pair)), ...cookies],
    }
  );
}

/** Whether the route has returned a stream that was stopped because its client left. Its effect stands. */
function isLostAnswer(error: unknown, { reason }: AbortSignal): boolean {
  const { name, cause } = Object(error);
  return (
    name === "AbortError" && reason?.name === "AbortError" && error !== reason && cause !== reason
  );
}

/** The draft has a quoted string, and most clients send it bare. */
function keyOf(header: string): string {
  const quoted = /^"((?:[^"\\]|\\["\\])*)"$/.exec(header)?.[1];
  const key = quoted?.replace(/\\(.)/g, "$1") ?? (/[",]/.test(header) ? "" : header);
  if (/^[ -~]{1,255}$/.test(key)) return key;
  throw new HttpError(400, "error.needsHeader", { values: { name: "Idempotency-Key" } });
}

/** A user's ID outlasts a token that is renewed between two tries. */
function callerOf(c: Context): unknown {
  const { user } = c.state as { user?: unknown };
  const { iss, sub, id = sub } = typeof user === "object" ? Object(user) : { id: user };
  if (["string", "number", "bigint"].includes(typeof id)) return { iss, user: `${id}` };
  const credentials = Object.entries(c.headers).filter(([name]) => CREDENTIAL.test(name));
  return credentials.length > 0 ? { credentials: credentials.sort() } : { ip: c.ip };
}

function replay(
  c: Context,
  { fingerprint, owner, answer }: Stored,
  sent: string,
): Uint8Array | undefined {
  if (fingerprint !== sent) throw new Reused();
  if (owner !== undefined) throw new Running(undefined, { headers: { "retry-after": "1" } });
  if (answer === undefined) throw new Spent();
  const { headers } = c.res;
  c.res.status = answer.status;
  for (const [name, value] of answer.headers)
    headers[name === "set-cookie" ? "append" : "set"](name, value);
  headers.set("idempotent-replayed", "true");
  return answer.body === undefined ? undefined : fromBase64(answer.body);
}

/** What lies behind has added to the response, or nothing if that is too long to keep. */
async function answerOf(
  { res }: Context,
  before: ReadonlySet<string>,
): Promise<Answer | undefined> {
  if (res.headers.get("content-type")?.startsWith("text/event-stream")) return undefined;
  let body: Uint8Array | undefined = res.bytes();
  let size = body?.length ?? 0;
  let isStream = false;
  if (body === undefined) {
    // A returned Response is a stream too. This resolves at the first chunk, which is held back to the end.
    await res.wrap(async function* (stream) {
      isStream = true;
      const held: Uint8Array<ArrayBuffer>[] = [];
      for await (const chunk of stream) {
        held.push(chunk.slice());
        size += chunk.length;
        if (size > MAX_BODY) yield* held.splice(0);
      }
      if (size > MAX_BODY) return;
      body = new Uint8Array(await new Blob(held).arrayBuffer());
      yield body;
    });
  }
  if (size > MAX_BODY || (isStream && body === undefined)) return undefined;
  const headers = [...res.headers].filter(
    (pair) => !before.has(String(pair)) && !NOT_STORED.test(pair[0]),
  );
  return { status: res.status, headers, body: body && toBase64(body) };
}
