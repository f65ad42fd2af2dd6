import type { InSource } from "../../util/stacks.js";

/** For a bundle on the disk. Its map is read at the first stack that anybody asks for. */
export function fromSourceMap(bundle: string): InSource {
  let map: import("node:module").SourceMap | undefined;
  return (file, line, column) => {
    if (file !== bundle) return undefined;
    try {
      const text = process.getBuiltinModule("node:fs").readFileSync;
      const { SourceMap } = process.getBuiltinModule("node:module");
      map ??= new SourceMap(JSON.parse(text(new URL(`${bundle}.map`), "utf8")));
    } catch {
      // The map was not deployed, or no descriptor is left. The stack is still worth having.
      return undefined;
    }
    const entry = map.findEntry(line - 1, column - 1);
    if (!("originalSource" in entry)) return undefined;
    return `${entry.originalSource}:${entry.originalLine + 1}:${entry.originalColumn + 1}`;
  };
}

/** The app's own part of a source map. By a line of the bundle: its column, then the source, line and column. */
export interface LineTable {
  readonly sources: readonly string[];
  readonly lines: Readonly<Record<number, readonly (readonly number[])[]>>;
}

/** For a Worker, which can read no file. `json` holds a `LineTable`. */
export function fromLineTable(json: string): InSource {
  let table: LineTable | undefined;
  return (file, line, column) => {
    if (!/(^|\/)index\.js$/.test(file)) return undefined;
    table ??= JSON.parse(json) as LineTable;
    const found = table.lines[line]?.findLast(([start = 0]) => start <= column);
    return found?.[1] === undefined
      ? undefined
      : [table.sources[found[1]], ...found.slice(2)].join(":");
  };
}
