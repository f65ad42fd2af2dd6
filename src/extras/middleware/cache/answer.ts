import type { Context, Next, ResponseWriter } from "../../../index.js";
import { Chunks } from "../../../util/bytes.js";
import { isFresh } from "../../../util/fresh.js";
import { compress } from "../compress.js";
import type { Entry } from "./store.js";

/** 5 MiB, as a literal because bundlers keep an unused product. */
const MAX_BODY = 5_242_880;

/** What each response gets afresh. */
const NOT_STORED =
  /^(age|cache-status|connection|content-length|date|keep-alive|(x-)?rate-?limit(-.*)?|vary)$/;

/** What an error says of itself, and so must not stay on the answer that replaces it. */
const OF_AN_ERROR =
  /^(content-(?!security-policy).*|(.*-)?cache-control|age|etag|expires|last-modified|retry-after)$/;

/** Runs the route without the client's validators, because a 304 could not be stored. */
export async function runUnconditionally(c: Context, next: Next): Promise<void> {
  if (!c.header("if-none-match") && !c.header("if-modified-since")) return next();
  const { header } = c;
  c.header = (name) =>
    /^if-(none-match|modified-since)$/i.test(name) ? undefined : header.call(c, name);
  try {
    await next();
  } finally {
    c.header = header;
  }
}

/** The whole body, unless it is too long or was cut short. A stream is held back until that is known. */
export async function bodyOf(c: Context): Promise<Uint8Array | undefined> {
  const { res } = c;
  const length = Number(res.headers.get("content-length"));
  if (length > MAX_BODY || res.headers.get("content-type")?.startsWith("text/event-stream"))
    return undefined;
  const bytes = res.bytes();
  if (bytes !== undefined) return bytes.length > MAX_BODY ? undefined : bytes;
  if (c.method === "HEAD") return undefined;
  let isWhole = false;
  await res.wrap(async function* (stream) {
    let held: Chunks | undefined = new Chunks();
    for await (const chunk of stream) {
      if (held === undefined) yield chunk;
      else held.add(chunk);
      if (held === undefined || held.size <= MAX_BODY) continue;
      yield held.join();
      held = undefined;
    }
    isWhole = held !== undefined;
    if (held) yield held.join();
  });
  if (!isWhole || c.error) return undefined;
  await res.buffer();
  return res.bytes();
}

/** The changes since `before`. Outer middleware sets its own headers again for each request. */
export function changedHeaders(
  { headers }: ResponseWriter,
  before: ReadonlyMap<string, string>,
): Record<string, string | null> {
  const now = new Map(headers);
  const changed = [...new Set([...before.keys(), ...now.keys()])].filter(
    (name) => now.get(name) !== before.get(name) && !NOT_STORED.test(name),
  );
  return Object.fromEntries(changed.map((name) => [name, now.get(name) ?? null]));
}

/** Sets an entry's headers, and gives the status: 304 if the client's copy matches. */
export function replayHead(c: Context, entry: Entry, validators: Validators): 200 | 304 {
  const { res } = c;
  for (const name in entry.headers) {
    const value = entry.headers[name];
    if (typeof value === "string") res.headers.set(name, value);
    else res.headers.delete(name);
  }
  if (!validators["if-none-match"] && !validators["if-modified-since"]) return 200;
  return isFresh({ method: c.method, res, header: (name) => validators[name] }) ? 304 : 200;
}

export type Validators = Readonly<Record<string, string | undefined>>;

export function validatorsOf(c: Context): Validators {
  return {
    "if-none-match": c.header("if-none-match"),
    "if-modified-since": c.header("if-modified-since"),
  };
}

/** Puts an entry in place of an error, in a `beforeSend` hook. */
export async function replaceError(
  c: Context,
  entry: Entry,
  validators: Validators,
): Promise<void> {
  const { res } = c;
  for (const [name] of [...res.headers]) if (OF_AN_ERROR.test(name)) res.headers.delete(name);
  res.replace(entry.body);
  res.headers.set("content-language", c.locale);
  res.status = replayHead(c, entry, validators);
  // Or the work of `c.afterCommit` would take the new status for the route's success.
  c.committed ??= false;
  // A `compress` further out has had its turn, and saw only the error.
  if (entry.compressible) await compress({ threshold: 0 })(c, async () => {});
}
