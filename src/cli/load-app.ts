import { statSync } from "node:fs";
import { resolve } from "node:path";
import { createJiti } from "jiti";
import type { Handler } from "../app/handler.js";
import { hasCore } from "../setup/core.js";
import { Failure } from "./command.js";

/** An app, and whatever else its module exports. */
export interface AppModule {
  readonly app: Handler;
  readonly exports: Readonly<Record<string, unknown>>;
}

/** Loads a TypeScript or JavaScript module, ESM or CommonJS, whose default export is a `Handler`. */
export async function loadApp(file: string): Promise<AppModule> {
  const path = resolve(file);
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
    throw new Failure(
      `Cannot find the file ${file}. Give the path of the module that exports your app.`,
    );
  }
  const jiti = createJiti(import.meta.url, { nativeModules: ["wholly"] });
  const loaded = Object(await jiti.import(path));
  // Compiled CommonJS nests its default export once more; `module.exports = app` not at all.
  const candidates = [await loaded.default, loaded.default?.default, loaded];
  const app = candidates.find(hasCore) as Handler | undefined;
  if (app) return { app, exports: loaded };
  const fault =
    "default" in loaded ? "has a default export that is not a Handler" : "has no default export";
  throw new Failure(`${file} ${fault}. End it with: export default app;`);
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
  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  return (text) => {
    process.stdout.write = write;
    write(`${text}\n`);
  };
}
