import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import type { OutputFile } from "./targets.js";

interface Manifest {
  readonly dependencies?: object;
  readonly optionalDependencies?: object;
  readonly peerDependencies?: object;
  readonly peerDependenciesMeta?: Record<string, { optional?: boolean }>;
}

const IN_PACKAGE = /^(.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+))/;
const FINDS_ITS_FILES =
  /\b__(dir|file)name\b|\bimport\.meta\.(url|dirname|filename|resolve)\b|\brequire\.resolve\(/;
const FOR_A_PLATFORM = /\b(linux|darwin|win32)/;
const NOT_NEEDED = /\.(d\.[cm]?ts|map)$/;

const manifests = new Map<string, Manifest>();

function manifestOf(folder: string): Manifest {
  const path = join(folder, "package.json");
  if (!manifests.has(folder))
    manifests.set(folder, existsSync(path) ? JSON.parse(readFileSync(path, "utf8").trim()) : {});
  return manifests.get(folder) as Manifest;
}

export function packageNameOf(file: string): string | undefined {
  return IN_PACKAGE.exec(file)?.[2]?.replace("\\", "/");
}

/** The real folder of the package that a name means in a folder. */
export function packageFolder(name: string, from: string): string | undefined {
  const path = join(from, "node_modules", name);
  if (existsSync(join(path, "package.json"))) return realpathSync(path);
  return dirname(from) === from ? undefined : packageFolder(name, dirname(from));
}

/** Whether a file is the app's, or that of a plugin, whose `files()` are copied like the app's. */
export function isOwnCode(file: string): boolean {
  const folder = IN_PACKAGE.exec(file)?.[1];
  if (folder === undefined) return true;
  const { dependencies, peerDependencies } = manifestOf(folder);
  return "wholly" in { ...dependencies, ...peerDependencies };
}

/** Whether a package's file shows that it has native code, or looks for files beside itself. */
export function needsItsFolder(file: string, source: string): boolean {
  const folder = IN_PACKAGE.exec(file)?.[1] as string;
  const optional = Object.keys(manifestOf(folder).optionalDependencies ?? {});
  return (
    file.endsWith(".node") ||
    FINDS_ITS_FILES.test(source) ||
    optional.some((name) => FOR_A_PLATFORM.test(name)) ||
    existsSync(join(folder, "binding.gyp"))
  );
}

/** Whether the project lists a package for production. */
export function isDependency(name: string): boolean {
  return Object.hasOwn(manifestOf(process.cwd()).dependencies ?? {}, name);
}

/** The peers that a package gets from the app. Both must use one copy, so these are not bundled either. */
export function peersOf(folder: string): string[] {
  const { peerDependencies = {}, peerDependenciesMeta = {} } = manifestOf(folder);
  // Knex lists its drivers only as optional.
  return Object.keys({ ...peerDependencies, ...peerDependenciesMeta }).filter(
    (name) => !peerDependenciesMeta[name]?.optional || isDependency(name),
  );
}

/** Lays packages out with all that they depend on, as npm would. It gives their folders by their new paths. */
export function layOut(roots: ReadonlyMap<string, string>): Map<string, string> {
  const placed = new Map(Array.from(roots, ([name, folder]) => [`node_modules/${name}`, folder]));
  // A map's iterator also gives what is added on the way, so each level is settled before the next.
  for (const [place, folder] of placed) {
    const { dependencies, optionalDependencies } = manifestOf(folder);
    for (const name of [
      ...Object.keys({ ...dependencies, ...optionalDependencies }),
      ...peersOf(folder),
    ]) {
      const wanted = packageFolder(name, folder);
      if (wanted === undefined) continue;
      const levels = `${place}/node_modules/`.split(/(?<=node_modules\/)/);
      const tried = levels.map((_, at) => levels.slice(0, levels.length - at).join("") + name);
      const seen = tried.map((each) => placed.get(each)).find(Boolean);
      if (seen !== wanted) placed.set((seen ? tried[0] : tried.at(-1)) as string, wanted);
    }
  }
  return placed;
}

/** A package's files, without the packages inside it. */
export function* filesOfPackage(folder: string, place: string, isTop = true): Iterable<OutputFile> {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const { name } = entry;
    if ((isTop && name === "node_modules") || /^\.(git|env)/.test(name) || NOT_NEEDED.test(name))
      continue;
    const file = join(folder, name);
    const stats = statSync(file, { throwIfNoEntry: false });
    if (entry.isDirectory()) yield* filesOfPackage(file, `${place}/${name}`, false);
    else if (stats?.isFile())
      yield {
        path: `${place}/${name}`,
        body: readFileSync(file),
        isExecutable: (stats.mode & 0o100) !== 0,
      };
  }
}
