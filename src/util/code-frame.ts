import type { ErrorCause } from "./causes.js";

/** A place in a source file. Both numbers count from 1. */
export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

const FRAME =
  /^at (?:.*?\()?(?:async )?((?:file:\/\/)?(?:\/|[A-Za-z]:[\\/]).*\.[cm]?[jt]sx?):(\d+):(\d+)\)?$/;
const CONTEXT = 2;
const MAX_WIDTH = 200;

/** Adds the failing line of the app's own source to a cause, where the runtime can read files. */
export function withCode(cause: ErrorCause): ErrorCause {
  const url = globalThis.process?.getBuiltinModule?.("node:url");
  if (url === undefined) return cause;
  for (const frame of cause.stack) {
    const [, where, line, column] = FRAME.exec(frame) ?? [];
    if (where === undefined || /[\\/]node_modules[\\/]/.test(where) || isOurs(where)) continue;
    const file = where.startsWith("file:") ? url.fileURLToPath(where) : where;
    const code = codeAt({ file, line: Number(line), column: Number(column) });
    if (code !== undefined) return { ...cause, code };
  }
  return cause;
}

/** A linked package lies outside node_modules. In a bundle, this file is not in `chunks`. */
function isOurs(where: string): boolean {
  const dist = /^(.*\/dist\/)chunks\//.exec(import.meta.url ?? "")?.[1];
  return dist !== undefined && where.startsWith(dist);
}

/** The place's file and line, and the lines around it with that one marked. */
export function codeAt({ file, line }: Place): string | undefined {
  let lines: string[];
  try {
    lines = process.getBuiltinModule("node:fs").readFileSync(file, "utf8").split(/\r?\n/);
  } catch {
    return undefined;
  }
  const first = Math.max(line - CONTEXT, 1);
  const width = `${line + CONTEXT}`.length;
  const shown = lines.slice(first - 1, line + CONTEXT).map((text, at) => {
    const number = first + at;
    return `${number === line ? ">" : " "} ${`${number}`.padStart(width)} | ${text.slice(0, MAX_WIDTH)}`;
  });
  return [`${file}:${line}`, ...shown].join("\n");
}
