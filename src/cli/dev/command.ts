import { existsSync } from "node:fs";
import { Failure, parseCall, wholeNumber } from "../command.js";
import { ENV_FLAG, readEnv } from "../env-file.js";
import { checkAppFile } from "../load-app.js";
import { serveInFront } from "./front.js";
import { Supervisor } from "./supervisor.js";

export const help = `Usage: wholly dev <app> [options]

Serves the app with debug on, and loads it anew when a file changes that it
imports or serves. Open pages reload by themselves, also after an edit to
content such as Markdown or an image. Not for production.

  --port <port>      Default: the PORT variable, else 3000
  --host <address>   Default: 127.0.0.1
  --watch <path>     A file or folder that the app reads only once; may be repeated
  --env-file <file>  Variables to load after those of .env; may be repeated

Example:
  wholly dev src/app.ts --watch config.yaml`;

const FLAGS = {
  port: { type: "string" },
  host: { type: "string" },
  watch: { type: "string", multiple: true },
  ...ENV_FLAG,
} as const;

const PACKAGE_FILES = ["package.json", "package-lock.json", "pnpm-lock.yaml", "yarn.lock"];

export async function run(args: string[]): Promise<undefined> {
  const { target, flags } = parseCall(args, FLAGS, { name: "app" });
  const { watch = [], "env-file": named = [], host = "127.0.0.1" } = flags;
  const givenPort = wholeNumber("port", flags.port, 0, 65_535);
  const entry = checkAppFile(target);
  const missing = watch.find((path) => !existsSync(path));
  if (missing !== undefined) throw new Failure(`Cannot watch ${missing}: it does not exist.`);

  const readFiles = (): Record<string, string> =>
    readEnv([...(existsSync(".env") ? [".env"] : []), ...named]);
  // Node reads --env-file by itself, wherever it stands. Those values must not outlive an edit.
  const ofNode = readEnv(named);
  const outer = Object.entries(process.env).filter(([name, value]) => ofNode[name] !== value);
  const environment = (): NodeJS.ProcessEnv => ({ ...readFiles(), ...Object.fromEntries(outer) });
  const port = givenPort ?? wholeNumber("port", environment().PORT || "3000", 0, 65_535);

  process.stdout.once("error", ({ message }) =>
    console.error(`wholly: Cannot write the output, and goes on without it (${message}).`),
  );
  const supervisor = new Supervisor({
    entry,
    environment,
    watched: [...watch, ".env", ...named, ...PACKAGE_FILES],
  });
  const url = await serveInFront(supervisor, { port, host });
  let isStopping = false;
  for (const signal of ["SIGINT", "SIGTERM"] as const) {
    process.on(signal, () => {
      // npm passes a Ctrl-C on, so that it comes twice.
      if (!isStopping) supervisor.stop().then(() => process.exit(0));
      isStopping = true;
    });
  }
  const { basePath = "" } = await supervisor.start();
  console.log(`Serving ${target} at ${url}${basePath}, and watching for changes`);
}
