import { SourceMap, type SourceMapping } from "node:module";
import { pathToFileURL } from "node:url";
import remapping, { type SourceMapInput } from "@jridgewell/remapping";
import { mapStacks } from "../../util/stacks.js";

const maps = new Map<string, SourceMap>();

/**
 * Lets stacks and debuggers show the source of compiled code. `steps` are the compilers' maps, the
 * last one first. They know nothing of the first line of `code`.
 */
export function withSourceMap(code: string, file: string, steps: readonly unknown[]): string {
  const { mappings } = remapping(steps as SourceMapInput[], () => null);
  const sources = [pathToFileURL(file).href];
  const json = JSON.stringify({ version: 3, sources, names: [], mappings: `;${mappings}` });
  if (maps.size === 0) mapStacks(inSource);
  maps.set(file, new SourceMap(JSON.parse(json)));
  return `${code}\n//# sourceMappingURL=data:application/json;base64,${btoa(json)}`;
}

function inSource(file: string, line: number, column: number): string | undefined {
  const entry = maps.get(file)?.findEntry(line - 1, column - 1);
  const { originalLine, originalColumn = 0 }: Partial<SourceMapping> = entry ?? {};
  return originalLine === undefined
    ? undefined
    : `${file}:${originalLine + 1}:${originalColumn + 1}`;
}
