import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { Folder } from "../../drivers/node/folder.js";
import { localPath } from "../../util/local-path.js";
import { Failure } from "../command.js";
import { member } from "./constants.js";
import { isOwnCode } from "./packages.js";
import type { Call, Name, Scan } from "./scan.js";
import { inProject } from "./sources.js";
import type { OutputFile } from "./targets.js";

/** These fail at the start without their folder. */
const SERVE = ["files", "loadMessages"];
const READ = ["readFile", "readdir", "createReadStream"].flatMap((name) => [name, `${name}Sync`]);
const WRITE = [
  "writeFile",
  "appendFile",
  "createWriteStream",
  "copyFile",
  "rename",
  "mkdir",
].flatMap((name) => [name, `${name}Sync`]);
/** These load code that the bundler cannot follow. */
const LOAD = ["require", "import", "Worker", "fork"];
const SECRETS = /(^|[\\/.])env(\.[^\\/]*)?$/;

export function isInside(folder: string, path: string): boolean {
  const inner = relative(folder, path);
  return inner.split(sep)[0] !== ".." && !isAbsolute(inner);
}

/** The project's files that the function reads. They keep their places among each other and the modules. */
export class Copies {
  readonly warnings: readonly string[];
  /** By each file or folder, the dotfiles in it that count. */
  readonly #dotfiles = new Map<string, string[]>();
  readonly #out: string;
  readonly #written: readonly string[];
  readonly #root: string;

  /** `out` is the whole path of the output. */
  constructor(scan: Scan, included: readonly string[], out: string) {
    this.#out = out;
    const own = (names: string[]): Call[] =>
      scan.calls(...names).filter(({ file }) => isOwnCode(resolve(file)));
    this.#written = own(WRITE).flatMap(({ pieces }) =>
      pieces.filter((each) => each !== "" && each !== "/").map((each) => resolve(localPath(each))),
    );
    for (const path of included) {
      if (!this.#add(resolve(path)))
        throw new Failure(`--include names ${path}, which does not exist.`);
    }
    const doubts = own([...SERVE, ...READ, ...LOAD]).flatMap((call) => {
      const doubt = SERVE.includes(call.name)
        ? this.#addServed(call)
        : READ.includes(call.name)
          ? this.#addRead(call)
          : this.#addLoaded(call);
      // With --include, the user has seen to what the source does not show.
      const isSeenTo = included.length > 0 && doubt?.endsWith("--include.");
      return doubt === undefined || isSeenTo ? [] : `${call.place}: ${doubt}`;
    });
    const doubted = new Set(doubts.map((each) => each.split(": ")[0]));
    const others = scan.names.flatMap((name) =>
      doubted.has(name.place) ? [] : (this.#doubtAbout(name) ?? []),
    );
    this.warnings = [...new Set([...doubts, ...others])];
    let root = process.cwd();
    while (!this.paths.every((path) => isInside(root, path)) && dirname(root) !== root)
      root = dirname(root);
    this.#root = root;
  }

  get paths(): string[] {
    return [...this.#dotfiles.keys()];
  }

  /** Where the working folder lies in the output, with a trailing slash. */
  get project(): string {
    return `${this.#placeOf(process.cwd()) || "."}/`;
  }

  /** Without the links and dotfiles that `files()` would not serve, which could take a secret along. */
  *filesOf(path: string): Iterable<OutputFile> {
    if (!statSync(path).isDirectory())
      return yield { path: this.#placeOf(path), body: readFileSync(path) };
    const dotfiles = this.#dotfiles.get(path) ?? [];
    let isEmpty = true;
    for (const segments of new Folder(path, (name) => dotfiles.includes(name)).list(() => {})) {
      const file = join(path, ...segments);
      if (isInside(this.#out, file)) continue;
      isEmpty = false;
      yield { path: this.#placeOf(file), body: readFileSync(file) };
    }
    if (isEmpty) yield { path: this.#placeOf(join(path, ".keep")), body: "" };
  }

  // Each of these gives a warning, if the output may lack something.

  #addServed({ name, values, path, isByModule }: Call): string | undefined {
    if (path === undefined)
      return `The source does not show which folder ${name}() gets, so none is copied. If it is part of the project, name it with --include.`;
    const whole = resolve(localPath(path));
    // Any other path is the machine's, such as that of a volume.
    if (!isByModule && isAbsolute(`${path}`) && !isInside(process.cwd(), whole)) return undefined;
    if (!isByModule && this.#written.some((each) => isInside(whole, each)))
      return `The app writes to ${inProject(whole)}, so that is not copied. It has to be in the working folder.`;
    if (!this.#add(whole, member(values[1], "dotfiles")))
      return `${inProject(whole)} does not exist, so it is not copied for ${name}().`;
    if (name !== "files" || member(values[1] ?? {}, "include") === undefined) return undefined;
    return `All of ${inProject(whole) || "the project"} is copied, also what an include function of files() leaves out. Keep secrets elsewhere.`;
  }

  #addRead({ name, path, isByModule }: Call): string | undefined {
    if (path === undefined)
      return isByModule
        ? `The source does not show which file ${name}() reads. Name it with --include.`
        : undefined;
    const whole = resolve(localPath(path));
    if (SECRETS.test(whole) || !existsSync(whole) || (!isByModule && isAbsolute(`${path}`)))
      return undefined;
    if (isByModule && !isInside(whole, process.cwd())) return void this.#add(whole);
    const what = isByModule ? "the whole project" : `${inProject(whole)} in the working folder`;
    return `${name}() reads ${what}, which is not copied. Name what it needs with --include.`;
  }

  #addLoaded({ name, file, path }: Call): string | undefined {
    // A package is copied with the external ones.
    if (name === "require" && typeof path === "string" && !path.startsWith(".")) return undefined;
    const isData = name === "require" && `${path}`.endsWith(".json");
    if (isData && this.#add(resolve(file, "..", `${path}`))) return undefined;
    return `The bundler cannot follow this ${name}(). Import the module by a plain name, or name its JavaScript files with --include.`;
  }

  /** A library may read it, as one for templates does, or write it, as a database does. Only the user knows. */
  #doubtAbout({ file, place, value, isByModule }: Name): string | undefined {
    if (!isByModule && !/^\.\/[\w./-]+$/.test(`${value}`)) return undefined;
    if (value instanceof URL && value.protocol !== "file:") return undefined;
    const whole = resolve(localPath(value));
    const isKnown = [...this.paths, ...this.#written].some(
      (each) => isInside(each, whole) || isInside(whole, each),
    );
    if (isKnown || isInside(whole, resolve(file)) || SECRETS.test(whole) || !existsSync(whole))
      return undefined;
    const advice = isByModule
      ? ""
      : " Such a path starts from the working folder, so start the server in the output.";
    return `${place}: ${inProject(whole)} is not copied. If the app reads it, add --include ${inProject(whole)}.${advice}`;
  }

  #add(path: string, dotfiles?: unknown): boolean {
    if (isInside(this.#out, path))
      throw new Failure(
        `The app reads ${inProject(path)}, which lies in the output. Choose another --out.`,
      );
    if (statSync(path, { throwIfNoEntry: false }) === undefined) return false;
    const known = this.#dotfiles.get(path) ?? [];
    this.#dotfiles.set(path, Array.isArray(dotfiles) ? [...known, ...dotfiles] : known);
    return true;
  }

  #placeOf(path: string): string {
    return relative(this.#root, path).replaceAll(sep, "/");
  }
}
