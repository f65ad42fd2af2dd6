import type { Context } from "../../../index.js";
import { concatBytes } from "../../../util/bytes.js";
import { fromBase64, toBase64 } from "../base64.js";
import { Reused, Running, Spent } from "./errors.js";
import type { Answer, Stored } from "./record.js";

const MAX_BODY = 10 * 2 ** 20;

/** What each try gets afresh. */
const NOT_STORED = /^(access-control-.*|ratelimit(-policy)?|content-length|date)$/;

/** The headers that middleware further out has set, and will set again for a replay. */
export type Earlier = ReadonlySet<string>;

export function headersSoFar({ res }: Context): Earlier {
  return new Set(Array.from(res.headers, String));
}

/** What the route has answered, or nothing if that is too long to keep, or was cut short. */
export async function answerOf({ res }: Context, earlier: Earlier): Promise<Answer | undefined> {
  if (res.headers.get("content-type")?.startsWith("text/event-stream")) return undefined;
  let body: Uint8Array | undefined = res.bytes();
  let size = body?.length ?? 0;
  let isStream = false;
  if (body === undefined) {
    // A returned Response is a stream too. This resolves at the first chunk, which is held back to the end.
    await res.wrap((stream) => {
      isStream = true;
      return (async function* () {
        const held: Uint8Array<ArrayBuffer>[] = [];
        for await (const chunk of stream) {
          held.push(chunk);
          size += chunk.length;
          if (size > MAX_BODY) yield* held.splice(0);
        }
        if (size > MAX_BODY) return;
        body = concatBytes(held);
        yield body;
      })();
    });
  }
  if (size > MAX_BODY || (isStream && body === undefined)) return undefined;
  const headers = [...res.headers].filter(
    (pair) => !earlier.has(String(pair)) && !NOT_STORED.test(pair[0]),
  );
  return { status: res.status, headers, body: body && toBase64(body) };
}

/** A session that the route has changed becomes a cookie only at the very end. */
export function withLateCookies(answer: Answer, earlier: Earlier, { res }: Context): Answer {
  const isCookie = ([name]: readonly string[]): boolean => name === "set-cookie";
  const cookies = [...res.headers].filter((pair) => isCookie(pair) && !earlier.has(String(pair)));
  return { ...answer, headers: [...answer.headers.filter((pair) => !isCookie(pair)), ...cookies] };
}

export function stillRunning(): Error {
  return new Running(undefined, { headers: { "retry-after": "1" } });
}

/** The answer to a key that has a record. */
export function replay(c: Context, { fingerprint, owner, answer }: Stored, sent: string): unknown {
  if (fingerprint !== sent) throw new Reused();
  if (owner !== undefined) throw stillRunning();
  if (answer === undefined) throw new Spent();
  const body = answer.body === undefined ? undefined : fromBase64(answer.body);
  const headers = [...answer.headers, ["idempotent-replayed", "true"] as const];
  return c.reply(answer.status, body, { headers });
}
