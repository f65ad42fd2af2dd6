import { ClientError } from "./client-error.js";

/** Repeats what got no whole answer, or a transient error, up to `limit` times. */
export async function repeat<Value>(
  attempt: () => Promise<Value>,
  limit: number,
  signal: AbortSignal,
): Promise<Value> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      const least = error instanceof ClientError ? delayAfter(error) : 0;
      // The caller should hear of an error that would take more than a minute to pass.
      if (failures >= limit || least > 60_000) throw error;
      await backOff(failures, signal, least);
    }
  }
}

/** Up to 100 ms at first, and 5 s at most. The random part keeps the clients of a server that has failed from coming back all at once. */
export function backOff(failures: number, signal: AbortSignal, least = 0): Promise<void> {
  const pause = Math.min(50 * 2 ** failures, 2500) * (1 + Math.random());
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const timer = setTimeout(resolve, least + pause);
    // The signal is the call's own, and nothing else sets this.
    signal.onabort = () => {
      clearTimeout(timer);
      reject(signal.reason);
    };
  });
}

/** By `Retry-After`, in seconds or as a date. It is infinite for an error that will not pass. */
function delayAfter({ status, response, problem }: ClientError): number {
  const value = response.headers.get("retry-after") ?? "";
  // A page on another origin sees only the code, and an app with its own errors sends only the header.
  const isRunning = status === 409 && (value || problem.code === "idempotency_in_progress");
  if (!/408|429|50[0234]/.test(`${status}`) && !isRunning) return Infinity;
  return Math.max((+value >= 0 ? +value * 1000 : Date.parse(value) - Date.now()) || 0, 0);
}
