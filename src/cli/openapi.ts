import { readFileSync } from "node:fs";
import { type OpenApiOptions, openapi } from "../extras/openapi/document.js";
import { Failure, parseCall } from "./command.js";
import { ENV_FLAG, loadEnv } from "./env-file.js";
import { reserveStdout, withApp } from "./load-app.js";
import { machineFault, throwIfOfMachine } from "./machine.js";
import { replaceFile } from "./output.js";

export const help = `Usage: wholly openapi <app> [options]

Prints the app's OpenAPI 3.1 document as JSON. If the module exports
openapiOptions, they are passed to openapi(); flags win over them.

  --out <file>             Write it to a file instead
  --title <title>          Default: the name in package.json
  --api-version <version>  Default: the version in package.json
  --env-file <file>        Variables to load; may be repeated

Example:
  wholly openapi app.ts --title "Notes" --out openapi.json`;

const FLAGS = {
  out: { type: "string" },
  title: { type: "string" },
  "api-version": { type: "string" },
  ...ENV_FLAG,
} as const;

export async function run(args: string[]): Promise<number> {
  const { target, flags } = parseCall(args, FLAGS, { name: "app" });
  loadEnv(flags["env-file"]);
  const { name = "API", version = "0.0.0" } = readProject();
  const print = reserveStdout();
  const json = await withApp(target, ({ app, exports }) => {
    const own: OpenApiOptions = { title: name, version, ...Object(exports.openapiOptions) };
    const info = { title: flags.title ?? own.title, version: flags["api-version"] ?? own.version };
    try {
      return JSON.stringify(openapi(app, { ...own, ...info }), null, 2);
    } catch (error) {
      throw new Failure((error as Error).message);
    }
  });
  if (flags.out === undefined) print(json);
  else save(flags.out, `${json}\n`);
  return 0;
}

function save(file: string, text: string): void {
  try {
    replaceFile(file, text);
  } catch (error) {
    const isLost = Object(error).code === "ENOENT";
    const reason = isLost ? "Its folder does not exist." : (error as Error).message;
    throw new Failure(`Cannot write ${file}. ${machineFault(error) ?? reason}`);
  }
}

function readProject(): { name?: string; version?: string } {
  try {
    return JSON.parse(readFileSync("package.json", "utf8"));
  } catch (error) {
    throwIfOfMachine(error);
    // Outside a project, the flags or the defaults name the API.
    return {};
  }
}
