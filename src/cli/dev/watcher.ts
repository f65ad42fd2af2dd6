import { type FSWatcher, readdirSync, type Stats, statSync, watch } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";

/** Editors' swap files and backups, and folders that only tools write to. */
const NOISE = /^(\.git|node_modules|\.DS_Store|4913|\.?#.*|.*(~|\.sw[a-p]|\.tmp|___jb_\w+___))$/;

/** An editor's save is several events. */
export const QUIET_MS = 20;

/** Once for each cause, since every reload tries again, and a limit stops many folders. */
const warned = new Set<unknown>();

/** How much of a whole folder counts. */
interface Extent {
  readonly skipped?: RegExp;
  readonly maxFolders?: number;
}

type Listener = (path: string, isFolder: boolean) => void;

/** Whether an import could mean this file or folder. */
export function isSource(path: string): boolean {
  return /^[^.]+$|\.([cm]?[jt]sx?|json)$/.test(basename(path));
}

/**
 * Watches files and whole folders. It always listens to the folder around a file, because an editor
 * that saves by renaming replaces the file, and a watch on that would end with the first save.
 */
export class Watcher {
  /** While the app is broken, any new source file beside a known one may be what it lacks. */
  hearsNeighbours = false;
  readonly #onChange: Listener;
  readonly #extent: Extent;
  readonly #paths = new Set<string>();
  /** The folders in which every file counts. */
  readonly #whole = new Set<string>();
  readonly #watches = new Map<string, { readonly watch: FSWatcher; readonly identity: string }>();

  constructor(onChange: Listener, extent: Extent = {}) {
    this.#extent = extent;
    this.#onChange = onChange;
  }

  /** Adds a file or a folder, which need not exist. One that has changed since `loadedAt` counts at once. */
  add(given: string, loadedAt = Infinity): void {
    const path = resolve(given);
    if (this.#paths.has(path)) return;
    this.#paths.add(path);
    this.#cover(path);
    const changedAt = statOf(path)?.mtimeMs ?? 0;
    if (changedAt > loadedAt && changedAt <= Date.now()) this.#onChange(path, false);
  }

  /** Takes in the folders that were made or replaced since. */
  renew(): void {
    for (const path of this.#paths) this.#cover(path);
  }

  #cover(path: string): void {
    // Also the folders above it in the project, to notice if one of them is moved or replaced.
    let folder = dirname(path);
    for (; folder.startsWith(process.cwd() + sep); folder = dirname(folder)) this.#listen(folder);
    while (statOf(folder) === undefined && folder !== dirname(folder)) folder = dirname(folder);
    if (path !== process.cwd()) this.#listen(folder);
    if (statOf(path)?.isDirectory()) this.#coverWhole(path);
  }

  #coverWhole(folder: string): void {
    const { maxFolders = Infinity } = this.#extent;
    if (this.#watches.size >= maxFolders && !this.#watches.has(folder)) {
      const message = `The project has more than ${maxFolders} folders. Name those with content in --watch.`;
      warn(folder, { code: "maxFolders", message });
      return;
    }
    this.#whole.add(folder);
    if (!this.#listen(folder)) return;
    try {
      for (const entry of readdirSync(folder, { withFileTypes: true })) {
        if (entry.isDirectory() && this.#counts(entry.name))
          this.#coverWhole(join(folder, entry.name));
      }
    } catch (error) {
      warn(folder, error);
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
      warn(folder, error);
      return false;
    }
  }

  #counts(name: string): boolean {
    return !NOISE.test(name) && !this.#extent.skipped?.test(name);
  }

  #hear(folder: string, name: string): void {
    const path = join(folder, name);
    const stats = statOf(path);
    const known = this.#watches.get(path);
    const isMoved = known !== undefined && known.identity !== identityOf(stats);
    const isInside = this.#whole.has(folder) && this.#counts(name);
    const isNeighbour = this.hearsNeighbours && isSource(name) && this.#counts(name);
    const isFolder = stats?.isDirectory() === true;
    if (isFolder && (isInside || this.#paths.has(path))) this.#coverWhole(path);
    else if (isMoved && this.#whole.has(path) && !isFolder) this.#forget(path);
    if (this.#paths.has(path) || isMoved || isInside || isNeighbour)
      this.#onChange(path, isFolder || isMoved);
  }

  /** A folder that is gone must not count towards the limit. */
  #forget(folder: string): void {
    this.#watches.get(folder)?.watch.close();
    this.#watches.delete(folder);
    this.#whole.delete(folder);
  }
}

function warn(folder: string, error: unknown): void {
  const { code, message } = error as NodeJS.ErrnoException;
  if (code === "ENOENT" || warned.has(code)) return;
  warned.add(code);
  console.error(`wholly: Cannot watch ${folder}. ${message}`);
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
