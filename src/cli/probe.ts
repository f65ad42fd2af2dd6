import type { IncomingMessage } from "node:http";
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
  // Not fetch(), which takes longer to load than the probe takes, and refuses some ports.
  const { get } = await (target.startsWith("https:") ? import("node:https") : import("node:http"));
  const signal = AbortSignal.timeout(timeout);
  const { statusCode = 0 } = await new Promise<IncomingMessage>((resolve, reject) => {
    get(target, { signal }, resolve).on("error", (error: NodeJS.ErrnoException) => {
      const reason = signal.aborted
        ? `no answer within ${timeout} ms`
        : error.message || error.code;
      reject(new Failure(`${target} failed: ${reason}`));
    });
  });
  if (statusCode < 200 || statusCode > 299) throw new Failure(`${target} answered ${statusCode}`);
  console.log(`${target} answered ${statusCode}`);
  return 0;
}
