import { defineError } from "../../index.js";

export const Unavailable = defineError({ status: 503, detail: "error.tryLater" });

/** The 503 for a store or a key server that is down. Its cause goes to the log. */
export function unavailable(cause: unknown): Error {
  return new Unavailable(undefined, { cause, headers: { "retry-after": "1" } });
}

/** Redis clients queue their commands while they reconnect, so a store that is down only hangs. */
export async function inTime<Value>(
  milliseconds: number,
  ask: () => Value | PromiseLike<Value>,
): Promise<Value> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const expiry = new Promise<never>((_, reject) => {
    timer = setTimeout(
      () => reject(new Error(`The store gave no answer within ${milliseconds} ms.`)),
      milliseconds,
    );
  });
  try {
    return await Promise.race([ask(), expiry]);
  } finally {
    clearTimeout(timer);
  }
}

/** SHA-256 in base64url, for a key of any length that must not be kept as it is. */
export async function hashOf(data: string | Uint8Array): Promise<string> {
  const bytes = typeof data === "string" ? new TextEncoder().encode(data) : data;
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
  return btoa(String.fromCharCode(...digest))
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .slice(0, -1);
}
