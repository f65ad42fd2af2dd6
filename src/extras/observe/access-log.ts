import type { AnyContext, Context, Observer, Outcome } from "../../index.js";
import { checkOptionNames } from "../../util/options.js";
import { printable } from "../../util/printable.js";
import { surviveStdioErrors } from "../../util/stdio.js";
import { routeLabel } from "./labels.js";

type Fields = Record<string, unknown>;

/** The options of `accessLog`. */
export interface AccessLogOptions {
  /** Takes each entry in place of `write`, as pino does. */
  readonly logger?: { info(entry: Fields, message: string): void };
  /** Default: `"pretty"` on a terminal, else `"json"`. */
  readonly format?: "json" | "pretty";
  /** Takes each line, without its line break. Default: standard output. */
  readonly write?: (line: string) => void;
  /** Leaves requests out, such as probes. */
  readonly skip?: (c: Context, outcome: Outcome) => boolean;
}

/** Adds fields to this request's entries in the access log and in `c.log`. */
export function logFields(c: AnyContext, fields: Readonly<Fields>): void {
  Object.assign(c.logFields, fields);
}

/**
 * One entry for each request. The query is left out, because it may hold secrets.
 *
 * @example
 * const app = new Handler({ observers: [accessLog({ skip: (c) => c.path === "/livez" })] });
 */
export function accessLog(options: AccessLogOptions = {}): Observer {
  checkOptionNames(options, ["logger", "format", "write", "skip"], "accessLog");
  const { logger, skip, write = (line: string) => console.log("%s", line) } = options;
  surviveStdioErrors();
  const isTerminal = options.write === undefined && globalThis.process?.stdout?.isTTY === true;
  const format = options.format ?? (isTerminal ? "pretty" : "json");
  const colours = isTerminal && !process.env.NO_COLOR;
  return {
    commit(c, outcome) {
      if (skip?.(c, outcome)) return;
      const entry = entryOf(c, outcome);
      if (logger) logger.info(entry, "request");
      else if (format === "pretty") write(prettyLine(entry, c.logFields, colours));
      else write(printable(toJson({ time: timeNow(), ...entry })));
    },
  };
}

let latest = { at: 0, text: new Date(0).toISOString() };

/** A busy server writes many entries in one millisecond. */
function timeNow(): string {
  const at = Date.now();
  if (at !== latest.at) latest = { at, text: new Date(at).toISOString() };
  return latest.text;
}

function entryOf(c: Context, { status, bytes, duration, disconnected }: Outcome): Fields {
  const entry = {
    requestId: c.id,
    method: c.method,
    route: routeLabel(c),
    path: c.originalUrl.split("?", 1)[0],
    status,
    bytes,
    duration: Math.round(duration * 100) / 100,
    ip: c.ip,
    disconnected: disconnected || undefined,
  };
  return Object.keys(c.logFields).length > 0 ? { ...entry, ...c.logFields, ...entry } : entry;
}

function prettyLine(entry: Fields, fields: Fields, colours: boolean): string {
  const { method, path, status, duration, bytes, requestId, disconnected } = entry;
  const colour = Number(status) >= 500 ? 31 : Number(status) >= 400 ? 33 : 32;
  const rest = [
    `${duration} ms ${bytes} B ${requestId}`,
    ...(disconnected ? ["disconnected"] : []),
    ...Object.entries(fields).map(([name, value]) => `${name}=${toJson(value)}`),
  ];
  return [
    new Date().toTimeString().slice(0, 8),
    printable(`${method} ${path}`),
    colours ? `\x1b[${colour}m${status}\x1b[0m` : status,
    printable(rest.join(" ")),
  ].join(" ");
}

/** Database IDs are often bigints, and must not cost the entry. */
function toJson(value: unknown): string {
  try {
    return JSON.stringify(value);
  } catch {
    return JSON.stringify(value, (_, each) => (typeof each === "bigint" ? String(each) : each));
  }
}
