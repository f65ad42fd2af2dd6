import { SourceMap } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { type AnyNode, parse } from "acorn";
import { simple } from "acorn-walk";
import type { Plugin } from "esbuild";
import { metaAt } from "../../drivers/built/places.js";
import { Failure } from "../command.js";
import { Constants, Export, member, UNKNOWN } from "./constants.js";
import { packageFolder, peersOf } from "./packages.js";
import { inProject, META_OF, type Sources } from "./sources.js";

/** A call of something from this package or from `node:fs`. Values are as `Constants` gives them. */
export interface Call {
  readonly name: string;
  /** The file and line. */
  readonly place: string;
  readonly values: readonly unknown[];
  /** The first value, or its default, if that is a path. */
  readonly path: string | URL | undefined;
  /** Whether that path starts from a module's own place. */
  readonly isByModule: boolean;
}

/** What the text of an app tells of it. The app is not run, because it may need secrets and connections. */
export class Scan {
  readonly #calls: readonly Call[];
  readonly #code: string;

  constructor(calls: readonly Call[], code: string) {
    this.#calls = calls;
    this.#code = code;
  }

  calls(...names: string[]): Call[] {
    return this.#calls.filter(({ name }) => names.includes(name));
  }

  /** Whether a name stands anywhere in the app's code or that of its packages. */
  mentions(name: string): boolean {
    return new RegExp(`\\b${name}\\b`).test(this.#code);
  }

  /** An option of each `Handler`, or nothing if one of them is made in a way that the text does not show. */
  optionOfApps(name: string): unknown[] | undefined {
    const values = this.calls("Handler").map(({ values: [options = {}] }) => member(options, name));
    return values.length === 0 || values.includes(UNKNOWN) ? undefined : values;
  }

  /** The locales of all apps, if they are known. */
  get locales(): string[] | undefined {
    const all = this.optionOfApps("locales")?.flatMap((list) => list ?? "en");
    return all?.every((each) => typeof each === "string") ? [...new Set(all)] : undefined;
  }
}

const leaveOurs: Plugin = {
  name: "leave-ours",
  setup: ({ onResolve }) => onResolve({ filter: /^wholly($|\/)/ }, () => ({ external: true })),
};

/** Joins the app's modules into one text, and reads that. This also settles which packages stay outside. */
export async function scanApp(
  sources: Sources,
  inline: (file: string) => Promise<string>,
): Promise<Scan> {
  const { outputFiles, metafile } = await joinModules(sources, inline);
  const { exports = [] } =
    Object.values(metafile.outputs).find(({ entryPoint }) => entryPoint) ?? {};
  if (!exports.includes("default")) {
    throw new Failure(
      `${inProject(sources.entry)} has no default export. End it with: export default app;`,
    );
  }
  const textOf = (name: string): string =>
    outputFiles.find(({ path }) => path.endsWith(name))?.text ?? "";
  const code = textOf("scan.js");
  const map = new SourceMap(JSON.parse(textOf("scan.js.map")));
  const program = parse(code, { ecmaVersion: "latest", sourceType: "module", locations: true });

  let isByModule = false;
  const constants = new Constants(program, {
    [META_OF]: (file: string) => {
      isByModule = true;
      return { ...metaAt(pathToFileURL(resolve(file))), env: UNKNOWN };
    },
  });
  const calls: Call[] = [];
  const note = (node: AnyNode, callee: AnyNode, args: readonly AnyNode[] | undefined): void => {
    const called = constants.valueOf(callee);
    if (!(called instanceof Export)) return;
    const { line = 1, column = 0 } = node.loc?.start ?? {};
    const { originalSource, originalLine } = Object(map.findEntry(line - 1, column));
    const values = args?.map((each) => constants.valueOf(each)) ?? [UNKNOWN];
    isByModule = false;
    const first = args?.[0] && constants.defaultOf(args[0]);
    const path = typeof first === "string" || first instanceof URL ? first : undefined;
    const place = `${decodeURIComponent(originalSource)}:${originalLine + 1}`;
    calls.push({ name: called.name, place, values, path, isByModule });
  };
  simple(program, {
    CallExpression: (node) => note(node, node.callee, node.arguments),
    NewExpression: (node) => note(node, node.callee, node.arguments),
    Class: (node) => void (node.superClass && note(node as AnyNode, node.superClass, undefined)),
  });
  return new Scan(calls, code);
}

/** A package that has to stay outside shows that only once it is read, and may not bundle at all. */
async function joinModules(
  sources: Sources,
  inline: (file: string) => Promise<string>,
): ReturnType<Sources["bundle"]> {
  const { externals } = sources;
  const known = externals.size;
  const options = { outfile: "scan.js", sourcemap: "external" } as const;
  sources.folders.clear();
  const joining = sources.bundle({ ...options, entryPoints: [sources.entry] }, [leaveOurs], inline);
  await joining.catch(() => {});
  for (const folder of sources.folders.values()) {
    for (const name of peersOf(folder))
      if (name !== "wholly" && packageFolder(name, folder)) externals.add(name);
  }
  return externals.size === known ? joining : joinModules(sources, inline);
}
