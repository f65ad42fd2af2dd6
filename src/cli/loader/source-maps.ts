import { SourceMap, type SourceMapping } from "node:module";
import { pathToFileURL } from "node:url";
import remapping, { type SourceMapInput } from "@jridgewell/remapping";

const maps = new Map<string, SourceMap>();

/**
 * Lets stacks and debuggers show the source of compiled code. `steps` are the compilers' maps, the
 * last one first. They know nothing of the first line of `code`.
 */
export function withSourceMap(code: string, file: string, steps: readonly unknown[]): string {
  const { mappings } = remapping(steps as SourceMapInput[], () => null);
  const sources = [pathToFileURL(file).href];
  const json = JSON.stringify({ version: 3, sources, names: [], mappings: `;${mappings}` });
  if (maps.size === 0) mapStacks();
  maps.set(file, new SourceMap(JSON.parse(json)));
  return `${code}\n//# sourceMappingURL=data:application/json;base64,${btoa(json)}`;
}

/** Node maps only what it loads itself. */
function mapStacks(): void {
  const earlier = Error.prepareStackTrace;
  Error.prepareStackTrace = (error, sites) => {
    const lines = (): string => sites.map((site) => `\n    at ${site}`).join("");
    const stack = earlier?.(error, sites) ?? Error.prototype.toString.call(error) + lines();
    if (typeof stack !== "string") return stack;
    return stack.replace(/(?<=^ +at (?:async |.*? \()?)(?:[A-Za-z]:\\|\/).*:\d+:\d+/gm, inSource);
  };
}

function inSource(place: string): string {
  const [, file = "", line, column] = /(.*):(\d+):(\d+)/.exec(place) ?? [];
  const entry = maps.get(file)?.findEntry(Number(line) - 1, Number(column) - 1);
  const { originalLine, originalColumn = 0 }: Partial<SourceMapping> = entry ?? {};
  return originalLine === undefined ? place : `${file}:${originalLine + 1}:${originalColumn + 1}`;
}
