import { Failure, parseCall, UsageError, wholeNumber } from "./command.js";

export const help = `Usage: wholly probe <url> [--timeout <ms>]

Exits with 0 if the URL answers with a 2xx status in time (default: 3000 ms),
else with 1. For a Docker HEALTHCHECK in an image without curl.

Example:
  wholly probe http://127.0.0.1:3000/readyz`;

export async function run(args: string[]): Promise<number> {
  const { target, flags } = parseCall(args, { timeout: { type: "string" } }, { name: "url" });
  const timeout = wholeNumber("timeout", flags.timeout, 1) ?? 3000;
  if (!/^https?:\/\//.test(target) || !URL.canParse(target)) {
    throw new UsageError(`<url> must be like http://127.0.0.1:3000/readyz, but is "${target}"`);
  }
  const signal = AbortSignal.timeout(timeout);
  const status = await overHttp1(target, signal)
    .catch((error: NodeJS.ErrnoException) => {
      // Cleartext HTTP/2 cannot be negotiated. Such a server answers with a frame, or hangs up.
      if (!target.startsWith("http:") || !/^(HPE_|ECONNRESET)/.test(error.code ?? "")) throw error;
      return overHttp2(new URL(target), signal).catch(() => Promise.reject(error));
    })
    .catch((error: NodeJS.ErrnoException) => {
      const reason = signal.aborted
        ? `no answer within ${timeout} ms`
        : error.message || error.code;
      throw new Failure(`${target} failed: ${reason}`);
    });
  if (status < 200 || status > 299) throw new Failure(`${target} answered ${status}`);
  console.log(`${target} answered ${status}`);
  return 0;
}

/** Not fetch(), which takes longer to load than the probe takes, and refuses some ports. */
async function overHttp1(url: string, signal: AbortSignal): Promise<number> {
  const { get } = await (url.startsWith("https:") ? import("node:https") : import("node:http"));
  return new Promise((resolve, reject) => {
    get(url, { signal }, ({ statusCode = 0 }) => resolve(statusCode)).on("error", reject);
  });
}

async function overHttp2({ origin, pathname, search }: URL, signal: AbortSignal): Promise<number> {
  const { connect } = await import("node:http2");
  return new Promise((resolve, reject) => {
    connect(origin)
      .on("error", reject)
      .request({ ":path": pathname + search }, { signal })
      .on("response", (headers) => resolve(headers[":status"] ?? 0))
      .on("error", reject)
      .on("close", reject);
  });
}
