import { closeSync, openSync } from "node:fs";
import { devNull } from "node:os";
import { causesOf } from "../util/causes.js";
import { Failure } from "./command.js";

const NO_DESCRIPTORS = "No file descriptors are left. Raise the limit with ulimit -n";
const MEANINGS: Readonly<Record<string, string>> = {
  EMFILE: NO_DESCRIPTORS,
  ENFILE: NO_DESCRIPTORS,
  ENOSPC: "The disk is full",
  EDQUOT: "The disk quota is used up",
  EFBIG: "The limit on a file's size is reached",
  ENOMEM: "The machine is out of memory",
  EIO: "The disk has failed",
};

/** What is wrong with the machine, if that is the cause of an error. */
export function machineFault(error: unknown): string | undefined {
  for (const { message } of causesOf(error).toReversed()) {
    const [, said, code = ""] = /\b((E[A-Z]+): .*)/.exec(message) ?? [];
    const meaning = MEANINGS[code] ?? MEANINGS[Object(error).code];
    if (meaning) return `${meaning} (${said ?? message}).`;
  }
  // Node and others take a file that they cannot open for one that is missing.
  try {
    closeSync(openSync(devNull, "r"));
  } catch (probe) {
    if (MEANINGS[Object(probe).code] === NO_DESCRIPTORS) return `${NO_DESCRIPTORS}.`;
  }
  return undefined;
}

/** For a `catch` that would otherwise blame a file, or go on without it. */
export function throwIfOfMachine(error: unknown): void {
  const fault = machineFault(error);
  if (fault) throw new Failure(fault, { cause: error });
}
