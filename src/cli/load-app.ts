import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { statSync } from "node:fs";
import { resolve } from "node:path";
import { hasCore } from "../core/setup/core.js";
import { SERVE_CHANNEL } from "../drivers/node/serve.js";
import type { Handler } from "../handler.js";
import { Failure } from "./command.js";
import { Loader } from "./loader/loader.js";
import { printResult } from "./output.js";

/** An app, and whatever else its module exports. */
export interface AppModule {
  readonly app: Handler;
  readonly exports: Readonly<Record<string, unknown>>;
}

/** The whole path of the module that exports an app. */
export function checkAppFile(file: string): string {
  const path = resolve(file);
  if (statSync(path, { throwIfNoEntry: false })?.isFile()) return path;
  throw new Failure(
    `Cannot find the file ${file}. Give the path of the module that exports your app.`,
  );
}

/** Loads a TypeScript or JavaScript module, ESM or CommonJS, whose default export is a `Handler`. */
export async function loadApp(file: string, onFile = tellNodeWatch): Promise<AppModule> {
  const path = checkAppFile(file);
  let servesItself = false;
  const onServe = (): void => {
    servesItself = true;
  };
  const advice = `${file} calls serve() itself. Remove that call, and end the file with: export default app;`;
  subscribe(SERVE_CHANNEL, onServe);
  const loaded = await new Loader(path, onFile)
    .import(path, path)
    .then(Object, (error) => {
      throw servesItself && error?.code === "EADDRINUSE" ? new Failure(advice) : error;
    })
    .finally(() => unsubscribe(SERVE_CHANNEL, onServe));
  // Compiled CommonJS nests its default export once more; `module.exports = app` not at all.
  const candidates = [await loaded.default, loaded.default?.default, loaded];
  const app = candidates.find(hasCore) as Handler | undefined;
  if (app) return { app, exports: loaded };
  if (servesItself) throw new Failure(advice);
  const fault =
    "default" in loaded ? "has a default export that is not a Handler" : "has no default export";
  throw new Failure(`${file} ${fault}. End it with: export default app;`);
}

/** `node --watch` sees only the files that Node loads itself, unless it is told of the others. */
function tellNodeWatch(path: string): void {
  if (process.env.WATCH_REPORT_DEPENDENCIES) process.send?.({ "watch:require": [path] });
}

/** Loads an app for one job, and runs its clean-up whatever becomes of that. */
export async function withApp<Result>(
  file: string,
  job: (module: AppModule) => Result | Promise<Result>,
): Promise<Result> {
  const module = await loadApp(file);
  try {
    return await job(module);
  } finally {
    await module.app.close();
  }
}

/** Sends what the app prints to stderr, and gives the way to the real stdout, which carries data. */
export function reserveStdout(): (text: string) => void {
  process.stdout.write = process.stderr.write.bind(process.stderr);
  return printResult;
}
