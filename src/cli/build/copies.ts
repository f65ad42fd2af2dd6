import { readFileSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { Folder } from "../../drivers/node/folder.js";
import { localPath } from "../../util/local-path.js";
import { Failure } from "../command.js";
import { member } from "./constants.js";
import type { Scan } from "./scan.js";
import { inProject } from "./sources.js";
import type { OutputFile } from "./targets.js";

/** These fail at the start without their folder. */
const NEED_A_FOLDER = ["files", "loadMessages"];
const READ = ["readFile", "readFileSync", "readdir", "readdirSync", "createReadStream"];

export function isInside(folder: string, path: string): boolean {
  const inner = relative(folder, path);
  return inner.split(sep)[0] !== ".." && !isAbsolute(inner);
}

/** The project's files that the function reads. They keep their places among each other and the modules. */
export class Copies {
  readonly warnings: string[] = [];
  /** By each file or folder, the dotfiles in it that count. */
  readonly #dotfiles = new Map<string, string[]>();
  readonly #root: string;

  constructor(scan: Scan, included: readonly string[]) {
    for (const path of included) {
      if (!this.#add(resolve(path)))
        throw new Failure(`--include names ${path}, which does not exist.`);
    }
    for (const { name, place, values, path, isByModule } of scan.calls(...NEED_A_FOLDER, ...READ)) {
      const isNeeded = NEED_A_FOLDER.includes(name);
      if (path === undefined) {
        if (isNeeded && included.length === 0)
          this.warnings.push(
            `${place}: The source does not show which folder ${name}() gets, so none is copied. If it is part of the project, name it with --include.`,
          );
        continue;
      }
      const whole = resolve(localPath(path));
      // Any other path is the machine's, such as that of a volume.
      const isOurs =
        isByModule || (isNeeded && (!isAbsolute(`${path}`) || isInside(process.cwd(), whole)));
      if (
        !isOurs ||
        /(^|[\\/])\.env\b[^\\/]*$/.test(whole) ||
        this.#add(whole, member(values[1], "dotfiles"))
      )
        continue;
      if (isNeeded)
        this.warnings.push(
          `${place}: ${inProject(whole)} does not exist, so it is not copied for ${name}().`,
        );
    }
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

  /** Only what `files()` would serve, so that no link and no dotfile takes a secret along. */
  *filesOf(path: string, out: string): Iterable<OutputFile> {
    if (!statSync(path).isDirectory())
      return yield { path: this.#placeOf(path), body: readFileSync(path) };
    const dotfiles = this.#dotfiles.get(path) ?? [];
    let isEmpty = true;
    for (const segments of new Folder(path, (name) => dotfiles.includes(name)).list(() => {})) {
      const file = join(path, ...segments);
      if (isInside(out, file)) continue;
      isEmpty = false;
      yield { path: this.#placeOf(file), body: readFileSync(file) };
    }
    if (isEmpty) yield { path: this.#placeOf(join(path, ".keep")), body: "" };
  }

  #add(path: string, dotfiles?: unknown): boolean {
    if (statSync(path, { throwIfNoEntry: false }) === undefined) return false;
    const known = this.#dotfiles.get(path) ?? [];
    this.#dotfiles.set(path, Array.isArray(dotfiles) ? [...known, ...dotfiles] : known);
    return true;
  }

  #placeOf(path: string): string {
    return relative(this.#root, path).replaceAll(sep, "/");
  }
}
