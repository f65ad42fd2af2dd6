import type { Context } from "../../../index.js";
import { binaryOf } from "../base64.js";
import { hashOf } from "../stores.js";

/** Every later release must still open this format, and find it by the same key and fingerprint. */
const VERSION = 1;

export interface Answer {
  readonly status: number;
  readonly headers: readonly (readonly [name: string, value: string])[];
  /** Base64. */
  readonly body?: string;
}

/** A request that runs has an `owner`. One that has ended has its `answer`, if that could be kept. */
export interface Stored {
  readonly fingerprint: string;
  readonly owner?: string;
  readonly answer?: Answer | undefined;
}

export function formatRecord(stored: Stored): string {
  return JSON.stringify({ v: VERSION, ...stored });
}

export function parseRecord(text: string): Stored {
  const { v, ...stored } = JSON.parse(text);
  if (v === VERSION) return stored;
  throw new Error(`An idempotency record has the format ${v}, from a later release.`);
}

/** A hash, so that the store holds no credentials. */
export function storeKeyOf(c: Context, caller: unknown, key: string): Promise<string> {
  return hashOf(JSON.stringify([caller, c.method, c.url.hostname, c.url.pathname, key]));
}

/** Of the query, the type and the bytes. A client makes a new multipart boundary for each try. */
export async function fingerprintOf(c: Context): Promise<string> {
  const type = c.header("content-type") ?? "";
  const boundary = /^multipart\/.*\bboundary="?([^";]+)/i.exec(type)?.[1];
  const bytes = await c.bytes();
  const body = await hashOf(boundary ? binaryOf(bytes).replaceAll(`--${boundary}`, "--") : bytes);
  return hashOf(JSON.stringify([c.url.search, type.split(";")[0]?.trim().toLowerCase(), body]));
}
