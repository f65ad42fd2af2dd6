import { SourceMap } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { type AnyNode, parse } from "acorn";
import { full, simple } from "acorn-walk";
import type { Plugin } from "esbuild";
import { metaAt } from "../../drivers/built/places.js";
import { Failure } from "../command.js";
import { Constants, Export, member, UNKNOWN } from "./constants.js";
import { isOwnCode, packageFolder, peersOf } from "./packages.js";
import { inProject, META_OF, type Sources } from "./sources.js";

interface Place {
  readonly file: string;
  /** The file and line. */
  readonly place: string;
}

/** A text or URL in the app's own code, which may name a package or a path for a library. */
export interface Name extends Place {
  readonly value: string | URL;
  readonly isByModule: boolean;
}

/** A call of something from this package, or from Node that takes a path. Values are as `Constants` gives them. */
export interface Call extends Place {
  readonly name: string;
  readonly values: readonly unknown[];
  /** The first value, or its default, if that is a path. */
  readonly path: string | URL | undefined;
  /** Whether that path starts from a module's own place. */
  readonly isByModule: boolean;
  /** Every path that the arguments are made of, such as `uploads` for `join(UPLOADS, name)`. */
  readonly pieces: readonly (string | URL)[];
}

/** What the text of an app tells of it. The app is not run, because it may need secrets and connections. */
export class Scan {
  readonly names: readonly Name[];
  readonly #calls: readonly Call[];
  readonly #code: string;

  constructor(calls: readonly Call[], names: readonly Name[], code: string) {
    this.names = names;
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
  const { outputFiles, metafile, warnings } = await joinModules(sources, inline);
  sources.isScanned = true;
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
  const placeOf = ({ loc }: AnyNode): Place => {
    const { line = 1, column = 0 } = loc?.start ?? {};
    const { originalSource = "", originalLine } = Object(map.findEntry(line - 1, column));
    const file = decodeURIComponent(originalSource);
    return { file, place: `${file}:${originalLine + 1}` };
  };
  const calls: Call[] = [];
  const names: Name[] = [];
  const noteName = (node: AnyNode): void => {
    const place = placeOf(node);
    if (place.file === "" || !isOwnCode(resolve(place.file))) return;
    isByModule = false;
    const value = constants.valueOf(node);
    if (isPath(value)) names.push({ ...place, value, isByModule });
  };
  full(
    program,
    (node) =>
      /^(Literal|TemplateLiteral|(Call|New|Binary)Expression)$/.test(node.type) && noteName(node),
  );
  const note = (node: AnyNode, called: unknown, args: readonly AnyNode[] | undefined): void => {
    if (!(called instanceof Export)) return;
    const values = args?.map((each) => constants.valueOf(each)) ?? [UNKNOWN];
    isByModule = false;
    const path = [args?.[0] && constants.defaultOf(args[0])].find(isPath);
    const call = {
      name: called.name,
      ...placeOf(node),
      values,
      path,
      isByModule,
    };
    const pieces: unknown[] = [];
    for (const each of args?.slice(0, 2) ?? [])
      full(each, (piece) =>
        pieces.push(
          piece.type === "TemplateElement" ? piece.value.cooked : constants.defaultOf(piece),
        ),
      );
    calls.push({ ...call, pieces: pieces.filter(isPath) });
  };
  // The bundler has replaced such an import by a list of the files that fit, which is empty.
  for (const { id, location } of warnings) {
    const { file = "" } = location ?? {};
    const call = { name: "import", file, place: file, values: [], path: undefined };
    if (id === "empty-glob") calls.push({ ...call, isByModule: false, pieces: [] });
  }
  simple(program, {
    CallExpression: (node) => note(node, constants.valueOf(node.callee), node.arguments),
    NewExpression: (node) => note(node, constants.valueOf(node.callee), node.arguments),
    ImportExpression: (node) =>
      node.source.type === "Literal" || note(node, new Export("import"), [node.source]),
    Class: (node) =>
      node.superClass && note(node as AnyNode, constants.valueOf(node.superClass), undefined),
  });
  return new Scan(calls, names, code);
}

function isPath(value: unknown): value is string | URL {
  return typeof value === "string" || value instanceof URL;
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
