import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import {
  createFilesMatcher,
  createPathsMatcher,
  getTsconfig,
  parseTsconfig,
  type TsConfigJson,
  type TsConfigResult,
} from "get-tsconfig";
import { throwIfOfMachine } from "../machine.js";

export type CompilerOptions = TsConfigJson.CompilerOptions;

export interface Tsconfig {
  readonly path?: string;
  readonly options: CompilerOptions;
  /** Where `paths` and `baseUrl` say that a module may be. */
  pathsFor(specifier: string): readonly string[];
}

export const NONE: Tsconfig = {
  options: { experimentalDecorators: true, emitDecoratorMetadata: true },
  pathsFor: () => [],
};

/**
 * Gives each file of an app its tsconfig. As for tsc, that is the referenced project which includes
 * the file, and otherwise the app's own.
 */
export function tsconfigsOf(
  entry: string,
  onFile?: (path: string) => void,
): (file: string) => Tsconfig {
  const seen = new Set<string>();
  const projectsOf = (read: () => TsConfigResult | null): Project[] => {
    try {
      const found = read();
      if (!found || seen.has(resolve(found.path))) return [];
      seen.add(resolve(found.path));
      onFile?.(found.path);
      const referenced = (found.config.references ?? []).flatMap(({ path }) =>
        projectsOf(() => readReference(resolve(dirname(found.path), path))),
      );
      return [...referenced, projectOf(found)];
    } catch (error) {
      throwIfOfMachine(error);
      // An app can run without what it extends, which is often not installed in production.
      console.error(`wholly: A tsconfig.json of ${entry} is ignored. ${(error as Error).message}`);
      return [];
    }
  };
  const projects = projectsOf(() => getTsconfig(dirname(entry)));
  if (projects.length < 2) return () => projects[0] ?? NONE;
  const including = (file: string): Project | undefined =>
    projects.find((project) => project.includes(file));
  const own = including(entry) ?? (projects.at(-1) as Project);
  return (file) => including(file) ?? own;
}

interface Project extends Tsconfig {
  includes(file: string): unknown;
}

function projectOf(found: TsConfigResult): Project {
  return {
    path: found.path,
    options: found.config.compilerOptions ?? {},
    pathsFor: createPathsMatcher(found) ?? NONE.pathsFor,
    includes: createFilesMatcher(found),
  };
}

/** One that is missing, such as that of the tests in a deployed app, has no files to load either. */
function readReference(given: string): TsConfigResult | null {
  const path = given.endsWith(".json") ? given : join(given, "tsconfig.json");
  return existsSync(path) ? { path, config: parseTsconfig(path) } : null;
}
