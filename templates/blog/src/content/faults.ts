export interface Fault {
  file: string;
  line: number;
  reason: string;
}

let printed = "";

/** Throws the first fault. Logs keep an error on one line, so several are also printed as a list, once. */
export function report(faults: Fault[]): void {
  const all = [...faults]
    .sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line)
    .map(({ file, line, reason }) => `content/${file}:${line}: ${reason}`.replace(/\p{Cc}/gu, "?"));
  const lines = [...new Set(all)];
  const list = lines.join("\n");
  if (lines.length > 1 && list !== printed) console.error(`${list}\n`);
  printed = list;
  if (lines.length === 0) return;
  const more = lines.length > 1 ? ` The output lists all ${lines.length} faults.` : "";
  const error = new Error(lines[0] + more);
  // A stack would point to this code, which is not at fault.
  throw Object.assign(error, { stack: String(error) });
}
