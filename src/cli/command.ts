import { fileURLToPath } from "node:url";
import { type ParseArgsConfig, parseArgs } from "node:util";

/** A subcommand of `wholly`. */
export interface Command {
  readonly help: string;
  /** Resolves to the exit code, or to nothing if the process is to keep serving. */
  run(args: string[]): Promise<number | undefined>;
}

/** The command was called wrongly, which is exit code 2. */
export class UsageError extends Error {}

/** A failure whose message says it all, so that no stack is printed. */
export class Failure extends Error {}

/** The folder of the running copy. Whichever chunk this lands in lies two folders below it. */
export function packageRoot(): string {
  return fileURLToPath(new URL("../..", import.meta.url));
}

type Flags = NonNullable<ParseArgsConfig["options"]>;
export type Values<Of extends Flags> = {
  [Name in keyof Of]?: Of[Name] extends { type: "boolean" }
    ? boolean
    : Of[Name] extends { multiple: true }
      ? string[]
      : string;
};

/** Reads flags and the one argument of a command. Without `fallback`, that argument is required. */
export function parseCall<const Of extends Flags>(
  args: string[],
  options: Of,
  argument: { name: string; fallback?: string },
): { target: string; flags: Values<Of> } {
  let parsed: ReturnType<typeof parseArgs>;
  try {
    parsed = parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw new UsageError((error as Error).message.split(/\.\s/)[0]);
  }
  const [target = argument.fallback, extra] = parsed.positionals;
  if (target === undefined) throw new UsageError(`Missing <${argument.name}>`);
  if (extra !== undefined) throw new UsageError(`Unexpected argument "${extra}"`);
  return { target, flags: parsed.values as Values<Of> };
}

export function wholeNumber(
  flag: string,
  text: string | undefined,
  least: number,
  most: number = 2 ** 31 - 1,
): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new UsageError(
    `--${flag} takes a whole number from ${least} to ${most}, but got "${text}"`,
  );
}

export function oneOf<const Word extends string>(
  flag: string,
  text: string | undefined,
  words: readonly Word[],
): Word | undefined {
  if (text === undefined || words.includes(text as Word)) return text as Word | undefined;
  throw new UsageError(
    `--${flag} takes ${words.slice(0, -1).join(", ")} or ${words.at(-1)}, but got "${text}"`,
  );
}
