import { readFileSync } from "node:fs";
import { parseEnv } from "node:util";
import { HttpError } from "../core/errors/http-error.js";
import { decodeText } from "../util/charset.js";
import { Failure } from "./command.js";
import { throwIfOfMachine } from "./machine.js";

export const ENV_FLAG = { "env-file": { type: "string", multiple: true } } as const;

/** The variables of some files, of which the last wins. A byte-order mark and UTF-16 are understood. */
export function readEnv(files: readonly string[]): Record<string, string> {
  const variables: Record<string, string> = {};
  for (const file of files) {
    try {
      Object.assign(variables, parseEnv(decodeText(readFileSync(file), undefined, HttpError)));
    } catch (error) {
      throwIfOfMachine(error);
      const { code, syscall, message } = Object(error);
      const reason = syscall ? message : "it is no text file in UTF-8";
      throw new Failure(
        `Cannot read ${file}: ${code === "ENOENT" ? "it does not exist" : reason}.`,
      );
    }
  }
  return variables;
}

/** What is set already wins, as with Node's own flag. */
export function loadEnv(files: readonly string[] = []): void {
  for (const [name, value] of Object.entries(readEnv(files))) process.env[name] ??= value;
}
