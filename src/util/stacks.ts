/** Gives the place in the source for one in compiled code. Lines and columns count from 1. */
export type InSource = (file: string, line: number, column: number) => string | undefined;

/** Has stacks name the source. Node maps only what it loads itself, and reads all maps at the start. */
export function mapStacks(inSource: InSource): void {
  const earlier = Error.prepareStackTrace;
  Error.prepareStackTrace = (error, sites) => {
    const lines = (): string => sites.map((site) => `\n    at ${site}`).join("");
    const stack = earlier?.(error, sites) ?? Error.prototype.toString.call(error) + lines();
    if (typeof stack !== "string") return stack;
    return stack.replace(
      /^( +at (?:.*? \((?=.*\)$)|(?:async )?))(.*):(\d+):(\d+)(?=\)?$)/gm,
      (frame, start, file, line, column) => {
        const place = inSource(file, Number(line), Number(column));
        return place === undefined ? frame : start + place;
      },
    );
  };
}
