// The start of a built server.mjs. It is part of the output, and not of the command.

import type { BuiltApp } from "../../drivers/built/app.js";
import type { ServeOptions } from "../../drivers/node/serve.js";
import { Failure, parseCall, UsageError } from "../command.js";
import { loadEnv } from "../env-file.js";
import { listen, SERVE_FLAGS, SERVE_HELP, serveOptionsOf } from "../serving.js";

/** Runs before the app's modules, which may read the variables of `--env-file`. */
export function readFlags(args: string[]): ServeOptions {
  if (args.includes("--help") || args.includes("-h")) {
    console.log(`Usage: node server.mjs [options]\n\n${SERVE_HELP}`);
    process.exit(0);
  }
  try {
    const { target, flags } = parseCall(args, SERVE_FLAGS, { name: "", fallback: "" });
    if (target !== "") throw new UsageError(`Unexpected argument "${target}"`);
    loadEnv(flags["env-file"]);
    return serveOptionsOf(flags);
  } catch (error) {
    return exitWith(error);
  }
}

export async function start(app: BuiltApp, options: ServeOptions): Promise<void> {
  const url = await listen(app, options).catch(exitWith);
  console.log(`Serving at ${url}${app.core.basePath}`);
}

function exitWith(error: unknown): never {
  if (!(error instanceof UsageError || error instanceof Failure)) throw error;
  console.error(`wholly: ${error.message}${error instanceof UsageError ? ". See --help." : ""}`);
  process.exit(error instanceof UsageError ? 2 : 1);
}
