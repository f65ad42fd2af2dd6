import { parseCall } from "./command.js";
import { ENV_FLAG, loadEnv } from "./env-file.js";
import { withApp } from "./load-app.js";
import { printResult } from "./output.js";

export const help = `Usage: wholly routes <app> [options]

Prints a table of the app's routes: method, pattern and name. A route with paths
has a row for each pattern, with its locales.

  --env-file <file>  Variables to load; may be repeated

Example:
  wholly routes app.ts`;

export async function run(args: string[]): Promise<number> {
  const { target, flags } = parseCall(args, ENV_FLAG, { name: "app" });
  loadEnv(flags["env-file"]);
  const routes = await withApp(target, ({ app }) =>
    Array.from(app.walk()).flatMap(({ methods, host = "", pattern, paths = {}, name = "" }) => {
      const patterns = [...new Set(Object.values(paths))];
      return (patterns.length > 0 ? patterns : [pattern]).map((each) => {
        const locales = Object.keys(paths).filter((locale) => paths[locale] === each);
        const note = locales.length > 0 ? ` (${locales.join(", ")})` : "";
        return {
          method: methods.join(",").replace("*", "ALL"),
          pattern: host + app.core.basePath + each + note,
          name,
        };
      });
    }),
  );
  const rows = [{ method: "METHOD", pattern: "PATTERN", name: "NAME" }, ...routes];
  const widthOf = (column: "method" | "pattern"): number =>
    rows.reduce((width, row) => Math.max(width, row[column].length), 0) + 2;
  const [methodWidth, patternWidth] = [widthOf("method"), widthOf("pattern")];
  const lines = rows.map(({ method, pattern, name }) =>
    (method.padEnd(methodWidth) + pattern.padEnd(patternWidth) + name).trimEnd(),
  );
  printResult(lines.join("\n"));
  return 0;
}
