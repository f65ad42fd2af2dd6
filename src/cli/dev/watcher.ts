import { type FSWatcher, readdirSync, type Stats, statSync, watch } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";

/** Editors' swap files and backups, and folders that only tools write to. */
const NOISE = /^(\.git|node_modules|\.DS_Store|4913|\.?#.*|.*(~|\.sw[a-p]|\.tmp|___jb_\w+___))$/;

/**
 * Watches files and whole folders. It always listens to the folder around a file, because an editor
 * that saves by renaming replaces the file, and a watch on that would end with the first save.
 */
export class Watcher {
  /** While the app is broken, any new source file beside a known one may be what it lacks. */
  hearsNeighbours = false;
  readonly #onChange: (path: string) => void;
  readonly #paths = new Set<string>();
  /** The folders in which every file counts. */
  readonly #whole = new Set<string>();
  readonly #watches = new Map<string, { readonly watch: FSWatcher; readonly identity: string }>();
  readonly #warned = new Set<unknown>();

  constructor(onChange: (path: string) => void) {
    this.#onChange = onChange;
  }

  /** Adds a file or a folder, which need not exist. One that has changed since `loadedAt` counts at once. */
  add(given: string, loadedAt = Infinity): void {
    const path = resolve(given);
    if (this.#paths.has(path)) return;
    this.#paths.add(path);
    this.#cover(path);
    const changedAt = statOf(path)?.mtimeMs ?? 0;
    if (changedAt > loadedAt && changedAt <= Date.now()) this.#onChange(path);
  }

  /** Takes in the folders that were made or replaced since. */
  renew(): void {
    for (const path of this.#paths) this.#cover(path);
  }

  #cover(path: string): void {
    // Also the folders above it in the project, to notice if one of them is moved or replaced.
    let folder = dirname(path);
    for (; folder.startsWith(process.cwd() + sep); folder = dirname(folder)) this.#listen(folder);
    this.#listen(folder);
    if (statOf(path)?.isDirectory()) this.#coverWhole(path);
  }

  #coverWhole(folder: string): void {
    this.#whole.add(folder);
    if (!this.#listen(folder)) return;
    try {
      for (const entry of readdirSync(folder, { withFileTypes: true })) {
        if (entry.isDirectory() && !NOISE.test(entry.name))
          this.#coverWhole(join(folder, entry.name));
      }
    } catch (error) {
      this.#warn(folder, error);
    }
  }

  #listen(folder: string): boolean {
    const stats = statOf(folder);
    const identity = identityOf(stats);
    const known = this.#watches.get(folder);
    if (known?.identity === identity) return true;
    known?.watch.close();
    this.#watches.delete(folder);
    if (stats === undefined) return false;
    try {
      const listening = watch(folder, (_, name) => name && this.#hear(folder, name));
      this.#watches.set(folder, { watch: listening.on("error", () => {}), identity });
      return true;
    } catch (error) {
      this.#warn(folder, error);
      return false;
    }
  }

  /** Once for each cause, since every reload tries again, and a limit stops many folders. */
  #warn(folder: string, error: unknown): void {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === "ENOENT" || this.#warned.has(code)) return;
    this.#warned.add(code);
    console.error(`wholly: Cannot watch ${folder}. ${message}`);
  }

  #hear(folder: string, name: string): void {
    const path = join(folder, name);
    const isSource = /^[^.]+$|\.([cm]?[jt]sx?|json)$/.test(name);
    const isWanted = this.#whole.has(folder) || (this.hearsNeighbours && isSource);
    const isMoved =
      this.#watches.has(path) && this.#watches.get(path)?.identity !== identityOf(statOf(path));
    if (this.#paths.has(path) || isMoved || (isWanted && !NOISE.test(name))) this.#onChange(path);
  }
}

function identityOf(stats: Stats | undefined): string {
  return `${stats?.ino} ${stats?.birthtimeMs}`;
}

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}
